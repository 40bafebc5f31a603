/* Asking the site to settle conflicts. Every request names the revision that the user saw. */
import { hasCode, post, upload } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, parentOf } from "../core/words.js";
import { name } from "../parts/blocks.js";
import { field, input } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";

/** @typedef {{action: string, site?: string, path?: string}} Resolution */

/** @param {unknown} error */
function explainRefusal(error) {
    throw hasCode(error, "ECANCELED")
        ? new Error("nothing was done, because a version changed while this page was open") : error;
}

/**
 * @param {Conflict} conflict
 * @param {Resolution} resolution
 */
export async function settle({ id, revision }, resolution) {
    await post("conflicts/resolve", { id, revision, ...resolution }).catch(explainRefusal);
}

/**
 * @param {Conflict} conflict
 * @param {Blob | Uint8Array} content
 */
export async function settleWith({ id, revision }, content) {
    await upload("conflicts/resolve-with", { id, revision }, content).catch(explainRefusal);
}

/**
 * @param {Conflict[]} conflicts
 * @param {Resolution} resolution
 * @returns {Promise<{conflict: Conflict, error: string}[]>} Those that were refused.
 */
export async function settleMany(conflicts, resolution) {
    /** @type {{error?: string}[]} */
    const replies = await post("conflicts/resolve-many",
        { conflicts: conflicts.map(({ id, revision }) => ({ id, revision })), ...resolution });
    return replies.flatMap(({ error }, index) =>
        error ? { conflict: conflicts[index], error } : []);
}

/**
 * @param {Conflict} conflict An orphan.
 * @param {(resolution: Resolution) => Promise<string | void>} resolve
 */
export function askWhereToRestore({ path }, resolve) {
    return ask({
        title: "Restore to another path",
        body: [
            h("p", "It was in ", name(parentOf(path)), "."),
            field("New path", input("path", { value: path, required: true, pattern: "/.+" }),
                "From the root of the volume. The directory must exist."),
        ],
        confirm: "Restore",
        submit: (values) => resolve({ action: "restore", path: values.path }),
    });
}

/**
 * @param {Conflict} conflict
 * @param {(content: Blob) => Promise<string | void>} resolve
 */
export function askForUpload({ path }, resolve) {
    /** @type {File} */
    let file;
    const onchange = (/** @type {any} */ { target }) => [file] = target.files;
    return ask({
        title: "Upload the right version",
        body: [
            h("p", "Your file becomes ", name(path), " at every site."),
            field("File", input("file", { type: "file", required: true, onchange })),
        ],
        confirm: "Upload",
        submit: () => resolve(file),
    });
}

/**
 * @param {number} amount
 * @param {() => Promise<string | void>} discard
 */
export function askToDiscard(amount, discard) {
    return ask({
        title: `Discard ${count(amount, "orphan")}?`,
        body: h("p", "The removal then holds at every site. You can undo it from the conflict " +
            "log for as long as history keeps the contents."),
        confirm: "Discard",
        isDangerous: true,
        submit: discard,
    });
}
