/* Lines up any number of versions against their ancestor, as diff3 does with two. */
import { diff, origins } from "./diff.js";

/**
 * @typedef {object} Region
 * @property {string[]} base The ancestor's lines.
 * @property {string[][]} sides Each version's lines.
 * @property {number[]} starts The index of its first line in the ancestor, then in each version.
 * @property {number[]} changers The versions that differ from the ancestor here.
 * @property {boolean} isContested Whether only a person can tell which lines are right.
 */

/**
 * @param {string[]} left
 * @param {string[]} right
 */
function areEqual(left, right) {
    return left.length === right.length && left.every((line, index) => line === right[index]);
}

/**
 * Stands in for an ancestor where there is none.
 * @param {string[][]} versions
 */
function commonLines(versions) {
    return versions.reduce((common, version) =>
        origins(common, version).filter((origin) => origin >= 0).map((origin) => common[origin]));
}

/**
 * Changes that overlap or touch form one span. `growth` is how many lines each version adds.
 * @param {string[]} base
 * @param {string[][]} versions
 */
function changedSpans(base, versions) {
    const changes = versions
        .flatMap((version, side) => diff(base, version).map((change) => ({ ...change, side })))
        .sort((left, right) => left.start - right.start);
    /** @type {{start: number, end: number, growth: number[]}[]} */
    const spans = [];
    for (const { start, end, newStart, newEnd, side } of changes) {
        if (start > (spans.at(-1)?.end ?? -1)) {
            spans.push({ start, end, growth: versions.map(() => 0) });
        }
        const span = spans[spans.length - 1];
        span.end = Math.max(span.end, end);
        span.growth[side] += newEnd - newStart - (end - start);
    }
    return spans;
}

/**
 * @param {string[] | null} ancestor Without one, every difference is contested.
 * @param {string[][]} versions
 * @returns {Region[]} They cover every text from its start to its end.
 */
export function regionsOf(ancestor, versions) {
    const lines = ancestor ?? commonLines(versions);
    const unchanged = versions.map(() => 0);
    /** @type {Region[]} */
    const regions = [];
    let starts = [0, ...unchanged];

    /**
     * @param {number} end
     * @param {number[]} growth
     */
    function advance(end, growth) {
        const base = lines.slice(starts[0], end);
        const sides = versions.map((version, side) =>
            version.slice(starts[side + 1], starts[side + 1] + base.length + growth[side]));
        const changers = [...sides.keys()].filter((side) => !areEqual(sides[side], base));
        const rivals = ancestor ? changers.map((side) => sides[side]) : sides;
        const isContested = rivals.some((rival) => !areEqual(rival, rivals[0]));
        regions.push({ base, sides, starts, changers, isContested });
        starts = [end, ...sides.map((side, index) => starts[index + 1] + side.length)];
    }

    for (const span of changedSpans(lines, versions)) {
        advance(span.start, unchanged);
        advance(span.end, span.growth);
    }
    advance(lines.length, unchanged);
    return regions.filter((region) => region.base.length + region.changers.length > 0);
}
