/* Expected conflicts against the sync interval and the number of sites, on log scales. */
import { h } from "../core/dom.js";
import { count, duration, number, sentence } from "../core/words.js";
import { card, facts } from "../parts/blocks.js";

const DECADES_MAX = 6;

/** @type {[number, string][]} */
const INTERVAL_TICKS = [[1, "1 s"], [60, "1 min"], [3600, "1 h"], [86400, "1 day"]];

/**
 * @typedef {object} Scales
 * @property {(seconds: number) => string} x
 * @property {(rate: number) => string} y
 * @property {number[]} rates Those that get a line of the grid.
 */

/**
 * Positions are percentages, so that the chart fits any width without stretching its text.
 * @param {Forecast} forecast
 * @returns {Scales}
 */
function scalesOf({ intervals, curves, measured }) {
    const all = [measured.conflicts_per_day, ...curves.flatMap((curve) => curve.conflicts_per_day)];
    const powers = all.filter((rate) => rate > 0).map(Math.log10);
    const top = Math.ceil(Math.max(...powers, -DECADES_MAX));
    const bottom = Math.max(Math.floor(Math.min(...powers, top - 1)), top - DECADES_MAX);
    const [left, right] = [intervals[0], intervals[intervals.length - 1]].map(Math.log10);
    const percent = (/** @type {number} */ share) => `${100 * Math.min(1, Math.max(0, share))}%`;
    return {
        x: (seconds) => percent((Math.log10(seconds) - left) / (right - left)),
        y: (rate) => percent((top - Math.log10(rate)) / (top - bottom)),
        rates: Array.from({ length: top - bottom + 1 }, (_, index) => 10 ** (bottom + index)),
    };
}

/** @param {Scales} scales */
function grid({ x, y, rates }) {
    return h("g.grid",
        rates.map((rate, index) => [
            h("line", { x1: 0, x2: "100%", y1: y(rate), y2: y(rate) }),
            h("text", { x: -8, y: y(rate), dy: 4, "text-anchor": "end" },
                `${index === 0 ? "≤ " : ""}${number(rate)}`)]),
        INTERVAL_TICKS.map(([seconds, label]) => [
            h("line", { x1: x(seconds), x2: x(seconds), y1: 0, y2: "100%" }),
            h("text", { x: x(seconds), y: "100%", dy: 20, "text-anchor": "middle" }, label)]));
}

/**
 * @param {Forecast} forecast
 * @param {number} index
 */
function curveStyle({ curves, measured }, index) {
    return curves[index].sites === measured.sites ? "good own" : `series-${index % 6}`;
}

/**
 * @param {Forecast} forecast
 * @param {Scales} scales
 */
function lines(forecast, { x, y }) {
    const { intervals, curves } = forecast;
    return curves.map(({ conflicts_per_day: rates }, curve) =>
        h("g.curve", { class: curveStyle(forecast, curve) }, rates.slice(1).map((rate, index) =>
            h("line", {
                x1: x(intervals[index]), y1: y(rates[index]),
                x2: x(intervals[index + 1]), y2: y(rate),
            }))));
}

/**
 * Without a measured interval, the observed rate is a level.
 * @param {Forecast["measured"]} measured
 * @param {Scales} scales
 */
function observation({ interval_seconds: interval, conflicts_per_day: rate }, { x, y }) {
    const at = x(interval ?? 1);
    const isOnTheRight = parseFloat(at) > 50;
    return h("g.observed",
        interval === null ? h("line", { x1: 0, x2: "100%", y1: y(rate), y2: y(rate) })
            : h("circle", { cx: at, cy: y(rate), r: 6 }),
        h("text", {
            x: at, y: y(rate), dx: isOnTheRight ? -10 : 10, dy: -10,
            "text-anchor": isOnTheRight ? "end" : "start",
        }, `Observed: ${number(rate)}`));
}

/** @param {Forecast} forecast */
function chart(forecast) {
    const scales = scalesOf(forecast);
    return h("figure.forecast",
        h("figcaption", "Conflicts a day, by the time between syncs"),
        h("svg", { role: "img", "aria-label": "Expected conflicts a day, by sync interval" },
            grid(scales), lines(forecast, scales), observation(forecast.measured, scales)),
        h("ul.legend", forecast.curves.map(({ sites }, index) =>
            h("li", { class: curveStyle(forecast, index) }, count(sites, "site"),
                sites === forecast.measured.sites && " (this volume)"))));
}

/** @param {Forecast} forecast */
export function forecastCard(forecast) {
    const { measured, expected_per_day: expected, note, curves, assumptions } = forecast;
    return card("Conflict forecast", null,
        facts([
            ["Updates a day", number(Math.round(measured.updates_per_day))],
            measured.interval_seconds !== null &&
                ["Time between syncs", duration(measured.interval_seconds)],
            expected !== null && ["Conflicts a day, expected", number(expected)],
            ["Conflicts a day, observed", number(measured.conflicts_per_day)],
            ["Measured over", duration(measured.seconds)],
        ]),
        note && h("p.muted", sentence(note)),
        curves.length > 0 && chart(forecast),
        h("div", h("h3", "What the model assumes"),
            h("ul.bullets", assumptions.map((assumption) => h("li", assumption)))));
}
