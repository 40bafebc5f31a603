/* Short reports of what an action did. A failure stays until it is dismissed or replaced. */
import { h, patch } from "../core/dom.js";
import { sentence } from "../core/words.js";
import { icon } from "./icons.js";

const SHOWN_MILLISECONDS = 6000;

let timer = 0;

/** @param {Child} content */
function show(content) {
    clearTimeout(timer);
    patch(/** @type {Element} */ (document.querySelector("#toasts")), content);
}

/**
 * @param {string} message
 * @param {Tone} [tone]
 */
export function toast(message, tone = "good") {
    show(h("div.toast", { class: tone }, icon(tone), h("p", message),
        h("button.button.quiet", { onclick: () => show(null) }, "Dismiss")));
    if (tone === "good") {
        timer = setTimeout(() => show(null), SHOWN_MILLISECONDS);
    }
}

/** @param {unknown} error */
export function messageOf(error) {
    return sentence(error instanceof Error ? error.message : String(error));
}
