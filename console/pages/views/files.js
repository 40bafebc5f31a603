/* Browsing a volume: a directory, a file, or a path where one used to be. */
import { addressOf, fileAddress, query } from "../core/address.js";
import { get, hasCode } from "../core/api.js";
import { h } from "../core/dom.js";
import { baseName, bytes, date, list, sentence } from "../core/words.js";
import { fetchListing, listingCard, modeOf } from "../files/listing.js";
import { askToGoBack, historyCard, sourceOf, versionsCard } from "../files/versions.js";
import { card, empty, facts, heading, link, name, notice } from "../parts/blocks.js";
import { preview, refetchContent } from "../parts/content.js";
import { button } from "../parts/controls.js";
import { chooser } from "../parts/filters.js";
import { pinButton } from "../volume/storage.js";
import { noVolumes } from "./volumes.js";

/** @typedef {import("../parts/content.js").Content} Content */

/**
 * @typedef {object} Data
 * @property {{volume: string, path: string}} place
 * @property {Entry | null} entry Null if nothing has the path now.
 * @property {Stat | null} stat
 * @property {PastVersion[]} history
 * @property {import("../files/listing.js").Listing} [listing]
 * @property {Content} [content]
 */

/**
 * @param {string} route
 * @param {Data["place"]} place
 */
function getIfPresent(route, place) {
    return get(route, place).catch((error) =>
        hasCode(error, "ENOENT") ? null : Promise.reject(error));
}

/**
 * History and pins belong to the grafted volume, so browsing goes on there. Listing the graft
 * point is what joins it.
 * @param {Data["place"]} place
 * @param {Entry} entry
 */
async function enterGraft({ volume, path }, { handle }) {
    await get("files/list", { handle });
    /** @type {Graft[]} */
    const grafts = await get("grafts", { volume });
    const graft = grafts.find((each) => each.path === path);
    if (graft && query().path === path) {
        location.replace(fileAddress(graft.target, "/"));
    }
}

/**
 * @param {Data["place"]} place
 * @param {Content | undefined} known
 * @returns {Promise<Data>}
 */
async function loadPlace(place, known) {
    /** @type {[Entry | null, Stat | null]} */
    const [entry, stat] =
        await Promise.all([getIfPresent("files/lookup", place), getIfPresent("stat", place)]);
    if (entry?.graft) {
        await enterGraft(place, entry);
    }
    if (entry?.type === "directory") {
        return { place, entry, stat, history: [], listing: await fetchListing(entry) };
    }
    const history = await getIfPresent("history", place) ?? [];
    const shown = entry?.type === "file" && stat?.stored !== false &&
        stat?.versions.find((version) => version.shown);
    const content = shown ? await refetchContent(known, sourceOf(place, shown)) : undefined;
    return { place, entry, stat, history, content };
}

/** @param {Data["place"]} place */
function crumbs({ volume, path }) {
    const steps = path.split("/").filter(Boolean);
    return h("nav.crumbs", { "aria-label": "Path" }, h("span", "Files"),
        [volume, ...steps].map((step, depth) => depth === steps.length ? h("span", name(step))
            : link(fileAddress(volume, `/${steps.slice(0, depth).join("/")}`), name(step))));
}

/**
 * @param {string} volume
 * @param {Status} status
 */
function volumeChooser(volume, { volumes }) {
    return volumes.length > 1 && chooser("Volume", volumes.map((each) => [each.name]), volume,
        (other) => location.assign(fileAddress(other, "/")));
}

/** @param {Data} data */
function drawFile({ place, entry, stat, history, content }) {
    return [
        h("section.card", entry ? facts([
            entry.target ? ["Link to", name(entry.target)] : ["Size", bytes(entry.size)],
            ["Changed", date(entry.mtime)],
            ["Owner and group", `${entry.uid}, ${entry.gid}`],
            ["Mode", h("code", modeOf(entry))],
            stat?.holders && ["Held at", list(stat.holders) || "No known site"],
            entry.links > 1 && ["Hard links", entry.links],
        ]) : empty("search", "Nothing has this path now", "It may have been removed or renamed.")),
        stat?.warning && notice("warn", sentence(stat.warning)),
        content && card("Preview", null, preview(content)),
        stat?.stored === false && card("Preview", null, h("p.blank",
            "Its contents are not stored at this site. Pin it, or download it below.")),
        stat && stat.versions.length > 0 && versionsCard(place, stat.versions),
        historyCard(place, history),
    ];
}

/**
 * @param {Data} data
 * @param {Status} status
 */
function render(data, status) {
    const { place, entry, stat, listing } = data;
    const conflict = stat?.conflict && addressOf(["conflicts", stat.conflict]);
    return [
        crumbs(place),
        heading(name(baseName(place.path) || place.volume),
            stat && (stat.pinned ? "Pinned: this site keeps it for offline use." : "Not pinned."),
            volumeChooser(place.volume, status),
            stat && pinButton(place, stat.pinned),
            listing && button("Restore to a time…", () => askToGoBack(place))),
        conflict && notice("warn", "This is in conflict.",
            h("a.button", { href: conflict }, "Settle it")),
        entry && listing ? listingCard(place.volume, place.path, entry, listing) : drawFile(data),
    ];
}

/**
 * @param {string} [chosen] The volume; the first one if the address names none.
 * @returns {View<Data | null>}
 */
export function filesView(chosen) {
    /** @type {Data | null} */
    let data = null;
    return {
        title: "Files",
        async load({ volumes }) {
            const volume = chosen ?? volumes[0]?.name;
            if (chosen && !volumes.some((each) => each.name === chosen)) {
                throw new Error(`this site has no volume “${chosen}”`);
            }
            const path = query().path ?? "/";
            data = volume ? await loadPlace({ volume, path }, data?.content) : null;
            return data;
        },
        render: (loaded, status) =>
            loaded ? render(loaded, status) : [heading("Files", null), noVolumes()],
    };
}
