/* Is everything safe and in sync? One answer, then each thing that stands in its way. */
import { addressOf } from "../core/address.js";
import { h } from "../core/dom.js";
import { count, list, sentence, sum } from "../core/words.js";
import { icon } from "../parts/icons.js";
import { linkState } from "../parts/links.js";

/**
 * @typedef {{tone: Tone, title: string, detail: string, href?: string, action?: string}} Finding
 */

/** @type {Tone[]} */
const GRAVEST_FIRST = ["bad", "warn", "info", "good"];

/** @type {Record<string, [Tone, string, string] | undefined>} By the label of a link's state. */
const LINK_FINDINGS = {
    Failing: ["bad", "Syncing fails with", "The link is up, but changes do not get through."],
    Unreachable: ["warn", "Out of touch with", "Changes wait here until the link is back."],
    Paused: ["warn", "Syncing is paused with", "Changes wait here until you resume."],
    "Outside its schedule": ["info", "Not scheduled to sync now with", "Changes wait here."],
    Syncing: ["info", "Syncing with", "Changes are on their way."],
};

/**
 * @param {Status} status
 * @returns {Finding[]}
 */
function aboutLinks(status) {
    const remedy = { href: "#/sites", action: "See the sites" };
    if (!status.online) {
        return [{ tone: "warn", title: "This site is offline", ...remedy,
            detail: "Changes wait here until it goes online." }];
    }
    return Object.entries(LINK_FINDINGS).flatMap(([label, finding]) => {
        const peers = status.peers.filter((peer) => linkState(peer, status).label === label);
        const names = peers.length > 3 ? `${peers.length} sites`
            : list(peers.map((peer) => peer.name));
        return finding && peers.length > 0
            ? { tone: finding[0], title: `${finding[1]} ${names}`, detail: finding[2], ...remedy }
            : [];
    });
}

/**
 * @param {Status} status
 * @returns {Finding[]}
 */
function aboutConflicts({ volumes }) {
    const open = sum(volumes, (volume) => volume.open_conflicts);
    return open === 0 ? [] : [{
        tone: "warn",
        title: `${count(open, "conflict waits", "conflicts wait")} for a decision`,
        detail: "Every version is kept meanwhile.",
        href: "#/conflicts",
        action: "Review",
    }];
}

/**
 * @param {Status} status
 * @returns {Finding[]}
 */
function aboutCopies({ volumes }) {
    const lone = volumes.filter((volume) => volume.storing_members.length < 2);
    return lone.length === 0 ? [] : [{
        tone: "warn",
        title: `${lone.length > 1 ? `${lone.length} volumes have` : `${lone[0].name} has`} ` +
            "no second full copy",
        detail: "Fewer than two sites store everything, so losing one could lose files.",
        href: addressOf(["volumes", lone[0].name]),
        action: "Open the volume",
    }];
}

/**
 * @param {Status} status
 * @returns {Finding}
 */
function allIsWell({ volumes, peers }) {
    return volumes.length === 0
        ? { tone: "info", title: "Welcome to Banyan", href: "#/volumes", action: "Get started",
            detail: "Create a volume, or join one that another site has." }
        : { tone: "good", title: "Everything is safe and in sync",
            detail: `All ${peers.length + 1} sites have every change, and no conflict is open.` };
}

/** @param {Finding} finding */
function drawFinding({ tone, title, detail, href, action }) {
    return h("li", { class: tone }, icon(tone), h("div", h("strong", title), h("p", detail)),
        href && h("a.button", { href }, action));
}

/** @param {Status} status */
export function verdict(status) {
    /** @type {Finding[]} */
    const alerts = status.alerts.map((alert) =>
        ({ tone: "bad", title: "This site needs attention", detail: sentence(alert) }));
    const findings = [alerts, aboutConflicts(status), aboutLinks(status), aboutCopies(status)]
        .flat()
        .sort((one, other) => GRAVEST_FIRST.indexOf(one.tone) - GRAVEST_FIRST.indexOf(other.tone));
    return h("ul.verdict", (findings.length > 0 ? findings : [allIsWell(status)]).map(drawFinding));
}
