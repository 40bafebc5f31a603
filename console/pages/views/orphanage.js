/* What one site removed while another changed it. */
import { addressOf, addressWith, query } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { baseName, bytes, parentOf } from "../core/words.js";
import { searchConflicts } from "../conflict/search.js";
import { Selection } from "../conflict/selection.js";
import { askToDiscard, askWhereToRestore, settle } from "../conflict/settle.js";
import { KINDS } from "../conflict/story.js";
import { card, empty, heading, link, moment, name, table } from "../parts/blocks.js";
import { downloadLink, preview, refetchContent } from "../parts/content.js";
import { button } from "../parts/controls.js";
import { searchBox, volumeFilter } from "../parts/filters.js";
import { pager } from "../parts/pager.js";

/** @typedef {import("../parts/content.js").Content} Content */

/**
 * @param {Conflict} orphan
 * @param {import("../conflict/settle.js").Resolution} resolution
 */
async function resolve(orphan, resolution) {
    await settle(orphan, resolution);
    return resolution.action === "discard" ? "Discarded." : "Restored.";
}

/** @param {Conflict} orphan */
function actions(orphan) {
    const discard = () => askToDiscard(1, () => resolve(orphan, { action: "discard" }));
    return h("div.row",
        button("Restore", () => resolve(orphan, { action: "restore" }), { class: "primary" }),
        button("Restore to…", () => askWhereToRestore(orphan, (how) => resolve(orphan, how))),
        button("Discard…", discard));
}

/**
 * @param {Conflict} orphan
 * @param {Content | undefined} content
 */
function inspector(orphan, content) {
    return card(name(baseName(orphan.path)), content && downloadLink(content.source),
        h("p", KINDS.remove.story(orphan), " ",
            link(addressOf(["conflicts", orphan.id]), "See who and when")),
        content ? preview(content) : h("p.blank", "It is not a file, so there is no preview."),
        actions(orphan));
}

/** @param {Conflict} orphan */
function survivorOf(orphan) {
    return orphan.versions.find((side) => side.hash !== null);
}

/**
 * @param {Conflict[]} orphans
 * @param {Conflict | undefined} shown
 * @param {Selection} selection
 */
function listing(orphans, shown, selection) {
    const onclick = () =>
        document.querySelector(".inspector")?.scrollIntoView({ block: "nearest" });
    const place = (/** @type {Conflict} */ { id, volume, path }) => [
        h("a", { href: addressWith({ id }), "aria-current": id === shown?.id && "true", onclick },
            name(baseName(path))),
        h("small", name(`${volume}:${parentOf(path)}`))];
    return table(orphans, ({ id }) => id, [
        selection.column(orphans),
        { label: "Old path", style: "lead", cell: place },
        { label: "Size", style: "figure plain",
            cell: (orphan) => survivorOf(orphan) ? bytes(survivorOf(orphan)?.size ?? 0) : "–" },
        { label: "Since", style: "plain", cell: ({ detected }) => moment(detected) },
    ]);
}

function nothing() {
    return query().text || query().volume
        ? empty("search", "No orphan matches", "Try other words.")
        : empty("orphanage", "The orphanage is empty", "When one site removes a file that " +
            "another has just changed, the changed file waits here instead of being lost.");
}

/** @returns {View<{page: ConflictPage, shown?: Conflict, content?: Content}>} */
export function orphanageView() {
    const selection = new Selection();
    /** @type {Content | undefined} */
    let content;
    return {
        title: "Orphanage",
        async load() {
            const { volume, text, id } = query();
            const page = await searchConflicts({ state: "open", kind: "remove", volume, text });
            selection.keepOnly(page.conflicts);
            /* A new orphan must not take the place of the one that is being looked at. */
            const chosen = page.conflicts.find((each) => each.id === id) ?? page.conflicts[0];
            if (chosen && chosen.id !== id) {
                history.replaceState(null, "", addressWith({ id: chosen.id }));
            }
            /** @type {Conflict | undefined} */
            const shown = chosen && await get("conflicts/show", { id: chosen.id });
            const file = shown && survivorOf(shown);
            content = file?.hash && file.type === "file" ? await refetchContent(content, {
                volume: chosen.volume, hash: file.hash, size: file.size ?? 0,
                name: baseName(chosen.path),
            }) : undefined;
            return { page, shown, content };
        },
        render: (data, status) => [
            heading("Orphanage", "Removed at one site, but changed at another."),
            h("div.toolbar", searchBox("Search old paths"), volumeFilter(status)),
            data.shown ? h("div.split",
                h("section.card", listing(data.page.conflicts, data.shown, selection),
                    pager(data.page.total)),
                h("div.inspector", inspector(data.shown, data.content)))
                : h("section.card", nothing()),
            selection.bar(),
        ],
    };
}
