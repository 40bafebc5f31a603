/* Who is told of conflicts, and how the messages are getting on. */
import { get, post } from "../core/api.js";
import { h } from "../core/dom.js";
import { sentence } from "../core/words.js";
import { badge, card, heading, moment, name, notice, table } from "../parts/blocks.js";
import { button, field, form, input, select } from "../parts/controls.js";
import { PAGE_SIZE, pageOffset, pager } from "../parts/pager.js";

/** @typedef {Record<string, string>} Values */

/** @type {Record<Letter["state"], [string, Tone | ""]>} */
const STATES = {
    gathering: ["Gathering", "info"],
    retrying: ["Retrying", "warn"],
    failed: ["Refused", "bad"],
    standby: ["Left to another site", ""],
    unaddressed: ["No address", "warn"],
};

const TLS_CHOICES = [["auto", "Required, except to loopback"], ["required", "Required"],
    ["off", "Off"]];

/** @type {{key: string, label: string, hint: string, choices?: string[][]}[]} */
const SETTINGS = [
    { key: "server", label: "Server", hint: "HOST:PORT. Without one, no mail is sent." },
    { key: "tls", label: "Encryption", hint: "By STARTTLS.", choices: TLS_CHOICES },
    { key: "user", label: "User", hint: "If the server wants a login." },
    { key: "from", label: "Sender", hint: "The address that messages come from." },
    { key: "admin", label: "Administrator", hint: "Gets alerts, and mail for users without one." },
    { key: "domain", label: "Domain", hint: "Users without an address get user@domain." },
    { key: "delay", label: "Delay", hint: "Conflicts within this time make one message." },
    { key: "grace", label: "Grace period", hint: "Until another site's mail is taken over." },
    { key: "peer_away", label: "Peer away", hint: "How long until the administrator is told." },
    { key: "ca_file", label: "Certificate authorities", hint: "A file, in place of the system's." },
];

/** @param {Mail} mail */
function settingsCard({ settings, locked, has_password: hasPassword }) {
    const save = async (/** @type {Values} */ { password, ...values }) => {
        const changed = Object.entries(values).filter(([key, value]) => value !== settings[key]);
        if (password || (hasPassword && values.user === "")) {
            changed.push(["password", password]);
        }
        await post("mail/settings", Object.fromEntries(changed));
        return "The settings are saved.";
    };
    const fields = SETTINGS.map(({ key, label, hint, choices }) => {
        const disabled = locked.includes(key);
        return field(label, choices ? select(key, choices, settings[key], { disabled })
            : input(key, { value: settings[key], disabled }),
        disabled ? "Fixed on the daemon's command line." : hint);
    });
    const password = field("Password", input("password", {
        type: "password", autocomplete: "new-password", disabled: locked.includes("password"),
    }), hasPassword ? "One is stored. Leave this empty to keep it." : "None is stored.");
    return card("Settings", null, form(save, { class: "stack" },
        h("div.fields", fields.slice(0, 3), password, fields.slice(3)),
        h("div.row", h("button.button.primary", "Save the settings"))));
}

/** @param {Mail} mail */
function testCard({ enabled, settings }) {
    const send = async (/** @type {Values} */ { address }) => {
        const { server, answer, tls } = await post("mail/test", { address });
        return `${server} took the message${tls ? " over TLS" : ""}: ${answer}`;
    };
    return card("Test message", null,
        h("p.muted", "Sends one message with the saved settings, and shows the server's answer."),
        form(send, { class: "inline" },
            field("To", input("address", { required: true, value: settings.admin })),
            h("button.button", { disabled: !enabled }, "Send a test")));
}

/** @param {Mail} mail */
function addressesCard({ addresses, address_problems: problems }) {
    const remove = (/** @type {string} */ user) => post("mail/addresses", { user, address: "" });
    return card("Addresses", null,
        h("div.stack", problems.map((problem) => notice("warn", sentence(problem))),
            addresses.length === 0
                ? h("p.muted", "Mail goes to a file's owner, and to those who wrote its versions.")
                : table(addresses, ({ user }) => user, [
                    { label: "User", style: "lead", cell: ({ user }) => name(user) },
                    { label: "Address", cell: ({ address }) => name(address) },
                    { style: "figure", cell: ({ user }) =>
                        button("Remove", () => remove(user), { class: "small quiet" }) },
                ])),
        form((values) => post("mail/addresses", values), { class: "inline" },
            field("User name or uid", input("user", { required: true })),
            field("Address", input("address", { required: true })),
            h("button.button", "Add")));
}

/** @param {Letter} letter */
function describeState({ state, error, next_attempt: next }) {
    return [badge(...STATES[state]), error && h("small", sentence(error)),
        next && h("small", "Next try: ", moment(next))];
}

/** @param {Letter} letter */
function letterActions({ id }) {
    return h("div.row.end",
        button("Send now", () => post("mail/retry", { id }), { class: "small" }),
        button("Drop", () => post("mail/drop", { id }), { class: "small quiet" }));
}

/** @param {Mail} mail */
function queueCard({ queue }) {
    const offset = pageOffset(queue.length);
    return card("Queue", queue.length > 1 && button("Retry all", () => post("mail/retry")),
        queue.length === 0 ? h("p.muted", "No message is waiting.")
            : table(queue.slice(offset, offset + PAGE_SIZE), ({ id }) => String(id), [
                { label: "Message", style: "lead", cell: ({ subject, to }) =>
                    [name(subject), h("small", to ? ["To ", name(to)] : "To nobody yet")] },
                { label: "State", cell: describeState },
                { label: "Since", cell: ({ since }) => moment(since) },
                { cell: letterActions },
            ]),
        pager(queue.length));
}

/** @returns {View<Mail>} */
export function mailView() {
    return {
        title: "Mail",
        period: 2,
        load: () => get("mail"),
        render: (mail) => [
            heading(["Mail", mail.enabled ? badge("On", "good") : badge("Off")],
                "Each person gets one message for each conflict that needs them."),
            mail.problem && notice(mail.enabled ? "bad" : "info", sentence(mail.problem)),
            queueCard(mail),
            settingsCard(mail),
            h("div.columns", addressesCard(mail), testCard(mail)),
        ],
    };
}
