/* What a conflict's sides hold. */
import { baseName } from "../core/words.js";
import { fetchContent } from "../parts/content.js";
import { Merge } from "../text/merge.js";

/** @typedef {import("../parts/content.js").Content} Content */

/**
 * @typedef {object} Evidence
 * @property {Conflict} conflict As it was when the contents were fetched.
 * @property {Content | null} ancestor
 * @property {(Content | null)[]} contents One for each side; null where that is no file.
 * @property {Merge | null} merge If all sides are text.
 */

/**
 * @param {Conflict} conflict
 * @param {{hash: string | null, size: number | null, path?: string} | null} version
 */
function fetchVersion({ volume, path }, version) {
    if (!version?.hash) {
        return null;
    }
    const name = baseName(version.path ?? path);
    return fetchContent({ volume, hash: version.hash, size: version.size ?? 0, name }, true);
}

/** @param {Content | null} content */
function wholeText(content) {
    return content?.text && !content.isCut ? content.text : null;
}

/**
 * @param {Conflict} conflict
 * @returns {Promise<Evidence>}
 */
export async function gatherEvidence(conflict) {
    const files = conflict.versions.map((side) => side.type === "symlink" ? null : side);
    const [ancestor, ...contents] = await Promise.all(
        [conflict.ancestor, ...files].map((version) => fetchVersion(conflict, version)));
    const texts = contents.flatMap((content) => wholeText(content) ?? []);
    const isText = texts.length > 1 && texts.length === contents.length;
    const merge = isText ? new Merge(wholeText(ancestor), texts) : null;
    return { conflict, ancestor, contents, merge };
}
