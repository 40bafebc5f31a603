/* The disk, and how much the resolvers take off people's hands. */
import { h } from "../core/dom.js";
import { bytes, count, number, sum } from "../core/words.js";
import { card, link } from "../parts/blocks.js";

/**
 * One bar in parts, with its legend. What the parts leave of the whole stays empty.
 * @param {{label: string, amount: number, style: string}[]} parts
 * @param {number} whole
 * @param {(amount: number) => string} format
 */
function shares(parts, whole, format) {
    return [
        h("div.shares", { "aria-hidden": "true" }, parts.map(({ amount, style }) => amount > 0 &&
            h("span", { class: style, style: { width: `${100 * amount / whole}%` } }))),
        h("ul.legend", parts.map(({ label, amount, style }) =>
            h("li", { class: style }, `${label} `, h("strong", format(amount))))),
    ];
}

/** @param {Status} status */
export function diskUse({ disk }) {
    const others = Math.max(0, disk.total_bytes - disk.free_bytes - disk.used_bytes);
    return card("Disk", null,
        h("p.headline", h("strong", bytes(disk.free_bytes)), ` free of ${bytes(disk.total_bytes)}`),
        shares([
            { label: "Banyan", amount: disk.used_bytes, style: "good" },
            { label: "Other", amount: others, style: "ancestor" },
        ], disk.total_bytes, bytes));
}

/** @param {Status} status */
export function automaticShare({ volumes }) {
    const total = sum(volumes, ({ counts }) =>
        sum(Object.values(counts.conflicts).flatMap((kind) => Object.values(kind ?? {})), Number));
    const open = sum(volumes, (volume) => volume.open_conflicts);
    const automatic = sum(volumes, ({ counts }) => counts.automatic);
    return card("Resolved automatically", link("#/conflicts?show=automatic", "See which"),
        total === 0 ? h("p.muted", "There has been no conflict yet.") : [
            h("p.headline", h("strong", `${Math.round(100 * automatic / total)}%`),
                ` of ${count(total, "conflict")}`),
            shares([
                { label: "Automatically", amount: automatic, style: "good" },
                { label: "Otherwise", amount: total - automatic - open, style: "info" },
                { label: "Open", amount: open, style: "warn" },
            ], total, number)]);
}
