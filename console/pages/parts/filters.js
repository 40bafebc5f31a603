/* Controls that narrow a list, and keep their values in the address. */
import { changeQuery, query } from "../core/address.js";
import { h } from "../core/dom.js";
import { afterTyping, input, select } from "./controls.js";
import { icon } from "./icons.js";

const search = afterTyping((text) => changeQuery({ text, page: null }));

/** @param {string} label */
export function searchBox(label) {
    /* The address lags behind the typing. */
    const field = /** @type {HTMLInputElement | null} */ (document.querySelector(".search :focus"));
    const text = field?.value ?? query().text ?? "";
    return h("div.search", icon("search"), input("text",
        { type: "search", placeholder: label, "aria-label": label, text, oninput: search }));
}

/**
 * A choice that takes effect at once.
 * @param {string} label
 * @param {string[][]} options
 * @param {string | undefined} chosen
 * @param {(value: string) => void} choose
 */
export function chooser(label, options, chosen, choose) {
    const onchange = (/** @type {any} */ { target }) => choose(target.value);
    return select(label, options, chosen, { "aria-label": label, text: chosen ?? "", onchange });
}

/**
 * @param {string} name
 * @param {string} any The label of the choice that leaves nothing out.
 * @param {string[][]} options
 */
export function filter(name, any, options) {
    return chooser(name, [["", any], ...options], query()[name],
        (value) => changeQuery({ [name]: value, page: null }));
}

/** @param {Status} status */
export function volumeFilter({ volumes }) {
    return volumes.length > 1 &&
        filter("volume", "All volumes", volumes.map((volume) => [volume.name]));
}
