/* A directory's entries. */
import { fileAddress } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { bytes, number, pathIn } from "../core/words.js";
import { badge, empty, moment, name, table } from "../parts/blocks.js";
import { button } from "../parts/controls.js";
import { icon } from "../parts/icons.js";
import { PAGE_SIZE, pageOffset, pager } from "../parts/pager.js";

/** How many entries of a huge directory are read, until the user asks for more. */
const PORTION = 5000;

const alphabet = new Intl.Collator(undefined, { numeric: true });

/** @typedef {{entries: Entry[], isWhole: boolean}} Listing */

/** @type {Map<string, number>} By a directory's handle. */
const wanted = new Map();

/**
 * @param {Entry} one
 * @param {Entry} other
 */
function compareEntries(one, other) {
    return Number(other.type === "directory") - Number(one.type === "directory") ||
        alphabet.compare(one.name, other.name);
}

/**
 * @param {Entry} directory
 * @returns {Promise<Listing>}
 */
export async function fetchListing({ handle }) {
    /** @type {Entry[]} */
    const entries = [];
    /** @type {string | null} */
    let cookie = null;
    do {
        /** @type {{entries: Entry[], cookie: string | null}} */
        const page = await get("files/list", { handle, cookie });
        entries.push(...page.entries);
        ({ cookie } = page);
    } while (cookie !== null && entries.length < (wanted.get(handle) ?? PORTION));
    return { entries: entries.sort(compareEntries), isWhole: cookie === null };
}

/** @param {{mode: number}} entry */
export function modeOf({ mode }) {
    return [..."rwxrwxrwx"].map((right, index) => mode & 0o400 >> index ? right : "-").join("");
}

/**
 * @param {string} volume
 * @param {string} path
 * @param {Entry} entry
 */
function entryName(volume, path, entry) {
    const picture = entry.type === "directory" ? "directory" : entry.target ? "link" : "file";
    return h("div.row",
        h("a.entry", { href: fileAddress(volume, pathIn(path, entry.name)) },
            icon(picture), name(entry.name)),
        entry.graft && badge("Graft", "info"),
        entry.target && h("small", "→ ", name(entry.target)));
}

/**
 * @param {string} volume
 * @param {string} path
 * @param {Entry} directory
 * @param {Listing} listing
 */
export function listingCard(volume, path, { handle }, { entries, isWhole }) {
    const offset = pageOffset(entries.length);
    const readMore = async () => {
        wanted.set(handle, entries.length + PORTION);
    };
    return h("section.card",
        entries.length === 0
            ? empty("directory", "This directory is empty", "What clients put here will appear.")
            : table(entries.slice(offset, offset + PAGE_SIZE), (entry) => entry.name, [
                { label: "Name", style: "lead", cell: (entry) => entryName(volume, path, entry) },
                { label: "Size", style: "figure plain",
                    cell: (entry) => entry.type === "file" && bytes(entry.size) },
                { label: "Changed", style: "plain", cell: (entry) => moment(entry.mtime) },
                { label: "Owner", style: "minor", cell: (entry) => entry.uid },
                { label: "Mode", style: "minor", cell: (entry) => h("code", modeOf(entry)) },
            ]),
        pager(entries.length),
        !isWhole && h("div.row.end", h("small", `Only ${number(entries.length)} entries are read.`),
            button("Read more", readMore)));
}
