/* A volume's settings, when it is made and afterwards. */
import { addressOf } from "../core/address.js";
import { post } from "../core/api.js";
import { h } from "../core/dom.js";
import { card } from "../parts/blocks.js";
import { copyable, field, form, input, option, select } from "../parts/controls.js";
import { ask } from "../parts/dialog.js";

const POLICIES = [["review", "Waits for a person"], ["keep-both", "Keeps both versions"]];

/** @param {Volume} [volume] */
function conflictFields(volume) {
    return [
        field("A conflict that no resolver settles",
            select("policy", POLICIES, volume?.policy ?? "review")),
        option("block_conflicts", "Block files in conflict", volume?.block_conflicts ?? false,
            "They cannot be opened under their own name until the conflict is settled."),
    ];
}

/** @param {Record<string, string>} values */
function parametersOf(values) {
    return { ...values, block_conflicts: Boolean(values.block_conflicts) };
}

export function askToCreate() {
    return ask({
        title: "Create a volume",
        body: [
            field("Name", input("volume", { required: true }), "Clients mount it as /NAME."),
            conflictFields(),
        ],
        confirm: "Create",
        async submit(values) {
            await post("volumes/create", parametersOf(values));
            location.assign(addressOf(["volumes", values.volume]));
            return `Created ${values.volume}.`;
        },
    });
}

/** @param {Volume} volume */
export function settingsCard(volume) {
    const save = async (/** @type {Record<string, string>} */ values) => {
        await post("volumes/set", { ...parametersOf(values), volume: volume.name });
        return "The settings are saved.";
    };
    return card("Settings", null, form(save, { class: "stack" },
        conflictFields(volume),
        field("Names that stay on the site that made them",
            input("local_names", { value: volume.local_names, class: "code" }),
            "Patterns with spaces between them, such as .DS_Store *.swp node_modules"),
        h("div.row", h("button.button", "Save the settings"))));
}

/**
 * @param {string} volume
 * @param {string} address Where the site listens for NFS.
 */
function mountCommand(volume, address) {
    const [, host, port] = /^(.*):(\d+)$/.exec(address) ?? [];
    const server = ["0.0.0.0", "[::]"].includes(host) ? "127.0.0.1" : host;
    const protocol = server?.startsWith("[") ? "tcp6" : "tcp";
    return `sudo mount -t nfs -o vers=3,proto=${protocol},port=${port},mountport=${port},` +
        `mountproto=${protocol},nolock ${server}:/${volume} /mnt/${volume}`;
}

/**
 * @param {Volume} volume
 * @param {Status} status
 */
export function exportCard({ name: volume, exports }, status) {
    const save = async (/** @type {Record<string, string>} */ values) => {
        await post("volumes/set", { volume, exports: values.exports });
        return "The export list is saved, and applies at once.";
    };
    return card("Mounting", null,
        copyable("Command for Linux", mountCommand(volume, status.addresses.nfs)),
        form(save, { class: "stack" },
            field("Export list: who may mount it from this site",
                input("exports", { value: exports, placeholder: "loopback", class: "code" }),
                "For example: loopback 192.0.2.0/24 192.0.2.7(ro,no_root_squash)"),
            h("div.row", h("button.button", "Save the export list"))));
}
