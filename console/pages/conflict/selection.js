/* Acting on many conflicts at once. */
import { h } from "../core/dom.js";
import { count, sentence } from "../core/words.js";
import { name } from "../parts/blocks.js";
import { button, localButton } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";
import { askToDiscard, settleMany } from "./settle.js";

/** @typedef {import("./settle.js").Resolution} Resolution */

/** @param {{conflict: Conflict, error: string}[]} refusals */
function showRefusals(refusals) {
    ask({
        title: `${count(refusals.length, "conflict")} left unchanged`,
        body: refusals.map(({ conflict, error }) =>
            h("p", name(conflict.path), h("small", sentence(error)))),
    });
}

/** Holds each conflict as it was when it was ticked, so that a later change is not overruled. */
export class Selection {
    constructor() {
        /** @type {Map<string, Conflict>} */
        this.chosen = new Map();
    }

    /**
     * What is no longer listed is no longer chosen: nothing out of sight is acted on.
     * @param {Conflict[]} listed
     */
    keepOnly(listed) {
        const ids = new Set(listed.map((conflict) => conflict.id));
        this.chosen = new Map([...this.chosen].filter(([id]) => ids.has(id)));
    }

    /**
     * @param {Conflict[]} conflicts
     * @param {string} label
     */
    checkbox(conflicts, label) {
        const isChecked = conflicts.every(({ id }) => this.chosen.has(id));
        const onchange = () => conflicts.forEach((conflict) =>
            isChecked ? this.chosen.delete(conflict.id) : this.chosen.set(conflict.id, conflict));
        return h("input", { type: "checkbox", "aria-label": label, isChecked, onchange });
    }

    /**
     * @param {Conflict[]} listed
     * @returns {Column<Conflict>}
     */
    column(listed) {
        return {
            style: "tick",
            head: this.checkbox(listed, "Select all on this page"),
            cell: (conflict) => this.checkbox([conflict], `Select ${conflict.path}`),
        };
    }

    /** @param {Resolution} resolution */
    async apply(resolution) {
        const conflicts = [...this.chosen.values()];
        const refusals = await settleMany(conflicts, resolution);
        const done = conflicts.length - refusals.length;
        this.chosen.clear();
        if (refusals.length > 0) {
            showRefusals(refusals);
        }
        return done > 0 ? `Done for ${count(done, "conflict")}.` : undefined;
    }

    /** The actions that fit every chosen conflict. */
    actions() {
        const all = [...this.chosen.values()];
        const offer = (/** @type {string} */ label, /** @type {Resolution} */ resolution) =>
            button(label, () => this.apply(resolution), { key: label });
        if (all.every((conflict) => conflict.state === "resolved")) {
            return offer("Undo", { action: "undo" });
        }
        if (all.some((conflict) => conflict.state === "resolved")) {
            return h("span.muted", "Select only open or only resolved conflicts.");
        }
        if (all.every((conflict) => conflict.kind === "remove")) {
            return [offer("Restore", { action: "restore" }), button("Discard…", () =>
                askToDiscard(all.length, () => this.apply({ action: "discard" })))];
        }
        const sites = all[0].sites.filter((site) => all.every((each) => each.sites.includes(site)));
        return [
            sites.map((site) => offer(`Keep ${site}’s`, { action: "keep", site })),
            offer("Keep both", { action: "keep-both" }),
            offer("Retry resolvers", { action: "retry" }),
        ];
    }

    bar() {
        return this.chosen.size > 0 && h("div.action-bar",
            h("strong", `${this.chosen.size} selected`),
            h("div.row", this.actions(),
                localButton("Clear", () => this.chosen.clear(), { class: "quiet" })));
    }
}
