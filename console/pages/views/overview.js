/* The first page: is everything safe and in sync? */
import { h } from "../core/dom.js";
import { activityCharts, fetchActivity } from "../overview/activity.js";
import { siteMap, transfers } from "../overview/map.js";
import { automaticShare, diskUse } from "../overview/usage.js";
import { verdict } from "../overview/verdict.js";
import { card, heading, link } from "../parts/blocks.js";
import { syncButton } from "./sites.js";
import { volumeTable } from "./volumes.js";

const VOLUMES_SHOWN = 8;

/** @returns {View<Activity>} */
export function overviewView() {
    return {
        title: "Overview",
        load: fetchActivity,
        render: (activity, status) => [
            heading("Overview", `As the site ${status.site} sees it.`, syncButton(status)),
            verdict(status),
            h("div.columns",
                h("div.stack", siteMap(status), transfers(status)),
                h("div.stack", automaticShare(status), diskUse(status))),
            activityCharts(activity),
            status.volumes.length > 0 &&
                card("Volumes", link("#/volumes", "See all"),
                    volumeTable(status.volumes.slice(0, VOLUMES_SHOWN))),
        ],
    };
}
