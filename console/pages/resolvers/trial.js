/* Which rules would fire for a path. */
import { changeQuery, query } from "../core/address.js";
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { refresh } from "../core/screen.js";
import { sentence } from "../core/words.js";
import { KIND_CHOICES } from "../conflict/story.js";
import { badge, card, name, notice } from "../parts/blocks.js";
import { field, input, select, valuesOf } from "../parts/controls.js";
import { messageOf } from "../parts/toast.js";

/** @typedef {{explanation?: Explanation, problem?: string}} Trial */

/** Explaining is a POST, and so counts as a change; asking after every change would never end. */
export class Trials {
    constructor() {
        this.asked = "";
        /** @type {Trial} */
        this.answer = {};
    }

    /**
     * @param {string | undefined} volume
     * @param {import("./draft.js").Draft} [draft] Stands in for its list.
     */
    async load(volume, draft) {
        const { path, kind = "update" } = query();
        const stand = draft && { scope: draft.name.scope, uid: draft.name.uid, text: draft.text };
        const question = JSON.stringify([volume, path, kind, draft?.name]);
        if (question !== this.asked) {
            this.asked = question;
            this.answer = volume && path
                ? await post("resolvers/explain", { volume, path, kind, ...stand }).then(
                    (explanation) => ({ explanation }), (error) => ({ problem: messageOf(error) }))
                : {};
        }
    }

    /** @param {any} event */
    submit(event) {
        event.preventDefault();
        const { path, kind } = valuesOf(event.target);
        this.asked = "";
        changeQuery({ kind, path: path.startsWith("/") ? path : `/${path}` });
        refresh();
    }

    draw() {
        const { path, kind = "update" } = query();
        const { explanation, problem } = this.answer;
        return card("Try a path", null,
            h("form.stack", { onsubmit: (/** @type {Event} */ event) => this.submit(event) },
                field("Path", input("path", { value: path, required: true, class: "code" }),
                    "It need not exist. Changes to the list count before they are saved."),
                h("div.inline", field("Conflict", select("kind", KIND_CHOICES, kind)),
                    h("button.button", "Try it"))),
            problem && notice("bad", problem),
            explanation && drawExplanation(explanation));
    }
}

/**
 * @param {Rule} rule
 * @param {number} index
 */
function drawRule({ resolver, source, line, rule, note }, index) {
    return h("li",
        h("div.row", h("strong", `${index + 1}. `, name(resolver)), note && badge("Passed over"),
            h("small", name(line ? `${source}, line ${line}` : source))),
        rule && h("code", rule),
        note && h("small", sentence(note)));
}

/** @param {Explanation} explanation */
function drawExplanation({ rules, errors }) {
    return h("div.stack", { role: "status" },
        errors.map(({ source, line, message }) =>
            notice("warn", [name(`${source}, line ${line}: `), message])),
        h("ol.entries", rules.map(drawRule)),
        h("p.muted", rules.length === 0 ? "No rule fires, so the conflict would wait for a person."
            : "They are tried in this order. If all decline, the conflict waits for a person."));
}
