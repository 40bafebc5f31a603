/* One conflict: what happened, and every way to settle it. */
import { addressWith, fileAddress, query } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { baseName, count, list, number, parentOf } from "../core/words.js";
import { comparison } from "../conflict/comparison.js";
import { Examination } from "../conflict/examination.js";
import { picker } from "../conflict/picker.js";
import { resolverRuns } from "../conflict/runs.js";
import { askForUpload, askToDiscard, askWhereToRestore } from "../conflict/settle.js";
import { sideCards } from "../conflict/sides.js";
import { ending, KINDS, stateBadge } from "../conflict/story.js";
import { card, heading, link, moment, name, notice } from "../parts/blocks.js";
import { downloadLink } from "../parts/content.js";
import { button, localButton } from "../parts/controls.js";

/** @typedef {import("../conflict/evidence.js").Evidence} Evidence */
/** @typedef {import("../text/merge.js").Merge} Merge */

/**
 * A button that works only while the page shows what the site has.
 * @param {Examination} examination
 * @param {string} label
 * @param {Action} action
 * @param {Properties} [properties]
 */
function offer(examination, label, action, properties) {
    const disabled = examination.isStale() || properties?.disabled;
    return button(label, action, { ...properties, disabled });
}

/**
 * @param {Examination} examination
 * @param {Conflict} seen
 * @param {Conflict} latest
 */
function staleNotice(examination, seen, latest) {
    const changed = latest.versions.filter((side) => !seen.versions.some((old) =>
        old.site === side.site && old.hash === side.hash && old.time === side.time));
    const where = changed.length > 0 ? ` at ${list(changed.map((side) => side.site))}` : "";
    const news = latest.state === seen.state ? `A version changed${where} while this page was open.`
        : `This conflict was ${latest.state === "open" ? "opened again" : "settled"} while ` +
            "this page was open.";
    return notice("warn", [h("strong", news), " What you see is out of date."],
        button("Show what is current", async () => {
            examination.wantsLatest = true;
        }, { class: "primary" }));
}

/**
 * Versions that are all kept get new names, beside the old one.
 * @param {Conflict} conflict
 */
function resultPath({ outcome, path }) {
    return outcome === "kept-both" ? parentOf(path) : path;
}

/**
 * @param {Examination} examination
 * @param {Conflict} conflict
 * @param {ConflictPage} waiting
 */
function endNotice(examination, conflict, { total, conflicts: [next] }) {
    return notice("good", [h("strong", "Settled. "), ending(conflict)],
        ["update", "name"].includes(conflict.kind) && h("a.button",
            { href: fileAddress(conflict.volume, resultPath(conflict)) }, "See the result"),
        offer(examination, "Undo", () => examination.resolve({ action: "undo" })),
        next && h("a.button.primary", { href: `#/conflicts/${next.id}` },
            `Next of ${number(total)} open`));
}

/**
 * @param {Examination} examination
 * @param {Conflict} conflict
 * @param {Side} side
 */
function keepButton(examination, conflict, side) {
    const keep = () => examination.resolve({ action: "keep", site: side.site });
    const restore = () => examination.resolve({ action: "restore" });
    const discard = () => askToDiscard(1, () => examination.resolve({ action: "discard" }));
    const action = conflict.kind !== "remove" ? keep : side.removed ? discard : restore;
    return offer(examination, KINDS[conflict.kind].keep(side), action,
        { class: !side.removed && !isMerging() && "primary" });
}

function isMerging() {
    return query().merge !== undefined;
}

/**
 * @param {Examination} examination
 * @param {Evidence} evidence
 */
function otherWays(examination, { conflict, merge }) {
    const resolve = examination.resolve.bind(examination);
    const { keepBoth } = KINDS[conflict.kind];
    const way = (/** @type {Child} */ control, /** @type {string} */ hint) =>
        h("div.way", control, h("small", hint));
    const edit = () => location.assign(addressWith({ merge: "yes" }));
    return h("div.ways",
        merge?.encoding && way(localButton("Merge by hand", edit),
            "Pick lines from each, and edit them."),
        keepBoth && way(offer(examination, conflict.versions.length > 2 ? "Keep all" : "Keep both",
            () => resolve({ action: "keep-both" })), keepBoth),
        conflict.kind === "remove" && way(
            offer(examination, "Restore to…", () => askWhereToRestore(conflict, resolve)),
            "Bring it back under another path."),
        conflict.versions.some((side) => side.type === "file") && way(
            offer(examination, "Upload a file…", () => askForUpload(conflict, resolve)),
            "Use a version that you made yourself."));
}

function goToUndecided() {
    const next = document.querySelector(".undecided button") ??
        document.querySelector(".comparison > .fold");
    next?.scrollIntoView({ block: "center" });
    /** @type {HTMLElement | null} */ (next)?.focus();
}

/**
 * @param {Examination} examination
 * @param {Merge} merge
 */
function mergeBar(examination, merge) {
    const left = merge.undecided().length;
    const save = async () => {
        await examination.resolve(merge.bytes());
        history.replaceState(null, "", addressWith({ merge: null }));
    };
    return h("div.action-bar",
        h("strong", left > 0 ? `${count(left, "passage")} left to choose` : "Ready to save"),
        h("div.row",
            h("a.button.quiet", { href: addressWith({ merge: null }) }, "Cancel"),
            left > 0 && localButton("Next", goToUndecided),
            offer(examination, "Save the merge", save, { class: "primary", disabled: left > 0 })));
}

/**
 * @param {Evidence} evidence
 * @param {boolean} isEditing
 */
function changes({ conflict, ancestor, merge }, isEditing) {
    return merge && card(isEditing ? "Merge by hand" : "What differs",
        ancestor && !ancestor.problem && downloadLink(ancestor.source, "Download the ancestor"),
        !merge.hasAncestor && h("p.muted", "There is no common ancestor to compare with, so the " +
            "versions are compared with each other."),
        !merge.encoding && h("p.muted", "The versions are in different encodings, so their " +
            "lines cannot be mixed. Keep one, or upload a merged file."),
        comparison(merge, conflict.versions,
            (region) => isEditing && picker(merge, region, conflict.versions)));
}

/**
 * @param {Examination} examination
 * @param {{evidence: Evidence, latest: Conflict, waiting: ConflictPage}} data
 * @param {Status} status
 */
function render(examination, { evidence, latest, waiting }, status) {
    const { conflict, merge } = evidence;
    const isOpen = conflict.state === "open";
    const edited = isOpen && isMerging() && merge?.encoding ? merge : null;
    const retry = () => examination.resolve({ action: "retry" });
    const news = examination.isStale() ? staleNotice(examination, conflict, latest)
        : !isOpen && endNotice(examination, conflict, waiting);
    return [
        h("nav.crumbs", link("#/conflicts", "Conflicts"), h("span", KINDS[conflict.kind].label)),
        heading([name(baseName(conflict.path)), stateBadge(conflict)],
            [name(`${conflict.volume}:${conflict.path}`), " · found ", moment(conflict.detected)]),
        news && h("div.sticky", news),
        h("p.story", KINDS[conflict.kind].story(conflict),
            isOpen ? " Nothing is lost, and you can undo what you choose."
                : " Below is how it began."),
        sideCards(evidence, status, (side) => keepButton(examination, conflict, side)),
        isOpen && !edited && otherWays(examination, evidence),
        changes(evidence, edited !== null),
        resolverRuns(latest, isOpen && offer(examination, "Retry resolvers", retry)),
        edited && mergeBar(examination, edited),
    ];
}

/**
 * @param {string} id
 * @returns {View<Parameters<typeof render>[1]>}
 */
export function conflictView(id) {
    const examination = new Examination(id);
    return {
        title: "Conflict",
        async load() {
            const data = await examination.load();
            this.title = baseName(data.latest.path);
            const waiting = data.evidence.conflict.state === "open" ? { total: 0, conflicts: [] }
                : await get("conflicts/search", { state: "open", limit: 1 });
            return { ...data, waiting };
        },
        render: (data, status) => render(examination, data, status),
    };
}
