/* Lines that keep their own ends, so that joining them gives the text back. */
import { origins } from "./diff.js";

/**
 * @param {string} text
 * @returns {string[]}
 */
export function splitLines(text) {
    return text.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
}

/** @param {string} line */
export function withoutEnd(line) {
    return line.replace(/\r?\n$|\r$/, "");
}

/**
 * The line end that most of these lines have.
 * @param {string[]} lines
 */
export function usualEnd(lines) {
    const uses = (/** @type {string} */ end) =>
        lines.filter((line) => line.slice(withoutEnd(line).length) === end).length;
    return ["\n", "\r\n", "\r"].reduce((best, end) => uses(end) > uses(best) ? end : best);
}

/**
 * Gives `end` to a line that had none because it was the last, and no longer is.
 * @param {string[]} lines
 * @param {string} end
 */
export function joinLines(lines, end) {
    return lines.map((line, index) =>
        index + 1 < lines.length && line === withoutEnd(line) ? line + end : line).join("");
}

/**
 * A text area turns every line end into "\n".
 * @param {string} line
 */
function asTyped(line) {
    return line.replace(/\r\n?$/, "\n");
}

/**
 * What a text area holds, with the ends that the untouched lines had before they went into it.
 * @param {string[]} original
 * @param {string} typed
 * @param {string} end For the other lines.
 */
export function restoreEnds(original, typed, end) {
    const lines = splitLines(typed);
    return origins(original.map(asTyped), lines).map((origin, index) =>
        origin >= 0 ? original[origin] : lines[index].replace("\n", end));
}
