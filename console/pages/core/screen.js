/* Keeps the screen in step with the address and with the site. */
import { query, steps } from "./address.js";
import { get } from "./api.js";
import { onEveryEvent, patch } from "./dom.js";

const TICK_MILLISECONDS = 1000;

/** Even while the site reports no change, times such as "2 minutes ago" move on. */
const IDLE_TICKS = 30;

/** @type {Display} */
let display = { view: { title: "", load: async () => null, render: () => null } };

/** @type {Status | undefined} */
let status;

/** @type {Error | undefined} Why the site cannot be asked. */
let outage;

/** @type {(display: Display, status?: Status, outage?: Error) => Child} */
let frame = () => null;

let loading = Promise.resolve();
let position = "";
let generation = "";
let idleTicks = 0;

export function redraw() {
    document.title = [display.view.title, status?.site, "Banyan"].filter(Boolean).join(" · ");
    patch(/** @type {Element} */ (document.querySelector("#app")), frame(display, status, outage));
}

/** @param {Display} target It may have left the screen by the time its data arrives. */
async function load(target) {
    try {
        status = /** @type {Status} */ (await get("status"));
        target.data = await target.view.load(status);
        target.error = undefined;
    } catch (error) {
        target.error = /** @type {Error} */ (error);
    }
    redraw();
}

/** Loads the view again. Loads of one view follow each other, so an old reply never wins. */
export function refresh() {
    const target = display;
    idleTicks = 0;
    loading = loading.then(() => load(target));
    return loading;
}

async function hasChanged() {
    const before = outage ? null : generation;
    try {
        generation = (await get("changes")).generation;
        outage = undefined;
    } catch (error) {
        outage = /** @type {Error} */ (error);
        redraw();
    }
    return !outage && generation !== before;
}

async function tick() {
    if (!document.hidden) {
        const isDue = ++idleTicks >= (display.view.period ?? IDLE_TICKS);
        if ((await hasChanged()) || (isDue && !outage)) {
            await refresh();
        }
    }
    setTimeout(tick, TICK_MILLISECONDS);
}

/**
 * A view lasts for as long as only the query of its address changes. Another view, path or page
 * is read from its top.
 * @param {(steps: string[]) => View<any>} open
 */
async function follow(open) {
    const key = JSON.stringify(steps());
    const before = position;
    position = JSON.stringify([key, query().path, query().page]);
    if (key !== display.key) {
        display = { key, view: open(steps()) };
        loading = Promise.resolve();
        redraw();
    }
    const isEditing = document.activeElement?.matches("input, select");
    if (before && position !== before && !isEditing) {
        scrollTo(0, 0);
        document.querySelector("main")?.focus({ preventScroll: true });
    }
    await refresh();
}

/**
 * @param {typeof frame} drawFrame
 * @param {(steps: string[]) => View<any>} open
 */
export async function start(drawFrame, open) {
    frame = drawFrame;
    onEveryEvent(redraw);
    await hasChanged();
    addEventListener("hashchange", () => follow(open));
    setTimeout(tick, TICK_MILLISECONDS);
    await follow(open);
}
