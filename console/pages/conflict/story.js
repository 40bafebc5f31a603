/* What happened in a conflict, in plain words. */
import { h } from "../core/dom.js";
import { baseName, list, userOf } from "../core/words.js";
import { badge, moment, name } from "../parts/blocks.js";

/** @param {Side[]} sides */
function sitesOf(sides) {
    return h("strong", list([...new Set(sides.map((side) => side.site))]));
}

/**
 * Of an ended conflict, the log does not tell which side was the removal.
 * @param {Conflict} conflict
 */
function removalStory({ versions }) {
    const removers = versions.filter((side) => side.removed);
    return removers.length === 0 ? ["A removal and a change crossed at ", sitesOf(versions), "."]
        : ["This was removed at ", sitesOf(removers), ", while it was changed at ",
            sitesOf(versions.filter((side) => !side.removed)), "."];
}

/**
 * @typedef {object} Kind
 * @property {string} label
 * @property {(conflict: Conflict) => Child} story
 * @property {(side: Side) => string} deed What a side did.
 * @property {(side: Side) => string} keep The label of the button that chooses a side.
 * @property {string} [keepBoth] What keeping both does, where that is a choice of its own.
 */

/** @type {Record<Conflict["kind"], Kind>} */
export const KINDS = {
    update: {
        label: "Edited twice",
        story: ({ versions }) =>
            ["This file was edited at ", sitesOf(versions), " while they were out of touch."],
        deed: () => "Edited",
        keep: () => "Keep this version",
        keepBoth: "Each becomes a file that is named for its site.",
    },
    name: {
        label: "Same name",
        story: ({ versions }) => ["Different things were given this name at ", sitesOf(versions),
            " while they were out of touch."],
        deed: (side) => `A ${side.type ?? "file"} made`,
        keep: (side) => `Keep this ${side.type ?? "one"}`,
        keepBoth: "Both stay, and each file gets its site in its name.",
    },
    remove: {
        label: "Removed and changed",
        story: removalStory,
        deed: (side) => side.removed ? "Removed" : "Changed",
        keep: (side) => side.removed ? "Let it stay removed" : "Restore it",
    },
    move: {
        label: "Moved twice",
        story: ({ versions }) => ["This directory was moved to different places at ",
            sitesOf(versions), ". It can be in only one."],
        deed: () => "Moved",
        keep: () => "Keep this place",
        keepBoth: "The directory appears in both places, with its files hard-linked.",
    },
    cycle: {
        label: "Moved into each other",
        story: ({ versions }) => ["Two directories were moved into each other at ",
            sitesOf(versions), ". Together the moves would make a loop, so one was set aside."],
        deed: () => "Moved",
        keep: () => "Keep this move",
        keepBoth: "Both trees are made, with their files hard-linked.",
    },
};

export const KIND_CHOICES = Object.entries(KINDS).map(([kind, { label }]) => [kind, label]);

/** @type {Record<string, string | undefined>} */
const OUTCOMES = {
    "kept": "Kept one",
    "kept-both": "Kept both",
    "replaced": "Merged",
    "restored": "Restored",
    "discarded": "Discarded",
    "superseded": "Overtaken",
};

/** @param {Conflict} conflict */
export function stateBadge({ state, outcome = "", resolved_by }) {
    const label = OUTCOMES[outcome] ?? "Resolved";
    return state === "open" ? badge("Open", "warn")
        : badge(resolved_by?.resolver ? `${label} automatically` : label, "good");
}

/** @param {Conflict} conflict */
function describeOutcome({ outcome, kept, path }) {
    /** @type {Record<string, Child>} */
    const outcomes = {
        "kept": `kept what ${kept} did`,
        "kept-both": "kept every side",
        "replaced": "put a merged version in place",
        "restored": ["restored ", name(baseName(path))],
        "discarded": ["discarded ", name(baseName(path))],
    };
    return outcomes[outcome ?? ""];
}

/**
 * How it ended.
 * @param {Conflict} conflict
 */
export function ending(conflict) {
    const by = conflict.resolved_by;
    const outcome = describeOutcome(conflict);
    if (!by || !outcome) {
        return "Later changes left nothing to settle.";
    }
    const who = by.resolver ? ["the resolver “", name(by.resolver), "”"] : userOf(by);
    return ["At ", h("strong", by.site), ", ", who, " ", outcome, " ", moment(by.time), "."];
}
