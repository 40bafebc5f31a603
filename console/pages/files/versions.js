/* A file's versions, now and earlier, and bringing one back. */
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { baseName, bytes, count, date, userOf } from "../core/words.js";
import { badge, card, moment, name, table } from "../parts/blocks.js";
import { downloadLink } from "../parts/content.js";
import { button, field, input } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";
import { PAGE_SIZE, pageOffset, pager } from "../parts/pager.js";

/** @typedef {{volume: string, path: string}} Place */

/**
 * @param {Place} place
 * @param {Version} version
 * @returns {Source}
 */
export function sourceOf({ volume, path }, { hash, size }) {
    return { volume, hash, size, name: baseName(path) };
}

/**
 * @param {Place} place
 * @param {PastVersion} past
 */
function askToRestore(place, { version, site, from }) {
    return ask({
        title: "Restore this version?",
        body: h("p", name(baseName(place.path)), ` becomes what ${site} wrote, as it was here on ` +
            `${date(from)}. What it replaces goes to history.`),
        confirm: "Restore",
        async submit() {
            await post("restore", { ...place, version });
            return "The version is restored.";
        },
    });
}

/** @param {Place} place */
export function askToGoBack(place) {
    return ask({
        title: "Restore to an earlier time",
        body: [
            h("p", name(place.path), " and all below it become as they were, removed files " +
                "included. What is replaced goes to history, and newer names are left alone."),
            field("Time", input("at", { type: "datetime-local", step: 1, required: true })),
        ],
        confirm: "Restore",
        async submit({ at }) {
            const time = new Date(at).toISOString();
            const { restored } = await post("restore", { ...place, at: time });
            return `Restored ${count(restored, "item")}.`;
        },
    });
}

/** @param {Version} version */
function author(version) {
    return [version.site, h("small", userOf(version))];
}

/** @param {Record<string, number>} vector */
function drawVector(vector) {
    return h("div.row", Object.entries(vector).map(([site, updates]) =>
        h("code.chip", `${site}: ${updates}`)));
}

/**
 * @param {Place} place
 * @param {Stat["versions"]} versions
 */
export function versionsCard(place, versions) {
    return card(versions.length > 1 ? "Current versions" : "Current version", null,
        table(versions, ({ version }) => version, [
            { label: "Version", style: "lead", cell: ({ version, shown }) => h("div.row",
                h("code", version), versions.length > 1 && shown && badge("Shown here")) },
            { label: "Written at", cell: author },
            { label: "Version vector", cell: ({ vector }) => drawVector(vector) },
            { label: "Size", style: "figure", cell: ({ size }) => bytes(size) },
            { style: "figure", cell: (version) => downloadLink(sourceOf(place, version)) },
        ]));
}

/**
 * @param {Place} place
 * @param {PastVersion[]} history
 */
export function historyCard(place, history) {
    const earlier = history.filter(({ until }) => until !== null);
    const offset = pageOffset(earlier.length);
    const actions = (/** @type {PastVersion} */ past) => h("div.row.end",
        button("Restore…", () => askToRestore(place, past), { class: "small" }),
        downloadLink(sourceOf(place, past)));
    return card("Earlier versions", null,
        earlier.length === 0 ? h("p.muted", "This site has kept no earlier version.")
            : table(earlier.slice(offset, offset + PAGE_SIZE), (past) => past.version + past.from, [
                { label: "From", style: "lead",
                    cell: ({ from, version }) => [date(from), h("small", h("code", version))] },
                { label: "Written at", cell: author },
                { label: "Replaced", cell: ({ until }) => until && moment(until) },
                { label: "Size", style: "figure", cell: ({ size }) => bytes(size) },
                { cell: actions },
            ]),
        pager(earlier.length));
}
