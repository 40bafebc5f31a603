/* Modal questions. They live outside the view, so live updates leave them alone. */
import { h, patch } from "../core/dom.js";
import { localButton, valuesOf } from "./controls.js";
import { messageOf } from "./toast.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {Child} body
 * @property {string} [confirm] The label of the button; without one, there is only "Close".
 * @property {boolean} [isDangerous]
 * @property {(values: Record<string, string>) => Promise<string | void>} [submit] If it fails,
 *     the dialog stays open and shows why.
 */

/**
 * @param {Question} question
 * @param {{problem: string, isBusy: boolean}} state
 * @param {Properties} handlers
 */
function drawQuestion(question, state, { onsubmit, close }) {
    return h("form", { onsubmit },
        h("h2", { id: "dialog-title" }, question.title),
        h("div.stack", question.body),
        state.problem && h("p.notice.bad", { role: "alert" }, state.problem),
        h("div.row.end",
            localButton(question.confirm ? "Cancel" : "Close", close),
            question.confirm && h("button.button", {
                class: question.isDangerous ? "danger" : "primary",
                "aria-busy": state.isBusy && "true",
            }, question.confirm)));
}

/**
 * @param {Question} question
 * @returns {Promise<string | void>} What `submit` returned; nothing if the user cancelled.
 */
export function ask(question) {
    const dialog = /** @type {any} */ (document.createElement("dialog"));
    const state = { problem: "", isBusy: false };
    const draw = () => patch(dialog, drawQuestion(question, state, { onsubmit, close }));
    const close = () => dialog.close();
    /** @type {Promise<string | void> | undefined} */
    let answer;

    /** @param {any} event */
    async function onsubmit(event) {
        event.preventDefault();
        if (state.isBusy) {
            return;
        }
        state.isBusy = true;
        draw();
        try {
            answer = question.submit?.(valuesOf(event.target));
            await answer;
            close();
        } catch (error) {
            answer = undefined;
            Object.assign(state, { problem: messageOf(error), isBusy: false });
            draw();
        }
    }

    dialog.setAttribute("aria-labelledby", "dialog-title");
    draw();
    document.body.append(dialog);
    dialog.showModal();
    return new Promise((resolve) => dialog.addEventListener("close", () => {
        dialog.remove();
        resolve(answer);
    }));
}
