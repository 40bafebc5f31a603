/* Fetching and showing what a file holds. Only text and raster images are ever shown. */
import { apiUrl, download } from "../core/api.js";
import { h } from "../core/dom.js";
import { bytes } from "../core/words.js";
import { decode } from "../text/encoding.js";
import { splitLines, usualEnd } from "../text/lines.js";
import { messageOf } from "./toast.js";

const WHOLE_BYTES_MAX = 2 * 1024 * 1024;
const PREVIEW_BYTES = 32 * 1024;

/**
 * `text` is only the start of the file if `isCut`.
 * @typedef {object} Content
 * @property {Source} source
 * @property {import("../text/encoding.js").Decoded | null} [text]
 * @property {string | null} [format]
 * @property {boolean} [isImage]
 * @property {boolean} [isCut]
 * @property {string} [problem] Why it could not be read.
 */

/** @param {Source} source */
function parametersOf({ volume, hash, size, name }) {
    return { volume, hash, size, name };
}

/**
 * What tells texts apart that look the same.
 * @param {import("../text/encoding.js").Decoded} decoded
 */
function formatOf({ text, encoding, hasMark }) {
    const end = usualEnd(splitLines(text)).replace("\r", "CR").replace("\n", "LF");
    return `${encoding}${hasMark ? " with BOM" : ""}, ${end}`;
}

/**
 * @param {Source} source
 * @param {boolean} [isWanted] Whether all of it is wanted, if it is not too large.
 * @returns {Promise<Content>}
 */
export async function fetchContent(source, isWanted = false) {
    const limit = isWanted && source.size <= WHOLE_BYTES_MAX ? WHOLE_BYTES_MAX : PREVIEW_BYTES;
    const isCut = source.size > limit;
    try {
        const reply = await download("content", { ...parametersOf(source), limit });
        const isImage = reply.type.startsWith("image/");
        const text = isImage ? null : decode(reply.bytes, isCut);
        return { source, isImage, isCut, text, format: text && formatOf(text) };
    } catch (error) {
        return { source, problem: messageOf(error) };
    }
}

/**
 * Contents are named by their hash, so one that was read need not be read again.
 * @param {Content | undefined} known
 * @param {Source} source
 */
export async function refetchContent(known, source) {
    return known?.source.hash === source.hash && !known.problem ? known : fetchContent(source);
}

/** @param {Source} source */
export function downloadLink(source, label = "Download") {
    const href = apiUrl("content", parametersOf(source));
    return h("a.button.quiet", { href, download: true }, label);
}

/** @param {Content} content */
export function preview({ source, text, isImage, isCut, problem }) {
    if (isImage) {
        return h("div.picture",
            h("img", { src: apiUrl("content", parametersOf(source)), alt: source.name }));
    }
    if (text && source.size > 0) {
        return h("div", h("pre.preview", { tabindex: 0 }, text.text),
            isCut && h("small", `Only the first ${bytes(PREVIEW_BYTES)} are shown.`));
    }
    return h("p.blank", problem ?? (source.size === 0 ? "The file is empty."
        : "This is neither text nor a picture. Download it to look inside."));
}
