/*
 * The types that the modules share, and the API's replies as far as the pages read them. This
 * file is no module, which makes them global; no page loads it.
 */

/** @typedef {string | number | boolean | null | undefined | object} Child What h() takes. */
/** @typedef {Record<string, any>} Properties */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Fields */
/** @typedef {"good" | "info" | "warn" | "bad"} Tone */
/** @typedef {() => Promise<unknown>} Action A string that it returns is shown to the user. */

/**
 * @template T
 * @typedef {object} View
 * @property {string} title
 * @property {(status: Status) => Promise<T>} load Called again whenever the site changes.
 * @property {(data: T, status: Status) => Child} render
 * @property {number} [period] Seconds between loads, for what the site does not report as a change.
 */

/** @typedef {{key?: string, view: View<any>, data?: any, error?: Error}} Display */

/**
 * @template T
 * @typedef {{label?: string, head?: Child, style?: string, cell: (item: T) => Child}} Column
 */

/** @typedef {{volume: string, hash: string, size: number, name: string}} Source Of a content. */

/**
 * @typedef {object} Status
 * @property {string} site
 * @property {string} version
 * @property {boolean} online
 * @property {{nfs: string, peer: string}} addresses
 * @property {Volume[]} volumes
 * @property {Peer[]} peers
 * @property {string[]} alerts
 * @property {{total_bytes: number, free_bytes: number, used_bytes: number}} disk
 * @property {Transfer[]} transfers
 */

/**
 * @typedef {object} Volume
 * @property {string} name
 * @property {string} policy
 * @property {boolean} block_conflicts
 * @property {string} exports
 * @property {string} local_names
 * @property {number} objects
 * @property {number} stored_bytes
 * @property {number} history_bytes
 * @property {number} open_conflicts
 * @property {{automatic: number, conflicts: Record<string, Record<string, number>>}} counts
 * @property {string[]} members
 * @property {string[]} storing_members
 * @property {string[]} read_only_members
 * @property {string[]} on_demand_members
 */

/**
 * @typedef {object} Peer
 * @property {string} id
 * @property {string} name
 * @property {boolean} connected
 * @property {boolean} paused
 * @property {boolean} [off_schedule]
 * @property {string[]} addresses
 * @property {string[]} volumes
 * @property {number} backlog
 * @property {string | null} problem
 * @property {string | null} last_seen
 */

/** @typedef {{volume: string, site: string, done_bytes: number, total_bytes: ?number}} Transfer */

/**
 * @typedef {object} Activity
 * @property {number} step
 * @property {{time: string, updates: number, conflicts: number}[]} points
 */

/**
 * @typedef {object} Conflict
 * @property {string} id
 * @property {string} revision
 * @property {string} volume
 * @property {"update" | "name" | "remove" | "move" | "cycle"} kind
 * @property {string} path
 * @property {"open" | "resolved"} state
 * @property {string[]} sites
 * @property {string} detected
 * @property {Side[]} versions
 * @property {{size: number, hash: string} | null} ancestor
 * @property {ResolverRun[]} [resolvers]
 * @property {boolean} [waiting]
 * @property {boolean} [undone]
 * @property {string} [outcome]
 * @property {string} [kept]
 * @property {{site: string, uid: number, time: string, resolver?: string} | null} [resolved_by]
 */

/**
 * @typedef {object} Side
 * @property {string} site
 * @property {number} uid
 * @property {string | null} user
 * @property {string} time
 * @property {string} path
 * @property {number | null} size
 * @property {string | null} hash
 * @property {string | null} type
 * @property {string} [target]
 * @property {boolean} [removed]
 * @property {string | null} [from]
 * @property {boolean} [holds]
 */

/** @typedef {{total: number, conflicts: Conflict[]}} ConflictPage */

/**
 * @typedef {object} ResolverRun
 * @property {string | null} resolver
 * @property {string} source
 * @property {number} line
 * @property {"resolved" | "declined" | "failed" | "error"} outcome
 * @property {string | null} message
 * @property {string | null} output
 * @property {string} time
 */

/** @typedef {{scope: string, volume?: string, uid?: number}} ListName */
/** @typedef {{uid: ?number, text: string, errors: {line: number, message: string}[]}} RuleList */
/** @typedef {{source: string, line: number, rule: string, resolver: string, note: ?string}} Rule */

/**
 * @typedef {object} Explanation
 * @property {Rule[]} rules
 * @property {{source: string, line: number, message: string}[]} errors
 */

/**
 * @typedef {object} Entry
 * @property {string} name
 * @property {string} handle
 * @property {string} type
 * @property {number} mode
 * @property {number} uid
 * @property {number} gid
 * @property {number} size
 * @property {number} links
 * @property {string} mtime
 * @property {string} [target]
 * @property {boolean} [graft]
 */

/** @typedef {{version: string, site: string, uid: number, size: number, hash: string}} Version */
/** @typedef {Version & {from: string, until: string | null}} PastVersion */

/**
 * @typedef {object} Stat
 * @property {string | null} conflict
 * @property {boolean} pinned
 * @property {boolean} [stored]
 * @property {string[]} [holders]
 * @property {string | null} [warning]
 * @property {(Version & {shown: boolean, vector: Record<string, number>})[]} versions
 */

/**
 * @typedef {object} Graft
 * @property {string} volume
 * @property {string} path
 * @property {string} target
 * @property {"member" | "visiting" | "idle" | "closed"} state
 * @property {{site: string}[]} locations
 * @property {string | null} problem
 */

/**
 * @typedef {object} Forecast
 * @property {{seconds: number, sites: number, updates_per_day: number, conflicts_per_day: number,
 *     interval_seconds: number | null}} measured
 * @property {number | null} expected_per_day
 * @property {number[]} intervals
 * @property {{sites: number, conflicts_per_day: number[]}[]} curves
 * @property {string | null} note
 * @property {string[]} assumptions
 */

/**
 * @typedef {object} Mail
 * @property {boolean} enabled
 * @property {string | null} problem
 * @property {Record<string, string>} settings
 * @property {string[]} locked
 * @property {boolean} has_password
 * @property {{user: string, address: string}[]} addresses
 * @property {string[]} address_problems
 * @property {Letter[]} queue
 */

/**
 * @typedef {object} Letter
 * @property {string} id
 * @property {string | null} to
 * @property {string} subject
 * @property {"gathering" | "retrying" | "failed" | "standby" | "unaddressed"} state
 * @property {string} since
 * @property {string | null} next_attempt
 * @property {string | null} error
 */

/**
 * @typedef {object} Pins
 * @property {string} volume
 * @property {"all" | "some" | "none"} store
 * @property {{path: string, pinned: boolean}[]} rules
 * @property {"ready" | "fetching" | "waiting"} state
 * @property {string | null} problem
 * @property {number} stored_files
 * @property {number} stored_bytes
 * @property {number} missing_files
 * @property {number} missing_bytes
 * @property {number} unconfirmed_files
 * @property {number} cache_bytes
 * @property {number} cache_limit
 */

/**
 * @typedef {object} Holdings
 * @property {number} single_files
 * @property {number} unheld_files
 * @property {{path: string, holders: string[]}[]} at_risk
 * @property {Record<string, {files: number, bytes: number}>} sites
 */
