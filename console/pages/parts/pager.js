/* Paging through a long list, by the address's `page`. */
import { addressWith, query } from "../core/address.js";
import { h } from "../core/dom.js";
import { number } from "../core/words.js";

export const PAGE_SIZE = 50;

function currentPage() {
    return Math.max(1, Math.floor(Number(query().page)) || 1);
}

/**
 * The first item of the current page; of the last page, if the list has shrunk below that.
 * @param {number} total
 */
export function pageOffset(total = Infinity) {
    return PAGE_SIZE * Math.max(0, Math.min(currentPage(), Math.ceil(total / PAGE_SIZE)) - 1);
}

/**
 * @param {string} label
 * @param {number} page
 * @param {boolean} exists
 */
function step(label, page, exists) {
    const href = exists && addressWith({ page: page > 1 ? page : null });
    return h("a.button", { href, "aria-disabled": !exists && "true" }, label);
}

/** @param {number} total */
export function pager(total) {
    const offset = pageOffset(total);
    const page = offset / PAGE_SIZE + 1;
    const last = Math.min(offset + PAGE_SIZE, total);
    return total > PAGE_SIZE && h("nav.pager", { "aria-label": "Pages" },
        h("span.muted", `${number(offset + 1)}–${number(last)} of ${number(total)}`),
        step("Previous", page - 1, page > 1), step("Next", page + 1, last < total));
}
