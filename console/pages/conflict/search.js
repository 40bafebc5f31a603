/* One page of the conflict log. */
import { get } from "../core/api.js";
import { PAGE_SIZE, pageOffset } from "../parts/pager.js";

/**
 * @param {Fields} filters
 * @returns {Promise<ConflictPage>}
 */
export async function searchConflicts(filters) {
    const fetchAt = (/** @type {number} */ offset) =>
        get("conflicts/search", { ...filters, offset, limit: PAGE_SIZE });
    const offset = pageOffset();
    const page = await fetchAt(offset);
    return offset > 0 && offset >= page.total ? fetchAt(pageOffset(page.total)) : page;
}
