/* This site, and a branch to each of its peers. */
import { h } from "../core/dom.js";
import { bytes } from "../core/words.js";
import { badge, card, empty, link, progress } from "../parts/blocks.js";
import { icon } from "../parts/icons.js";
import { backlogOf, linkState } from "../parts/links.js";

/**
 * The drawing is one unit wide, and one unit high for each peer.
 * @param {Status} status
 */
function branches(status) {
    const { length } = status.peers;
    const viewBox = `0 0 1 ${length}`;
    return h("svg", { viewBox, preserveAspectRatio: "none", "aria-hidden": "true" },
        status.peers.map((peer, index) => h("path", {
            class: `${linkState(peer, status).tone} ${peer.connected ? "" : "cut"}`,
            d: `M0 ${length / 2}C.5 ${length / 2} .5 ${index + 0.5} 1 ${index + 0.5}`,
        })));
}

/**
 * @param {Peer} peer
 * @param {Status} status
 */
function leaf(peer, status) {
    const { label, tone } = linkState(peer, status);
    return h("li", { key: peer.id }, h("a.node", { href: "#/sites" },
        h("div.row", h("strong", peer.name), badge(label, tone)), h("small", backlogOf(peer))));
}

/** @param {Status} status */
export function siteMap(status) {
    const root = h("div.node.root", icon("site"), h("strong", status.site),
        h("small", "This site"));
    return card("Sites", link("#/sites", "Manage"), status.peers.length === 0
        ? empty("site", "No other site yet", "Invite one to a volume, and it appears here.")
        : h("div.map", root, h("div.branches", branches(status)),
            h("ul", status.peers.map((peer) => leaf(peer, status)))));
}

/** @param {Transfer} transfer */
function drawTransfer({ volume, site, done_bytes: done, total_bytes: total }) {
    return h("li", { key: `${volume} ${site}` },
        h("div.row.spread", h("span", h("strong", volume), ` from ${site}`),
            h("small", total === null ? "Listing changes" : `${bytes(done)} of ${bytes(total)}`)),
        progress(`${volume} from ${site}`, done, total));
}

/** @param {Status} status */
export function transfers(status) {
    return card("Transfers", null, status.transfers.length === 0
        ? h("p.muted", "Nothing is arriving right now.")
        : h("ul.entries", status.transfers.map(drawTransfer)));
}
