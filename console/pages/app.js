/* The console's entry point: the table of sections, and the frame around them. */
import { steps } from "./core/address.js";
import { ApiError, post } from "./core/api.js";
import { h } from "./core/dom.js";
import { refresh, start } from "./core/screen.js";
import { number, sum } from "./core/words.js";
import { empty, link, notice } from "./parts/blocks.js";
import { button, localButton } from "./parts/controls.js";
import { icon } from "./parts/icons.js";
import { messageOf } from "./parts/toast.js";
import { conflictView } from "./views/conflict.js";
import { conflictsView } from "./views/conflicts.js";
import { filesView } from "./views/files.js";
import { mailView } from "./views/mail.js";
import { orphanageView } from "./views/orphanage.js";
import { overviewView } from "./views/overview.js";
import { resolversView } from "./views/resolvers.js";
import { sitesView } from "./views/sites.js";
import { volumeView } from "./views/volume.js";
import { volumesView } from "./views/volumes.js";

const HTTP_UNAUTHORIZED = 401;

/**
 * @typedef {object} Section
 * @property {string} step The first step of its address.
 * @property {string} label
 * @property {Parameters<typeof icon>[0]} picture
 * @property {() => View<any>} open
 * @property {(name: string) => View<any>} [openOne] For an address with a second step.
 * @property {(volume: Volume) => number} [waiting] What a volume adds to the number beside it.
 */

/** @type {Section[]} */
const SECTIONS = [
    { step: "", label: "Overview", picture: "overview", open: overviewView },
    { step: "conflicts", label: "Conflicts", picture: "conflicts", open: conflictsView,
        openOne: conflictView, waiting: (volume) => volume.open_conflicts },
    { step: "orphanage", label: "Orphanage", picture: "orphanage", open: orphanageView,
        waiting: (volume) => volume.counts.conflicts.remove?.open ?? 0 },
    { step: "files", label: "Files", picture: "directory", open: filesView, openOne: filesView },
    { step: "resolvers", label: "Resolvers", picture: "resolvers", open: resolversView },
    { step: "volumes", label: "Volumes", picture: "volume", open: volumesView,
        openOne: volumeView },
    { step: "sites", label: "Sites", picture: "site", open: sitesView },
    { step: "mail", label: "Mail", picture: "mail", open: mailView },
];

/** @type {View<null>} */
const NOWHERE = {
    title: "Not found",
    load: async () => null,
    render: () => empty("search", "There is no such page", "Check the address.",
        link("#/", "Go to the overview")),
};

/** @param {string[]} address */
function open([first = "", second, ...rest]) {
    const section = SECTIONS.find((each) => each.step === first);
    const view = second === undefined ? section?.open() : section?.openOne?.(second);
    return view && rest.length === 0 ? view : NOWHERE;
}

/**
 * @param {Section} section
 * @param {Status} [status]
 */
function drawSection({ step, label, picture, waiting }, status) {
    const amount = waiting && status ? sum(status.volumes, waiting) : 0;
    return h("a", { href: `#/${step}`, "aria-current": step === (steps()[0] ?? "") && "page" },
        icon(picture), h("span", label), amount > 0 && h("span.tally", number(amount)));
}

async function logOut() {
    await post("logout");
    location.reload();
}

/** @param {Status} [status] */
function drawSidebar(status) {
    return h("aside.sidebar",
        h("a.brand", { href: "#/" }, h("img", { src: "icon.svg", alt: "" }),
            h("div", h("strong", "Banyan"), h("small", status && `Site ${status.site}`))),
        h("nav", { "aria-label": "Sections" }, SECTIONS.map((each) => drawSection(each, status))),
        button("Log out", logOut, { class: "quiet" }));
}

/**
 * The view stays as it is below this, so that nothing typed is lost.
 * @param {Error} outage
 */
function drawOutage(outage) {
    return outage instanceof ApiError && outage.status === HTTP_UNAUTHORIZED
        ? notice("warn", "Your session has ended. Log in again in another tab, and this page " +
            "goes on where it is.", h("a.button", { href: "./", target: "_blank" }, "Log in"))
        : notice("bad", `${messageOf(outage)} This page may be out of date, and keeps trying.`);
}

/**
 * @param {Display} display
 * @param {Status} [status]
 * @param {Error} [outage]
 */
function drawMain({ key, view, data, error }, status, outage) {
    const isLoaded = data !== undefined && status !== undefined;
    const problem = outage ? drawOutage(outage)
        : error && notice("bad", messageOf(error), button("Try again", refresh));
    return h("main.stack", { key, tabindex: -1, "aria-busy": !isLoaded && !problem && "true" },
        problem && h("div.sticky", problem),
        isLoaded && view.render(data, status));
}

start((display, status, outage) => [
    localButton("Skip to the content", () => document.querySelector("main")?.focus(),
        { class: "skip" }),
    drawSidebar(status),
    drawMain(display, status, outage),
], open);
