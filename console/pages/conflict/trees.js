/* A directory's move, drawn as the tree that it gives. */
import { h } from "../core/dom.js";
import { name } from "../parts/blocks.js";
import { icon } from "../parts/icons.js";

/** @typedef {{mark?: "moved" | "left", below: Map<string, Branch>}} Branch */

/**
 * @param {Branch} root
 * @param {string} path
 * @param {Branch["mark"]} mark
 */
function add(root, path, mark) {
    let branch = root;
    for (const step of path.split("/").filter(Boolean)) {
        const next = branch.below.get(step) ?? { below: new Map() };
        branch.below.set(step, next);
        branch = next;
    }
    branch.mark = mark;
}

/**
 * @param {string} label
 * @param {Branch} branch
 * @returns {Child}
 */
function drawBranch(label, { mark, below }) {
    return h("li",
        h("span", { class: mark }, icon("directory"), name(label)),
        mark && h("small", mark === "moved" ? "moved here" : "was here"),
        below.size > 0 && h("ul", [...below].map(([step, branch]) => drawBranch(step, branch))));
}

/**
 * Paths are reported as they are now. A side's own site had not seen the move that holds.
 * @param {Conflict} conflict
 * @param {Side} side
 */
function destinationOf(conflict, side) {
    const rival = conflict.versions.find((other) => other !== side && other.holds);
    return rival?.from && side.path.startsWith(`${rival.path}/`)
        ? rival.from + side.path.slice(rival.path.length) : side.path;
}

/**
 * @param {Conflict} conflict
 * @param {Side} side
 */
export function moveTree(conflict, side) {
    /** @type {Branch} */
    const root = { below: new Map() };
    /* A rename within one directory does not record the old name; its rival may. */
    const fellows = conflict.kind === "move" ? conflict.versions : [];
    const from = [side, ...fellows].find((each) => each.from)?.from;
    if (from) {
        add(root, from, "left");
    }
    add(root, destinationOf(conflict, side), "moved");
    return h("ul.tree", drawBranch(conflict.volume, root));
}
