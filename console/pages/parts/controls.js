/* Buttons, forms and fields. */
import { h } from "../core/dom.js";
import { refresh } from "../core/screen.js";
import { messageOf, toast } from "./toast.js";

/**
 * Runs what a control asked for, reports how it went, and shows the result. The control stays
 * enabled meanwhile, so that it keeps the focus, but does not start the work again.
 * @param {Element} control
 * @param {Action} action
 */
export async function perform(control, action) {
    if (control.hasAttribute("aria-busy")) {
        return;
    }
    control.setAttribute("aria-busy", "true");
    try {
        const report = await action();
        if (typeof report === "string") {
            toast(report);
        }
    } catch (error) {
        toast(messageOf(error), "bad");
    }
    await refresh();
    control.removeAttribute("aria-busy");
}

/**
 * A button that asks something of the site.
 * @param {string} label
 * @param {Action} action
 * @param {Properties} [properties]
 */
export function button(label, action, properties = {}) {
    const onclick = (/** @type {any} */ event) => perform(event.currentTarget, action);
    return localButton(label, onclick, properties);
}

/**
 * A button that changes only the page.
 * @param {string} label
 * @param {(event: Event) => void} onclick
 * @param {Properties} [properties]
 */
export function localButton(label, onclick, properties = {}) {
    return h("button.button", { type: "button", onclick, ...properties }, label);
}

/**
 * @param {HTMLFormElement} element
 * @returns {Record<string, string>}
 */
export function valuesOf(element) {
    return Object.fromEntries([...new FormData(element)].map(([name, value]) =>
        [name, String(value)]));
}

/**
 * Once it is accepted, its fields go back to their defaults, which then come from the site.
 * @param {(values: Record<string, string>) => Promise<string | void>} submit
 * @param {Properties} properties
 * @param {Child[]} content
 */
export function form(submit, properties, ...content) {
    const onsubmit = (/** @type {any} */ event) => {
        const element = event.currentTarget;
        event.preventDefault();
        perform(element.querySelector("button:not([type])"), async () => {
            const report = await submit(valuesOf(element));
            await refresh();
            element.reset();
            return report;
        });
    };
    return h("form", { onsubmit, ...properties }, content);
}

/**
 * @param {string} label
 * @param {Child} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
    return h("label.field", h("span", label), control, hint && h("small", hint));
}

/**
 * @param {string} name
 * @param {Properties} [properties]
 */
export function input(name, properties = {}) {
    return h("input", {
        name, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...properties,
    });
}

/**
 * @param {string} name
 * @param {string[][]} options Values and their labels.
 * @param {string | undefined} chosen
 * @param {Properties} [properties]
 */
export function select(name, options, chosen, properties = {}) {
    return h("select", { name, ...properties }, options.map(([value, label]) =>
        h("option", { key: value, value, selected: value === (chosen ?? "") }, label ?? value)));
}

/**
 * @param {string} name
 * @param {string} label
 * @param {boolean} isOn
 * @param {string} hint
 */
export function option(name, label, isOn, hint) {
    return h("label.option", h("input", { type: "checkbox", name, checked: isOn }),
        h("span", label, h("small", hint)));
}

/**
 * Links of which one is the current choice.
 * @param {string} label
 * @param {{label: string, href: string, isCurrent: boolean}[]} choices
 */
export function tabs(label, choices) {
    return h("nav.tabs", { "aria-label": label }, choices.map((choice) =>
        h("a", { href: choice.href, "aria-current": choice.isCurrent && "true" }, choice.label)));
}

/**
 * Calls `listener` with a field's value once the typing pauses.
 * @param {(value: string) => void} listener
 */
export function afterTyping(listener) {
    const PAUSE_MILLISECONDS = 250;
    let timer = 0;
    return (/** @type {any} */ { target }) => {
        clearTimeout(timer);
        timer = setTimeout(() => target.isConnected && listener(target.value), PAUSE_MILLISECONDS);
    };
}

/**
 * Text to be taken elsewhere. Browsers offer the clipboard only over TLS and on loopback.
 * @param {string} label
 * @param {string} text
 */
export function copyable(label, text) {
    const copy = async (/** @type {any} */ { target }) => {
        await navigator.clipboard.writeText(text);
        target.textContent = "Copied";
    };
    return h("div.copyable", h("pre", { "aria-label": label, tabindex: 0 }, text),
        navigator.clipboard && localButton("Copy", copy, { class: "small" }));
}
