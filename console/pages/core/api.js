/* The daemon's API. Addresses are relative, so that the console works under any path prefix. */

export class ApiError extends Error {
    /**
     * @param {string} message
     * @param {number} status 0 if nothing answered.
     * @param {string} [code] An errno name.
     */
    constructor(message, status, code) {
        super(message);
        this.status = status;
        this.code = code;
    }
}

/**
 * @param {unknown} error
 * @param {string} code
 */
export function hasCode(error, code) {
    return error instanceof ApiError && error.code === code;
}

/**
 * "?a=1", without the parameters that are empty.
 * @param {Fields} parameters
 */
export function queryOf(parameters) {
    const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
    const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
    return given.length > 0 ? `?${query}` : "";
}

/**
 * @param {string} route
 * @param {Fields} [parameters]
 */
export function apiUrl(route, parameters = {}) {
    return `api/v1/${route}${queryOf(parameters)}`;
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 */
async function send(url, options) {
    const response = await fetch(url, options).catch(() => {
        throw new ApiError("the site does not answer; check that its daemon is running", 0);
    });
    if (!response.ok) {
        const failure = await response.json().catch(() => ({}));
        const message = failure.error ?? `the server answered with status ${response.status}`;
        throw new ApiError(message, response.status, failure.code);
    }
    return response;
}

/**
 * @param {string} route
 * @param {Fields} [parameters]
 * @returns {Promise<any>}
 */
export async function get(route, parameters) {
    return (await send(apiUrl(route, parameters))).json();
}

/**
 * @param {string} route
 * @param {Record<string, unknown>} [parameters]
 * @returns {Promise<any>}
 */
export async function post(route, parameters = {}) {
    const headers = { "Content-Type": "application/json" };
    const body = JSON.stringify(parameters);
    return (await send(apiUrl(route), { method: "POST", headers, body })).json();
}

/**
 * @param {string} route
 * @param {Fields} parameters
 * @param {Blob | Uint8Array} body
 */
export async function upload(route, parameters, body) {
    const headers = { "Content-Type": "application/octet-stream" };
    await send(apiUrl(route, parameters), { method: "POST", headers, body });
}

/**
 * @param {string} route
 * @param {Fields} parameters
 */
export async function download(route, parameters) {
    const response = await send(apiUrl(route, parameters));
    return {
        type: response.headers.get("Content-Type") ?? "",
        bytes: new Uint8Array(await response.arrayBuffer()),
    };
}
