/* The three-way editor's controls for one changed region. */
import { h } from "../core/dom.js";
import { localButton } from "../parts/controls.js";
import { splitLines } from "../text/lines.js";
import { sideStyle } from "./comparison.js";

/** @typedef {import("../text/merge.js").Merge} Merge */
/** @typedef {import("../text/merge.js").Choice} Choice */
/** @typedef {import("../text/regions.js").Region} Region */

const ROWS_MAX = 16;

/**
 * @param {Merge} merge
 * @param {Region} region
 * @param {Side[]} sides
 * @returns {{source: Choice["source"], label: string, style?: string}[]}
 */
function offers(merge, region, sides) {
    const offered = merge.hasAncestor ? region.changers : [...sides.keys()];
    const all = { source: /** @type {const} */ ("all"), label: sides.length > 2 ? "All" : "Both" };
    const ancestor = { source: /** @type {const} */ ("ancestor"), label: "Ancestor" };
    return [
        ...offered.map((source) =>
            ({ source, label: `Take ${sides[source].site}`, style: sideStyle(source) })),
        ...region.isContested && region.changers.length > 1 ? [all] : [],
        ...merge.hasAncestor ? [ancestor] : [],
    ];
}

/**
 * @param {Merge} merge
 * @param {Region} region
 * @param {Choice} choice
 */
function resultBox(merge, region, { source, typed }) {
    const text = typed ?? merge.linesFrom(region, source).join("");
    return h("textarea.code", {
        "aria-label": "Result", spellcheck: "false", placeholder: "no lines", text,
        rows: Math.min(ROWS_MAX, splitLines(text).length + 1),
        oninput: (/** @type {any} */ { target }) =>
            merge.choices.set(region, { source, typed: target.value }),
    });
}

/**
 * @param {Merge} merge
 * @param {Region} region
 * @param {Side[]} sides
 */
export function picker(merge, region, sides) {
    const choice = merge.choiceFor(region);
    return h("div.picker", { class: !choice && "undecided" },
        h("div.row", h("strong", choice ? "Result" : "Choose"),
            offers(merge, region, sides).map(({ source, label, style }) =>
                localButton(label, () => merge.choices.set(region, { source }), {
                    class: `small ${style ?? ""}`,
                    "aria-pressed": String(choice?.source === source && choice.typed === undefined),
                }))),
        choice && resultBox(merge, region, choice));
}
