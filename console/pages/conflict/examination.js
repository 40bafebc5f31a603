/*
 * One conflict under a person's eyes. The versions on the page stay as they were read until the
 * person asks for newer ones, and only what is on the page can be settled.
 */
import { get } from "../core/api.js";
import { gatherEvidence } from "./evidence.js";
import { settle, settleWith } from "./settle.js";

/** @typedef {import("./evidence.js").Evidence} Evidence */

/** @type {Map<string, import("../text/merge.js").Merge>} Merges outlast a visit to another view. */
const merges = new Map();

addEventListener("beforeunload", (event) => {
    if ([...merges.values()].some((merge) => merge.choices.size > 0)) {
        event.preventDefault();
    }
});

export class Examination {
    /** @param {string} id */
    constructor(id) {
        this.id = id;
        /** @type {Evidence | undefined} */
        this.evidence = undefined;
        /** @type {Conflict | undefined} */
        this.latest = undefined;
        /** Whether the next load may replace what is on the page. */
        this.wantsLatest = true;
    }

    async load() {
        const { wantsLatest } = this;
        /** @type {Conflict} */
        const latest = await get("conflicts/show", { id: this.id });
        const isIncomplete = this.evidence?.contents.some((content) => content?.problem);
        const isSame = latest.revision === this.evidence?.conflict.revision;
        if (!this.evidence || wantsLatest || (isSame && isIncomplete)) {
            this.adopt(await gatherEvidence(latest));
            this.wantsLatest &&= !wantsLatest;
        }
        this.latest = latest;
        return { evidence: /** @type {Evidence} */ (this.evidence), latest };
    }

    /** @param {Evidence} evidence */
    adopt(evidence) {
        const earlier = merges.get(this.id);
        merges.delete(this.id);
        if (evidence.merge && evidence.conflict.state === "open") {
            evidence.merge.inherit(earlier ?? evidence.merge);
            merges.set(this.id, evidence.merge);
        }
        this.evidence = evidence;
    }

    isStale() {
        return this.latest?.revision !== this.evidence?.conflict.revision;
    }

    /** @param {import("./settle.js").Resolution | Blob | Uint8Array} resolution */
    async resolve(resolution) {
        const { conflict } = /** @type {Evidence} */ (this.evidence);
        await ("action" in resolution ? settle(conflict, resolution)
            : settleWith(conflict, resolution));
        this.wantsLatest = true;
    }
}
