/* The conflict log. */
import { addressOf, addressWith, query } from "../core/address.js";
import { h } from "../core/dom.js";
import { baseName, parentOf } from "../core/words.js";
import { searchConflicts } from "../conflict/search.js";
import { Selection } from "../conflict/selection.js";
import { KIND_CHOICES, KINDS, stateBadge } from "../conflict/story.js";
import { empty, heading, link, moment, name, table } from "../parts/blocks.js";
import { tabs } from "../parts/controls.js";
import { filter, searchBox, volumeFilter } from "../parts/filters.js";
import { pager } from "../parts/pager.js";

/** @type {{show?: string, label: string, filters: Fields}[]} */
const TABS = [
    { label: "Open", filters: { state: "open" } },
    { show: "resolved", label: "Resolved", filters: { state: "resolved" } },
    { show: "automatic", label: "Automatic", filters: { automatic: true } },
    { show: "all", label: "All", filters: {} },
];

function currentTab() {
    return TABS.find((tab) => tab.show === query().show) ?? TABS[0];
}

function narrowing() {
    const { volume, kind, site, text } = query();
    return { volume, kind, site, text };
}

/** @param {Status} status */
function toolbar(status) {
    const sites = [status.site, ...status.peers.map((peer) => peer.name)].sort();
    return h("div.toolbar",
        tabs("State", TABS.map((tab) => ({
            label: tab.label,
            href: addressWith({ show: tab.show, page: null }),
            isCurrent: tab === currentTab(),
        }))),
        searchBox("Search paths"),
        filter("kind", "All kinds", KIND_CHOICES),
        filter("site", "All sites", sites.map((site) => [site])),
        volumeFilter(status));
}

function nothing() {
    if (Object.values(narrowing()).some(Boolean)) {
        return empty("search", "No conflict matches", "Try other words, or fewer filters.");
    }
    return currentTab() === TABS[0]
        ? empty("good", "Nothing waits for you", "A conflict appears here when two sites change " +
            "the same thing and no resolver can merge it.")
        : empty("conflicts", "None so far", "The log keeps every conflict, and how it ended.");
}

/** @param {Conflict} conflict */
function place({ id, volume, path }) {
    return [link(addressOf(["conflicts", id]), name(baseName(path))),
        h("small", name(`${volume}:${parentOf(path)}`))];
}

/** @returns {View<ConflictPage>} */
export function conflictsView() {
    const selection = new Selection();
    return {
        title: "Conflicts",
        async load() {
            const page = await searchConflicts({ ...currentTab().filters, ...narrowing() });
            selection.keepOnly(page.conflicts);
            return page;
        },
        render: ({ total, conflicts }, status) => [
            heading("Conflicts", "Changes that crossed. Every version is safe until you choose."),
            toolbar(status),
            h("section.card", total === 0 ? nothing() : table(conflicts, ({ id }) => id, [
                selection.column(conflicts),
                { label: "File", style: "lead", cell: place },
                { label: "What happened", style: "plain", cell: ({ kind }) => KINDS[kind].label },
                { label: "Sites", style: "minor", cell: ({ sites }) => sites.join(", ") },
                { label: "Found", style: "plain", cell: ({ detected }) => moment(detected) },
                { label: "State", style: "plain", cell: stateBadge },
            ]), pager(total)),
            selection.bar(),
        ],
    };
}
