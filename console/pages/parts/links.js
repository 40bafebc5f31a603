/* The state of the link to a peer, in a word. */
import { count } from "../core/words.js";

/**
 * @param {Peer} peer
 * @param {Status} status
 * @returns {{label: string, tone: Tone | ""}}
 */
export function linkState(peer, status) {
    if (peer.paused || !status.online) {
        return { label: peer.paused ? "Paused" : "Cut off", tone: "" };
    }
    if (peer.off_schedule) {
        return { label: "Outside its schedule", tone: "" };
    }
    if (!peer.connected) {
        return { label: "Unreachable", tone: "warn" };
    }
    if (peer.problem) {
        return { label: "Failing", tone: "bad" };
    }
    const isBusy = peer.backlog > 0 || status.transfers.some(({ site }) => site === peer.name);
    return isBusy ? { label: "Syncing", tone: "info" } : { label: "In sync", tone: "good" };
}

/** @param {Peer} peer */
export function backlogOf({ backlog }) {
    return backlog > 0 ? `${count(backlog, "change")} to send` : "Nothing to send";
}
