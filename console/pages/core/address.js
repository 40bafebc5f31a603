/* The address of a view: "#/files/home?path=/notes". All that can be bookmarked is in it. */
import { queryOf } from "./api.js";

/** @param {string} text */
function decode(text) {
    try {
        return decodeURIComponent(text);
    } catch {
        return text;
    }
}

/** The steps of the current address, such as ["files", "home"]. */
export function steps() {
    return location.hash.slice(1).split("?")[0].split("/").filter(Boolean).map(decode);
}

/** @returns {Record<string, string | undefined>} */
export function query() {
    return Object.fromEntries(new URLSearchParams(/\?.*/s.exec(location.hash)?.[0]));
}

/**
 * @param {string[]} path
 * @param {Fields} [parameters]
 */
export function addressOf(path, parameters = {}) {
    const search = queryOf(parameters).replaceAll("%2F", "/");
    return `#/${path.map(encodeURIComponent).join("/")}${search}`;
}

/**
 * The current address with some parameters changed.
 * @param {Fields} changes
 */
export function addressWith(changes) {
    return addressOf(steps(), { ...query(), ...changes });
}

/**
 * Changes parameters without adding a step to the browser's history.
 * @param {Fields} changes
 */
export function changeQuery(changes) {
    location.replace(addressWith(changes));
}

/**
 * @param {string} volume
 * @param {string} path
 */
export function fileAddress(volume, path) {
    return addressOf(["files", volume], { path: path === "/" ? null : path });
}
