/* The lists that choose a resolver for each conflict. */
import { addressWith, changeQuery, query } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { card, empty, heading } from "../parts/blocks.js";
import { button, field, input, tabs } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";
import { chooser } from "../parts/filters.js";
import { Draft } from "../resolvers/draft.js";
import { editor, listing } from "../resolvers/editor.js";
import { Trials } from "../resolvers/trial.js";

/** @typedef {{scope: string, lists: RuleList[], volume?: string, draft?: Draft}} Data */

/** In the order in which they are searched. */
const SCOPES = [
    { scope: "personal", label: "Personal", title: "Personal list",
        about: "For the files that this user owns in this volume, at every site." },
    { scope: "site", label: "This site", title: "This site's list",
        about: "One rule a line: a regular expression for the path, then a resolver." },
    { scope: "shipped", label: "Shipped", title: "Shipped list",
        about: "It comes with Banyan, and is searched last." },
];

function currentScope() {
    return SCOPES.find(({ scope }) => scope === query().list) ?? SCOPES[1];
}

/**
 * @param {Status} status
 * @returns {Promise<Data>}
 */
async function loadLists(status) {
    const { scope } = currentScope();
    const volume = query().volume ?? status.volumes[0]?.name;
    if (scope !== "personal") {
        const lists = await get("resolvers", { scope });
        const draft = scope === "site" ? Draft.of({ scope }, lists[0]) : undefined;
        return { scope, lists, volume, draft };
    }
    /** @type {RuleList[]} */
    const lists = volume ? await get("resolvers", { scope, volume }) : [];
    const uid = Number(query().uid ?? lists[0]?.uid);
    const stored = lists.find((list) => list.uid === uid);
    const draft = volume && uid >= 0 ? Draft.of({ scope, volume, uid }, stored) : undefined;
    return { scope, lists, volume, draft };
}

function askForUser() {
    return ask({
        title: "Start a personal list",
        body: field("The user's uid", input("uid", { required: true, pattern: "[0-9]+" })),
        confirm: "Start",
        submit: async ({ uid }) => changeQuery({ uid }),
    });
}

/** @param {Data} data */
function userChooser({ lists, draft }) {
    const uids = [...new Set([...lists.map((list) => list.uid), draft?.name.uid])].map(String);
    return [
        chooser("User", uids.map((uid) => [uid, `User ${uid}`]), String(draft?.name.uid),
            (uid) => changeQuery({ uid })),
        button("Another user…", askForUser),
    ];
}

/** @param {Data} data */
function listCard(data) {
    const { scope, lists, volume, draft } = data;
    const { title, about } = SCOPES.find((each) => each.scope === scope) ?? SCOPES[1];
    if (scope === "personal" && !draft) {
        return h("section.card", empty("resolvers", "Nobody has a personal list",
            "A user's own list is searched before the site's, for the files that the user owns.",
            volume && button("Start one…", askForUser, { class: "primary" })));
    }
    return card(title, scope === "personal" && userChooser(data), h("p.muted", about),
        draft ? editor(draft) : listing(lists[0], { readonly: true }));
}

/** @returns {View<Data>} */
export function resolversView() {
    const trials = new Trials();
    return {
        title: "Resolvers",
        async load(status) {
            const data = await loadLists(status);
            await trials.load(data.volume, data.draft);
            return data;
        },
        render: (data, { volumes }) => [
            heading("Resolvers", "Rules that settle conflicts without asking. The nearest " +
                "ResolveFile is searched first, then these lists from left to right."),
            h("div.toolbar",
                tabs("List", SCOPES.map(({ scope, label }) => ({
                    label, href: addressWith({ list: scope }), isCurrent: scope === data.scope,
                }))),
                volumes.length > 1 && chooser("Volume", volumes.map(({ name }) => [name]),
                    data.volume, (volume) => changeQuery({ volume, uid: null }))),
            h("div.split.wide-first", listCard(data), data.volume && trials.draw()),
        ],
    };
}
