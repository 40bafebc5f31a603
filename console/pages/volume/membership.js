/* Inviting, joining and leaving. */
import { addressOf } from "../core/address.js";
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { date } from "../core/words.js";
import { button, copyable, field, input, option, select } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";

const LIFETIMES = [["3600", "An hour"], ["86400", "A day"], ["604800", "A week"]];

/** @param {{volume: string, token: string, expires: string}} invitation */
function showInvitation({ volume, token, expires }) {
    ask({
        title: `Invitation to ${volume}`,
        body: [
            h("p", "At the other site, choose “Join a volume” and paste this, or give it to ",
                h("code", "banyan join"), "."),
            copyable("Invitation", token),
            h("small", `It works once, until ${date(expires)}. Keep it secret until then.`),
        ],
    });
}

/** @param {Volume[]} volumes Those to choose from. */
function askToInvite(volumes) {
    return ask({
        title: "Invite a site",
        body: [
            field("Volume", select("volume", volumes.map(({ name }) => [name]), volumes[0].name)),
            field("Valid for", select("lifetime", LIFETIMES, "86400")),
            option("read_only", "Read-only", false,
                "No site accepts changes from it. This suits a backup."),
        ],
        confirm: "Make an invitation",
        submit: async ({ volume, lifetime, read_only }) => showInvitation(await post("invite",
            { volume, lifetime: Number(lifetime), read_only: Boolean(read_only) })),
    });
}

/** @param {Volume[]} volumes */
export function inviteButton(volumes) {
    return button("Invite a site…", () => askToInvite(volumes), { class: "primary" });
}

export function askToJoin() {
    const stores = [["all", "Every file"], ["none", "Only what is pinned or read"]];
    return ask({
        title: "Join a volume",
        body: [
            field("Invitation", input("token", { required: true }),
                "From “Invite a site” at a site that has the volume."),
            field("Store here", select("store", stores, "all"),
                "Either way every name is listed. What is not stored is fetched when it is read."),
        ],
        confirm: "Join",
        async submit({ token, store }) {
            const { volume, site } = await post("join", { token: token.trim(), store });
            location.assign(addressOf(["volumes", volume]));
            return `Joined ${volume} through ${site}.`;
        },
    });
}

/** @param {Volume} volume */
export function askToLeave({ name: volume }) {
    return ask({
        title: `Leave ${volume}?`,
        body: [
            h("p", "This site's copy is deleted, with its history. Other members keep theirs."),
            option("force", "Even if no other site has all of its changes", false,
                "What only this site has is then lost for good."),
            field(`Type “${volume}” to confirm`, input("volume", { required: true })),
        ],
        confirm: "Leave and delete",
        isDangerous: true,
        async submit(values) {
            if (values.volume !== volume) {
                throw new Error("that is not the volume's name");
            }
            await post("volumes/leave", { volume, force: Boolean(values.force) });
            location.assign("#/volumes");
            return `Left ${volume}.`;
        },
    });
}
