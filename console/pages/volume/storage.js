/* What this site stores of a volume, and which files have no second copy. */
import { fileAddress } from "../core/address.js";
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { bytes, count, list, sentence } from "../core/words.js";
import { badge, card, facts, link, name, notice, progress } from "../parts/blocks.js";
import { button, field, form, input } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";

const AT_RISK_SHOWN = 8;

/** @type {Record<Pins["state"], [string, Tone]>} */
const STATES = {
    ready: ["Ready for offline use", "good"],
    fetching: ["Fetching", "info"],
    waiting: ["Waiting for a site", "warn"],
};

const STORES = {
    all: "This site stores every file.",
    some: "This site stores what is pinned, and fetches the rest when it is read.",
    none: "This site stores no contents, and fetches each file when it is read.",
};

/** @param {{volume: string, path: string}} place */
function askToUnpin(place) {
    return ask({
        title: "Stop storing it here?",
        body: h("p", name(`${place.volume}:${place.path}`), " stays listed, but reading it will " +
            "need another site. Contents are dropped only once another site has them."),
        confirm: "Unpin",
        submit: () => post("unpin", place),
    });
}

/**
 * @param {{volume: string, path: string}} place
 * @param {boolean} isPinned
 * @param {Properties} [properties]
 */
export function pinButton(place, isPinned, properties) {
    return button(isPinned ? "Unpin" : "Pin", () => isPinned ? askToUnpin(place)
        : post("pin", place), properties);
}

/** @param {Pins} pins */
function fetching({ stored_bytes: done, missing_bytes: missing, missing_files: files }) {
    return files > 0 && h("div", progress("Pinned contents", done, done + missing),
        h("small", `${count(files, "file")} to go, ${bytes(missing)}`));
}

/** @param {Pins} pins */
function ruleList({ volume, rules }) {
    return h("ul.entries", rules.map(({ path, pinned }) => h("li", { key: path },
        h("div.row.spread", h("span", name(path), " ", badge(pinned ? "Pinned" : "Not pinned")),
            pinButton({ volume, path }, pinned, { class: "small" })))));
}

/** @param {Pins} pins */
export function pinsCard(pins) {
    const { volume, state, store, problem, unconfirmed_files: unconfirmed } = pins;
    return card("Stored here", store !== "none" && badge(...STATES[state]),
        h("p.muted", STORES[store]),
        problem && notice("warn", sentence(problem)),
        fetching(pins),
        facts([
            ["Stored", `${count(pins.stored_files, "file")}, ${bytes(pins.stored_bytes)}`],
            unconfirmed > 0 && ["Kept until another site has them", count(unconfirmed, "file")],
            store !== "all" &&
                ["The site's cache", `${bytes(pins.cache_bytes)} of ${bytes(pins.cache_limit)}`],
        ]),
        ruleList(pins),
        store !== "all" && form(({ path }) => post("pin", { volume, path }), { class: "inline" },
            field("Path or pattern", input("path",
                { required: true, pattern: "/.*", placeholder: "/photos/**/*.jpg" })),
            h("button.button", "Pin it")));
}

/**
 * @param {string} volume
 * @param {Holdings} holdings
 * @param {Action} recount
 */
export function holdingsCard(volume, holdings, recount) {
    const { single_files: single, unheld_files: unheld, at_risk: atRisk } = holdings;
    return card("Copies", button("Count again", recount, { class: "small" }),
        unheld > 0 && notice("bad", `No site is known to hold ${count(unheld, "file")}.`),
        single > 0 &&
            notice("warn", `${count(single, "file is", "files are")} held at only one site.`),
        single + unheld === 0 && notice("good", "Every file is held at two sites or more."),
        h("ul.entries", atRisk.slice(0, AT_RISK_SHOWN).map(({ path, holders }) =>
            h("li", h("div.row.spread", link(fileAddress(volume, path), name(path)),
                h("small", list(holders) || "nowhere"))))),
        facts(Object.entries(holdings.sites).map(([site, held]) =>
            [site, `${count(held.files, "file")}, ${bytes(held.bytes)}`])));
}
