/* Line icons on a 24 by 24 grid. */
import { h } from "../core/dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18";

const PATHS = {
    overview: "M4 4h7v9H4zM15 4h5v5h-5zM15 13h5v7h-5zM4 17h7v3H4z",
    conflicts: "M12 21v-7L5 7V3M12 14l7-7V3M2.5 5.5L5 3l2.5 2.5M16.5 5.5L19 3l2.5 2.5",
    orphanage: "M3 5h18v4H3zM5 9v10h14V9M10 13h4",
    directory: "M3 5h6l2 3h10v11H3z",
    file: "M6 3h8l5 5v13H6zM14 3v5h5",
    link: "M6 18v-5a4 4 0 0 1 4-4h9M15 5l4 4l-4 4",
    resolvers: "M4 6h16M4 12h8M4 18h6M14 16l3 3l4-6",
    site: "M4 4h16v7H4zM4 13h16v7H4zM8 7.5h.01M8 16.5h.01",
    volume: "M5 6c0-4 14-4 14 0s-14 4-14 0v12c0 4 14 4 14 0V6M5 12c0 4 14 4 14 0",
    mail: "M3 5h18v14H3zM3 7l9 6l9-6",
    good: `${RING}M8 12.5l3 3l5-6`,
    info: `${RING}M12 11v5M12 8h.01`,
    warn: "M12 4l9 16H3zM12 10v4M12 17h.01",
    bad: `${RING}M12 7.5V13M12 16.5h.01`,
    search: "M11 4a7 7 0 1 0 0 14a7 7 0 0 0 0-14M16 16l5 5",
};

/** @param {keyof PATHS} name */
export function icon(name) {
    return h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" },
        h("path", { d: PATHS[name] }));
}
