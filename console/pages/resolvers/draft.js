/* A resolver list while it is being edited. */
import { post } from "../core/api.js";
import { restoreEnds, splitLines, usualEnd } from "../text/lines.js";

/** @type {Map<string, Draft>} Drafts outlast a visit to another view. */
const drafts = new Map();

addEventListener("beforeunload", (event) => {
    if ([...drafts.values()].some((draft) => draft.isChanged())) {
        event.preventDefault();
    }
});

export class Draft {
    /**
     * The draft of a list. Unless it has been changed, it follows what the site has.
     * @param {ListName} name
     * @param {RuleList | undefined} stored
     */
    static of(name, stored) {
        const key = JSON.stringify(name);
        const draft = drafts.get(key) ?? new Draft(name);
        drafts.set(key, draft);
        draft.stored = { text: stored?.text ?? "", errors: stored?.errors ?? [] };
        if (!draft.isChanged()) {
            draft.revert();
        }
        return draft;
    }

    /** @param {ListName} name */
    constructor(name) {
        this.name = name;
        /** @type {Pick<RuleList, "text" | "errors">} */
        this.stored = { text: "", errors: [] };
        /** What the editing started from. */
        this.original = "";
        this.text = "";
        /** @type {RuleList["errors"]} */
        this.errors = [];
    }

    isChanged() {
        return this.text !== this.original;
    }

    /** Whether someone else has saved the list since the editing started. */
    isOvertaken() {
        return this.stored.text !== this.original;
    }

    revert() {
        this.original = this.text = this.stored.text;
        this.errors = this.stored.errors;
    }

    /** @param {string} typed */
    type(typed) {
        const lines = splitLines(this.original);
        this.text = restoreEnds(lines, typed, usualEnd(lines)).join("");
    }

    async check() {
        const { text } = this;
        const { errors } = await post("resolvers/check", { text });
        if (text === this.text) {
            this.errors = errors;
        }
    }

    async save() {
        const { text } = this;
        this.errors = (await post("resolvers/save", { ...this.name, text })).errors;
        if (this.errors.length > 0) {
            throw new Error(`the list was not saved; see line ${this.errors[0].line}`);
        }
        this.original = text;
        return "The list is saved, and applies from now on.";
    }
}
