/* Which resolvers have tried a conflict at this site, and what they said. */
import { addressOf } from "../core/address.js";
import { h } from "../core/dom.js";
import { sentence } from "../core/words.js";
import { badge, card, link, moment, name } from "../parts/blocks.js";

/** @type {Record<ResolverRun["outcome"], [string, Tone | ""]>} */
const OUTCOMES = {
    resolved: ["Resolved it", "good"],
    declined: ["Declined", ""],
    failed: ["Failed", "bad"],
    error: ["Error in the rules", "bad"],
};

/** @param {ResolverRun} run */
function drawRun({ resolver, source, line, outcome, message, output, time }) {
    return h("li",
        h("div.row", h("strong", name(resolver ?? "")), badge(...OUTCOMES[outcome]),
            h("small", name(line ? `${source}, line ${line}` : source), " · ", moment(time))),
        message && h("p", sentence(message)),
        output && h("pre.preview", { tabindex: 0 }, output));
}

/** @param {Conflict} conflict */
function silence({ undone, waiting }) {
    if (undone) {
        return "It was settled once before, so resolvers leave it alone until you retry them.";
    }
    return waiting === false ? "They have yet to finish with it." : "None has run for it here.";
}

/**
 * @param {Conflict} conflict
 * @param {Child} retry
 */
export function resolverRuns(conflict, retry) {
    const { volume, path, kind, state, resolvers = [] } = conflict;
    const rules = addressOf(["resolvers"], { volume, path, kind });
    return (state === "open" || resolvers.length > 0) && card("Resolvers", retry,
        h("ol.entries", resolvers.map(drawRun)),
        h("p.muted", (resolvers.length === 0 || conflict.undone) && `${silence(conflict)} `,
            link(rules, "See the rules for this path")));
}
