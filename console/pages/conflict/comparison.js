/* Texts side by side, each against the ancestor. */
import { h } from "../core/dom.js";
import { count } from "../core/words.js";
import { commonEnds, origins } from "../text/diff.js";
import { withoutEnd } from "../text/lines.js";

/** @typedef {import("../text/merge.js").Merge} Merge */
/** @typedef {import("../text/regions.js").Region} Region */

const CONTEXT_LINES = 3;

/** How many lines of a long stretch, or how many regions, each click brings out. */
const PORTION = 200;

/** @type {WeakMap<Region | Merge, number>} */
const unfolded = new WeakMap();

/**
 * @param {Region | Merge} owner
 * @param {number} hidden
 * @param {string} noun
 */
function fold(owner, hidden, noun) {
    const onclick = () => unfolded.set(owner, (unfolded.get(owner) ?? 0) + PORTION);
    return hidden > 0 && h("button.fold", { type: "button", onclick },
        `Show ${hidden > PORTION ? `${PORTION} of ` : ""}${count(hidden, noun)}`);
}

/**
 * Marks the words in which a line differs from the one that it replaces.
 * @param {string} line
 * @param {string | undefined} replaced
 */
function markWords(line, replaced) {
    const split = (/** @type {string} */ text) => withoutEnd(text).split(/([^\p{L}\p{N}\p{M}])/u);
    const words = split(line);
    const { head, tail } = commonEnds(split(replaced ?? line), words);
    const [start, middle, end] = [[0, head], [head, words.length - tail], [words.length - tail]]
        .map((range) => words.slice(...range).join(""));
    if (replaced !== undefined && withoutEnd(line) === withoutEnd(replaced)) {
        return [start, h("small", " (only the line end differs)")];
    }
    return start + end === "" ? middle : [start, middle && h("mark", middle), end];
}

/**
 * @param {number} index
 * @param {Child} text
 * @param {"added" | "removed" | false} change
 */
function drawLine(index, text, change) {
    return h("div.line", { class: change, "data-number": index + 1 }, h("span", text));
}

/**
 * @param {Region} region
 * @param {number} side
 */
function sideLines({ base, sides, starts }, side) {
    const lines = sides[side];
    const sources = origins(base, lines);
    return lines.map((_, index) => () => {
        const isNew = sources[index] < 0;
        const replaced = isNew && base.length === lines.length ? base[index] : undefined;
        return drawLine(starts[side + 1] + index, markWords(lines[index], replaced),
            isNew && "added");
    });
}

/** @param {Region} region */
function ancestorLines({ base, sides, starts }) {
    const survivors = sides.map((lines) => new Set(origins(base, lines)));
    return base.map((line, index) => () => drawLine(starts[0] + index, withoutEnd(line),
        survivors.some((kept) => !kept.has(index)) && "removed"));
}

/**
 * @typedef {object} TextColumn
 * @property {string} label
 * @property {string} style
 * @property {(region: Region) => (() => Child)[]} lines Drawn on demand, as they may be many.
 */

/**
 * @param {Merge} merge
 * @param {Side[]} sides
 * @returns {TextColumn[]}
 */
function columnsOf(merge, sides) {
    const ancestor = { label: "Common ancestor", style: "ancestor", lines: ancestorLines };
    const versions = sides.map((side, index) => ({
        label: side.site,
        style: sideStyle(index),
        lines: (/** @type {Region} */ region) => sideLines(region, index),
    }));
    return merge.hasAncestor ? [ancestor, ...versions] : versions;
}

/**
 * The class that gives a side the same colour all over the page.
 * @param {number} index
 */
export function sideStyle(index) {
    return `side-${index % 4}`;
}

/**
 * @param {Region} region
 * @param {TextColumn[]} columns
 * @param {number} start
 * @param {number} end
 */
function drawCells(region, columns, start, end) {
    return start < end && h("div.cells", columns.map(({ label, style, lines }) => {
        const all = lines(region);
        return h("div.cell", { class: style, "data-label": label },
            all.slice(start, end).map((draw) => draw()),
            all.length === 0 && h("div.line", h("small", "no lines")));
    }));
}

/**
 * @param {Region} region
 * @param {TextColumn[]} columns
 * @param {boolean} isFirst
 * @param {boolean} isLast
 */
function drawUnchanged(region, columns, isFirst, isLast) {
    const { length } = region.base;
    const head = (isFirst ? 0 : CONTEXT_LINES) + (unfolded.get(region) ?? 0);
    const tail = length - (isLast ? 0 : CONTEXT_LINES);
    const isWhole = tail - head < 2;
    return h("div.region.same",
        drawCells(region, columns, 0, isWhole ? length : head),
        !isWhole && [fold(region, tail - head, "unchanged line"),
            drawCells(region, columns, tail, length)]);
}

/**
 * @param {Region} region
 * @param {TextColumn[]} columns
 * @param {Child} picker
 */
function drawChanged(region, columns, picker) {
    const length = Math.max(region.base.length, ...region.sides.map((lines) => lines.length));
    const shown = PORTION + (unfolded.get(region) ?? 0);
    return h("div.region", { class: region.isContested && "contested" },
        region.isContested && h("div.flag.warn", "The versions disagree here"),
        drawCells(region, columns, 0, shown), fold(region, length - shown, "more line"), picker);
}

/**
 * @param {Merge} merge
 * @param {Side[]} sides
 * @param {(region: Region) => Child} drawPicker What goes below each changed region.
 */
export function comparison(merge, sides, drawPicker) {
    const columns = columnsOf(merge, sides);
    const { regions } = merge;
    const shown = regions.slice(0, PORTION + (unfolded.get(merge) ?? 0));
    return h("div.comparison",
        h("div.cells.labels", columns.map(({ label, style }) => h("div", { class: style }, label))),
        shown.map((region, index) => region.changers.length > 0
            ? drawChanged(region, columns, drawPicker(region))
            : drawUnchanged(region, columns, index === 0, index + 1 === regions.length)),
        fold(merge, regions.length - shown.length, "more passage"));
}
