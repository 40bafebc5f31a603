/* This site and its peers. */
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { list, sentence } from "../core/words.js";
import { badge, card, empty, facts, heading, link, moment, table } from "../parts/blocks.js";
import { button, field, input } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";
import { backlogOf, linkState } from "../parts/links.js";
import { askToJoin, inviteButton } from "../volume/membership.js";

/**
 * @param {Status} status
 * @param {string} [volume]
 */
export function syncButton(status, volume) {
    const sync = async () => {
        const { synced, unreachable } = await post("sync", { volume });
        const reached = synced.length > 0 ? `In sync with ${list(synced)}.` : "";
        if (unreachable.length > 0) {
            throw new Error(`could not reach ${list(unreachable)}. ${reached}`.trim());
        }
        return reached || "There is no site to sync with.";
    };
    return status.peers.length > 0 && button("Sync now", sync, { disabled: !status.online });
}

/** @param {Peer} peer */
function askToForget({ name: site, volumes }) {
    return ask({
        title: `Forget ${site}?`,
        body: [
            h("p", `It stops being a member of ${list(volumes)}, at every site. Changes that it ` +
                "has not yet sent will never arrive. This cannot be undone."),
            field(`Type “${site}” to confirm`, input("site", { required: true })),
        ],
        confirm: "Forget it",
        isDangerous: true,
        async submit(values) {
            if (values.site !== site) {
                throw new Error("that is not the site's name");
            }
            await post("peers/forget", { site });
            return `${site} is forgotten.`;
        },
    });
}

/** @param {Peer} peer */
function peerActions(peer) {
    const toggle = () => post(peer.paused ? "peers/resume" : "peers/pause", { site: peer.name });
    return h("div.row.end",
        button(peer.paused ? "Resume" : "Pause", toggle, { class: "small" }),
        button("Forget…", () => askToForget(peer), { class: "small quiet" }));
}

/**
 * @param {Peer} peer
 * @param {Status} status
 */
function describeLink(peer, status) {
    const { label, tone } = linkState(peer, status);
    return [badge(label, tone),
        !peer.connected && peer.last_seen && h("small", "Last seen ", moment(peer.last_seen)),
        peer.problem && h("small", sentence(peer.problem))];
}

/** @param {Status} status */
function peerTable(status) {
    return table(status.peers, (peer) => peer.id, [
        { label: "Site", style: "lead",
            cell: (peer) => [peer.name, h("small", peer.addresses.join(", "))] },
        { label: "Link", cell: (peer) => describeLink(peer, status) },
        { label: "Backlog", cell: backlogOf },
        { label: "Volumes", cell: (peer) => peer.volumes.join(", ") },
        { cell: peerActions },
    ]);
}

/** @param {Status} status */
function thisSite({ site, online, addresses, version }) {
    return card([site, badge(online ? "Online" : "Offline", online ? "good" : "warn")],
        button(online ? "Go offline" : "Go online", () => post(online ? "offline" : "online")),
        facts([["NFS clients connect to", addresses.nfs], ["Peers connect to", addresses.peer],
            ["Version", version]]));
}

/** @returns {View<null>} */
export function sitesView() {
    return {
        title: "Sites",
        load: async () => null,
        render: (_, status) => [
            heading("Sites", "This site, and those that share a volume with it.",
                syncButton(status), button("Join a volume…", askToJoin),
                status.volumes.length > 0 && inviteButton(status.volumes)),
            thisSite(status),
            card("Other sites", null, status.peers.length > 0 ? peerTable(status)
                : empty("site", "No other site yet", ["Invite one to a ",
                    link("#/volumes", "volume"), ", or join with an invitation from one."])),
        ],
    };
}
