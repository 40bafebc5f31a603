/* The volumes that this site has. */
import { addressOf } from "../core/address.js";
import { h } from "../core/dom.js";
import { bytes, number } from "../core/words.js";
import { badge, empty, heading, link, table } from "../parts/blocks.js";
import { button } from "../parts/controls.js";
import { PAGE_SIZE, pageOffset, pager } from "../parts/pager.js";
import { askToJoin } from "../volume/membership.js";
import { askToCreate } from "../volume/settings.js";

/** @param {Volume} volume */
export function openConflicts({ name: volume, open_conflicts: open }) {
    return open === 0 ? "None"
        : link(addressOf(["conflicts"], { volume }), badge(`${number(open)} open`, "warn"));
}

/** @param {Volume[]} volumes */
export function volumeTable(volumes) {
    return table(volumes, (volume) => volume.name, [
        { label: "Volume", style: "lead",
            cell: ({ name }) => link(addressOf(["volumes", name]), name) },
        { label: "Sites", cell: ({ members }) => members.join(", ") },
        { label: "Conflicts", cell: openConflicts },
        { label: "Objects", style: "figure", cell: ({ objects }) => number(objects) },
        { label: "Stored", style: "figure", cell: (volume) => bytes(volume.stored_bytes) },
        { label: "History", style: "figure", cell: (volume) => bytes(volume.history_bytes) },
    ]);
}

export function noVolumes() {
    return h("section.card", empty("volume", "No volume yet",
        "A volume is a tree of files that clients mount and sites keep in step.",
        button("Join a volume…", askToJoin),
        button("Create a volume…", askToCreate, { class: "primary" })));
}

/** @returns {View<null>} */
export function volumesView() {
    return {
        title: "Volumes",
        load: async () => null,
        render(_, { volumes }) {
            const offset = pageOffset(volumes.length);
            return [
                heading("Volumes", "The trees of files that this site serves.",
                    volumes.length > 0 && [button("Join a volume…", askToJoin),
                        button("Create a volume…", askToCreate, { class: "primary" })]),
                volumes.length === 0 ? noVolumes() : h("section.card",
                    volumeTable(volumes.slice(offset, offset + PAGE_SIZE)), pager(volumes.length)),
            ];
        },
    };
}
