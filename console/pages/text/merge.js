/* A merge in the making: the regions of a text, and what has been picked for each. */
import { encode, inOneEncoding } from "./encoding.js";
import { joinLines, restoreEnds, splitLines, usualEnd } from "./lines.js";
import { regionsOf } from "./regions.js";

/** @typedef {import("./encoding.js").Decoded} Decoded */
/** @typedef {import("./regions.js").Region} Region */

/**
 * `source` is a version's index, "all" or "ancestor". `typed` replaces its lines.
 * @typedef {{source: number | "all" | "ancestor", typed?: string}} Choice
 */

/** @param {Region} region */
function fingerprint(region) {
    return JSON.stringify([region.starts[0], region.base, region.sides]);
}

export class Merge {
    /**
     * @param {Decoded | null} ancestor
     * @param {Decoded[]} versions
     */
    constructor(ancestor, versions) {
        const given = ancestor ? [...versions, ancestor] : versions;
        const unified = inOneEncoding(given);
        const lines = (unified ?? given).map((each) => splitLines(each.text));
        const sides = lines.slice(0, versions.length);
        const marked = ancestor ?? versions[0];

        /** Null if the versions' lines cannot be mixed in one file. */
        this.encoding = unified?.[0].encoding ?? null;
        this.hasMark = versions.some((each) => each.hasMark !== marked.hasMark) !== marked.hasMark;
        this.hasAncestor = ancestor !== null;
        this.lineEnd = usualEnd(sides.flat());
        this.regions = regionsOf(lines[versions.length] ?? null, sides);
        /** @type {Map<Region, Choice>} */
        this.choices = new Map();
    }

    /**
     * Takes over the choices that were made for regions which are still the same.
     * @param {Merge} earlier
     */
    inherit(earlier) {
        const made = new Map([...earlier.choices].map(([region, choice]) =>
            [fingerprint(region), choice]));
        for (const region of this.regions) {
            const choice = made.get(fingerprint(region));
            if (choice) {
                this.choices.set(region, choice);
            }
        }
    }

    /**
     * @param {Region} region
     * @returns {Choice | undefined}
     */
    choiceFor(region) {
        const obvious = region.isContested ? undefined : { source: region.changers[0] ?? 0 };
        return this.choices.get(region) ?? obvious;
    }

    /**
     * The lines that a choice starts from, before any typing.
     * @param {Region} region
     * @param {Choice["source"]} source
     */
    linesFrom(region, source) {
        if (source === "all") {
            const texts = region.changers.map((side) => joinLines(region.sides[side], ""));
            return splitLines(joinLines([...new Set(texts)].flatMap(splitLines), this.lineEnd));
        }
        return source === "ancestor" ? region.base : region.sides[source];
    }

    /** @param {Region} region */
    resultFor(region) {
        const choice = this.choiceFor(region);
        const lines = choice ? this.linesFrom(region, choice.source) : [];
        return choice?.typed === undefined ? lines : restoreEnds(lines, choice.typed, this.lineEnd);
    }

    undecided() {
        return this.regions.filter((region) => !this.choiceFor(region));
    }

    bytes() {
        if (!this.encoding || this.undecided().length > 0) {
            throw new Error("the merge is not complete");
        }
        const lines = this.regions.flatMap((region) => this.resultFor(region));
        const text = joinLines(lines, this.lineEnd);
        return encode({ text, encoding: this.encoding, hasMark: this.hasMark });
    }
}
