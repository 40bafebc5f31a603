/* The pieces that views are laid out with. */
import { h } from "../core/dom.js";
import { ago, date, visible } from "../core/words.js";
import { icon } from "./icons.js";

/**
 * @param {Child} title
 * @param {Child} subtitle
 * @param {Child[]} actions
 */
export function heading(title, subtitle, ...actions) {
    return h("header.heading", h("div", h("h1", title), h("p.muted", subtitle)),
        h("div.row", actions));
}

/**
 * @param {Child} title
 * @param {Child} aside What stands opposite the title.
 * @param {Child[]} content
 */
export function card(title, aside, ...content) {
    return h("section.card", h("header", h("h2", title), h("div.row", aside)), content);
}

/**
 * @param {Tone} tone
 * @param {Child} content
 * @param {Child[]} actions
 */
export function notice(tone, content, ...actions) {
    return h("div.notice", { class: tone, role: tone === "bad" ? "alert" : "status" },
        icon(tone), h("div", content), actions);
}

/**
 * @param {Parameters<typeof icon>[0]} picture
 * @param {string} title
 * @param {Child} explanation
 * @param {Child[]} actions
 */
export function empty(picture, title, explanation, ...actions) {
    return h("div.empty", icon(picture), h("h3", title), h("p", explanation),
        h("div.row", actions));
}

/**
 * @param {string} label
 * @param {Tone | ""} [tone]
 */
export function badge(label, tone = "") {
    return h("span.badge", { class: tone }, label);
}

/**
 * @param {string} href
 * @param {Child} label
 */
export function link(href, label) {
    return h("a", { href }, label);
}

/**
 * A name or a path that someone else chose.
 * @param {string} text
 */
export function name(text) {
    return h("bdi.name", visible(text));
}

/** @param {string} time */
export function moment(time) {
    return h("time", { datetime: time, title: date(time) }, ago(time));
}

/** @param {([string, Child] | false | null | undefined)[]} pairs */
export function facts(pairs) {
    return h("dl.facts", pairs.map((pair) => pair && h("div", h("dt", pair[0]), h("dd", pair[1]))));
}

/**
 * @param {string} label
 * @param {number} done
 * @param {number | null} total Null if it is not known yet.
 */
export function progress(label, done, total) {
    return h("progress", { "aria-label": label, max: total || 1, value: total !== null && done });
}

/**
 * On a narrow screen each row becomes a block, and the labels move into it.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} keyOf
 * @param {(Column<T> | false)[]} columns
 */
export function table(items, keyOf, columns) {
    const shown = /** @type {Column<T>[]} */ (columns.filter(Boolean));
    return h("table",
        h("thead", h("tr", shown.map((column) =>
            h("th", { scope: "col", class: column.style }, column.head ?? column.label)))),
        h("tbody", items.map((item) => h("tr", { key: keyOf(item) }, shown.map((column) =>
            h("td", { class: column.style, "data-label": column.label }, column.cell(item)))))));
}
