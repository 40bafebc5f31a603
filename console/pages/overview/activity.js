/* Updates and conflicts over time. */
import { addressWith, query } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { ago, count, date, duration, number, sum } from "../core/words.js";
import { card } from "../parts/blocks.js";
import { tabs } from "../parts/controls.js";

const HOUR = 3600;

const SPANS = [
    { name: "hour", label: "Hour", seconds: HOUR },
    { name: undefined, label: "Day", seconds: 24 * HOUR },
    { name: "week", label: "Week", seconds: 7 * 24 * HOUR },
    { name: "month", label: "Month", seconds: 30 * 24 * HOUR },
];

function currentSpan() {
    return SPANS.find((span) => span.name === query().span) ?? SPANS[1];
}

/** @returns {Promise<Activity>} */
export function fetchActivity() {
    return get("activity", { span: currentSpan().seconds });
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is not below `value`.
 * @param {number} value
 */
function roundUp(value) {
    const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
    return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

/**
 * @param {Activity} activity
 * @param {"updates" | "conflicts"} series
 * @param {string} noun
 * @param {Tone} tone
 */
function bars({ step, points }, series, noun, tone) {
    const top = roundUp(Math.max(...points.map((point) => point[series])));
    const total = count(sum(points, (point) => point[series]), noun);
    return h("figure.bars", { class: tone },
        h("figcaption", h("strong", total), h("small", `Each bar is ${duration(step)}`)),
        h("div.scale", h("span", number(top)), h("span", "0")),
        h("div.plot", { role: "img", "aria-label": `${total} over time` }, points.map((point) =>
            h("div", { title: `${date(point.time)}: ${count(point[series], noun)}` },
                point[series] > 0 &&
                    h("span", { style: { height: `${100 * point[series] / top}%` } })))),
        h("div.axis", h("span", points.length > 0 && ago(points[0].time)), h("span", "now")));
}

/** @param {Activity} activity */
export function activityCharts(activity) {
    const spans = SPANS.map((span) => ({
        label: span.label,
        href: addressWith({ span: span.name }),
        isCurrent: span === currentSpan(),
    }));
    return card("Activity", tabs("Span of time", spans), h("div.columns",
        bars(activity, "updates", "update", "good"),
        bars(activity, "conflicts", "conflict", "warn")));
}
