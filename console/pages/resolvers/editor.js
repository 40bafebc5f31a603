/* The text of a resolver list, with its errors beside their lines. */
import { h } from "../core/dom.js";
import { redraw } from "../core/screen.js";
import { sentence } from "../core/words.js";
import { notice } from "../parts/blocks.js";
import { afterTyping, button, localButton } from "../parts/controls.js";
import { messageOf, toast } from "../parts/toast.js";

/** @typedef {import("./draft.js").Draft} Draft */

const ROWS_MIN = 10;

const EXAMPLE = "# PATTERN RESOLVER [ARGUMENT...]\n\\.log$    append\n\\.json$   json";

/** @type {Draft | undefined} */
let lastTyped;

const checkSoon = afterTyping(() =>
    lastTyped?.check().then(redraw, (error) => toast(messageOf(error), "bad")));

/** @param {number} line */
function selectLine(line) {
    const area = /** @type {HTMLTextAreaElement} */ (document.querySelector(".editor textarea"));
    const lines = area.value.split("\n").slice(0, line);
    const end = lines.join("\n").length;
    area.focus();
    area.setSelectionRange(end - (lines.at(-1)?.length ?? 0), end);
}

/**
 * @param {Pick<RuleList, "text" | "errors">} list
 * @param {Properties} properties
 */
export function listing({ text, errors }, properties) {
    const rows = Math.max(ROWS_MIN, text.split(/\r\n|\r|\n/).length);
    const wrong = new Set(errors.map(({ line }) => line));
    return [
        h("div.editor",
            h("div.gutter", { "aria-hidden": "true" }, Array.from({ length: rows }, (_, index) =>
                h("div", { class: wrong.has(index + 1) && "bad" }, index + 1))),
            h("textarea.code", {
                "aria-label": "Rules", "aria-invalid": String(errors.length > 0),
                wrap: "off", spellcheck: "false", rows: rows + 1, text, ...properties,
            })),
        h("ul.errors", { "aria-live": "polite" }, errors.map(({ line, message }) => h("li",
            localButton(`Line ${line}`, () => selectLine(line), { class: "small" }),
            sentence(message)))),
    ];
}

/** @param {Draft} draft */
export function editor(draft) {
    const oninput = (/** @type {any} */ event) => {
        lastTyped = draft;
        draft.type(event.target.value);
        checkSoon(event);
    };
    return [
        draft.isChanged() && draft.isOvertaken() && notice("warn",
            "Someone else has changed this list meanwhile. Saving would replace their changes."),
        listing(draft, { oninput, placeholder: EXAMPLE }),
        h("div.row",
            button("Save the list", () => draft.save(), { class: "primary" }),
            draft.isChanged() &&
                [localButton("Revert", () => draft.revert()), h("small", "Not saved yet")]),
    ];
}
