/* One card for each side of a conflict: who did what, where and when. */
import { fileAddress } from "../core/address.js";
import { h } from "../core/dom.js";
import { bytes, date, userOf } from "../core/words.js";
import { badge, link, moment, name } from "../parts/blocks.js";
import { downloadLink, preview } from "../parts/content.js";
import { icon } from "../parts/icons.js";
import { sideStyle } from "./comparison.js";
import { KINDS } from "./story.js";
import { moveTree } from "./trees.js";

/** @typedef {import("./evidence.js").Evidence} Evidence */

/**
 * @param {Conflict} conflict
 * @param {Side} side
 * @param {Status} status
 */
function badges({ versions, state, kept }, side, status) {
    const isNewest = versions.every((other) => other === side || other.time < side.time);
    return [
        side.site === status.site && badge("This site"),
        isNewest && badge("Latest", "info"),
        state === "open" && side.holds && badge("In force now", "info"),
        kept === side.site && badge("Kept", "good"),
    ];
}

/**
 * @param {Evidence} evidence
 * @param {number} index
 */
function substance({ conflict, contents, merge }, index) {
    const side = conflict.versions[index];
    const content = contents[index];
    if (content) {
        return !merge && preview(content);
    }
    if (conflict.state === "resolved") {
        return null;
    }
    if (conflict.kind === "move" || conflict.kind === "cycle") {
        return moveTree(conflict, side);
    }
    if (side.target) {
        return h("p.blank", h("span", "A symbolic link to ", name(side.target)));
    }
    return h("p.blank", side.removed ? "It is gone from this path." : `A ${side.type}.`);
}

/**
 * @param {Evidence} evidence
 * @param {number} index
 */
function details({ conflict, contents }, index) {
    const side = conflict.versions[index];
    const content = contents[index];
    const isThere = conflict.state === "open" && side.type && side.holds !== false;
    return h("div",
        h("p", `${KINDS[conflict.kind].deed(side)} by `, h("strong", userOf(side)), ", ",
            moment(side.time)),
        h("small", [date(side.time), content && bytes(content.source.size),
            content?.format].filter(Boolean).join(" · ")),
        isThere && h("small", "Now at ",
            link(fileAddress(conflict.volume, side.path), name(side.path))));
}

/**
 * Of two sides from one site, the site can be asked to keep only the first.
 * @param {Conflict} conflict
 * @param {Side} side
 */
function canBeKept({ state, versions }, side) {
    return state === "open" && versions.find((other) => other.site === side.site) === side;
}

/**
 * A text's ancestor is in the comparison instead.
 * @param {Evidence} evidence
 */
function ancestorCard({ ancestor, merge }) {
    return ancestor && !ancestor.problem && !merge && h("section.card.side.ancestor",
        h("header", h("h2", "Common ancestor")),
        h("div", h("p", "What every side started from"), h("small", bytes(ancestor.source.size))),
        preview(ancestor),
        h("footer.row", downloadLink(ancestor.source)));
}

/**
 * @param {Evidence} evidence
 * @param {Status} status
 * @param {(side: Side) => Child} keepButton
 */
export function sideCards(evidence, status, keepButton) {
    const { conflict, contents } = evidence;
    const cards = conflict.versions.map((side, index) => {
        const content = contents[index];
        return h("section.card.side", { class: sideStyle(index), "aria-label": side.site },
            h("header", h("h2", icon("site"), side.site),
                h("div.row", badges(conflict, side, status))),
            details(evidence, index),
            substance(evidence, index),
            h("footer.row", canBeKept(conflict, side) && keepButton(side),
                content && !content.problem && downloadLink(content.source)));
    });
    return h("div.sides", ancestorCard(evidence), cards);
}
