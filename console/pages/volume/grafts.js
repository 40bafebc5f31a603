/* Other volumes that appear inside this one. */
import { fileAddress } from "../core/address.js";
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { list, sentence } from "../core/words.js";
import { badge, card, link, name, table } from "../parts/blocks.js";
import { button, field, input, select } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";

/** @type {Record<Graft["state"], [string, Tone | ""]>} */
const STATES = {
    member: ["Stored here", "good"],
    visiting: ["Joined on demand", "info"],
    idle: ["Joined when entered", ""],
    closed: ["Closed to this site", "warn"],
};

/**
 * @param {string} volume
 * @param {Volume[]} others
 */
function askToGraft(volume, others) {
    return ask({
        title: `Graft a volume into ${volume}`,
        body: [
            field("Volume", select("target", others.map((each) => [each.name]), others[0].name),
                `Every member of ${volume} can then reach it.`),
            field("Path", input("path", { required: true, pattern: "/.+" }),
                "Such as /projects. It must not exist yet."),
        ],
        confirm: "Graft",
        async submit(values) {
            await post("grafts/create", { volume, ...values });
            return `Grafted ${values.target}.`;
        },
    });
}

/** @param {Graft} graft */
function askToUngraft({ volume, path, target }) {
    return ask({
        title: "Remove the graft point?",
        body: h("p", name(path), ` goes away at every site. The volume ${target} keeps its files.`),
        confirm: "Remove",
        isDangerous: true,
        submit: () => post("grafts/remove", { volume, path }),
    });
}

/**
 * @param {string} volume
 * @param {Graft[]} grafts
 * @param {Status} status
 */
export function graftsCard(volume, grafts, status) {
    const others = status.volumes.filter((each) => each.name !== volume);
    return card("Grafts",
        button("Graft a volume…", () => askToGraft(volume, others), { disabled: !others.length }),
        grafts.length === 0
            ? h("p.muted", "A graft point puts another volume into this one's tree, so that one " +
                "mount reaches both.")
            : table(grafts, (graft) => graft.path, [
                { label: "Path", style: "lead",
                    cell: ({ path }) => link(fileAddress(volume, path), name(path)) },
                { label: "Volume", cell: ({ target, locations }) =>
                    [target, h("small", `at ${list(locations.map(({ site }) => site))}`)] },
                { label: "State", cell: ({ state, problem }) =>
                    [badge(...STATES[state]), problem && h("small", sentence(problem))] },
                { style: "figure", cell: (graft) =>
                    button("Remove…", () => askToUngraft(graft), { class: "small quiet" }) },
            ]));
}
