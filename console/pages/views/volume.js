/* One volume. */
import { addressOf } from "../core/address.js";
import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { bytes, number } from "../core/words.js";
import { badge, card, facts, heading, link } from "../parts/blocks.js";
import { button } from "../parts/controls.js";
import { forecastCard } from "../volume/forecast.js";
import { graftsCard } from "../volume/grafts.js";
import { askToLeave, inviteButton } from "../volume/membership.js";
import { exportCard, settingsCard } from "../volume/settings.js";
import { holdingsCard, pinsCard } from "../volume/storage.js";
import { syncButton } from "./sites.js";
import { openConflicts } from "./volumes.js";

/**
 * @param {Volume} volume
 * @param {Status} status
 */
function members(volume, status) {
    return h("ul.members", volume.members.map((site) => h("li.row", site,
        site === status.site && badge("This site"),
        volume.read_only_members.includes(site) && badge("Read-only", "info"),
        volume.on_demand_members.includes(site) && badge("On demand", "info"))));
}

/**
 * @param {Volume} volume
 * @param {Status} status
 */
function summary(volume, status) {
    return h("section.card", facts([
        ["Members", members(volume, status)],
        ["Conflicts", openConflicts(volume)],
        ["Objects", number(volume.objects)],
        ["Stored here", bytes(volume.stored_bytes)],
        ["History", bytes(volume.history_bytes)],
    ]));
}

/**
 * @typedef {object} Data
 * @property {Volume} volume
 * @property {Graft[]} grafts
 * @property {Pins} pins
 * @property {Holdings} holdings
 * @property {Forecast} forecast
 */

/**
 * @param {Data} data
 * @param {Status} status
 * @param {Action} recount
 */
function render({ volume, grafts, pins, holdings, forecast }, status, recount) {
    const { name } = volume;
    return [
        h("nav.crumbs", link("#/volumes", "Volumes"), h("span", name)),
        heading(name, null,
            h("a.button", { href: addressOf(["files", name]) }, "Browse the files"),
            syncButton(status, name), inviteButton([volume])),
        summary(volume, status),
        h("div.columns", pinsCard(pins), holdingsCard(name, holdings, recount)),
        h("div.columns", exportCard(volume, status), settingsCard(volume)),
        graftsCard(name, grafts, status),
        forecastCard(forecast),
        card("Leave the volume", button("Leave…", () => askToLeave(volume)),
            h("p.muted", "Deletes this site's copy. The other members go on without it.")),
    ];
}

/**
 * @param {string} name
 * @returns {View<Data>}
 */
export function volumeView(name) {
    const ask = (/** @type {string} */ route) => get(route, { volume: name });
    /** @type {Partial<Data>} What takes the site too much work to ask for at every change. */
    let costly = {};
    const recount = async () => {
        costly = {};
    };
    return {
        title: name,
        period: 5,
        async load(status) {
            const volume = status.volumes.find((each) => each.name === name);
            if (!volume) {
                throw new Error(`this site has no volume “${name}”`);
            }
            const [grafts, pins, holdings, forecast] = await Promise.all([
                ask("grafts"), ask("pins"),
                costly.holdings ?? ask("holdings"), costly.forecast ?? ask("forecast"),
            ]);
            costly = { holdings, forecast };
            return { volume, grafts, pins, holdings, forecast };
        },
        render: (data, status) => render(data, status, recount),
    };
}
