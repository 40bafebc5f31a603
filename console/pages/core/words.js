/* Numbers, times and names as a person reads them. */

const LOCALE = "en";

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const TIME_UNITS = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];

const relative = new Intl.RelativeTimeFormat(LOCALE);
const conjunction = new Intl.ListFormat(`${LOCALE}-GB`);
const digits = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 3 });
const grouped = new Intl.NumberFormat(LOCALE);
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @param {number} value */
export function number(value) {
    return (Number.isInteger(value) ? grouped : digits).format(value);
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun, plural = `${noun}s`) {
    return `${number(amount)} ${amount === 1 ? noun : plural}`;
}

/** @param {number} size */
export function bytes(size) {
    const units = ["KiB", "MiB", "GiB", "TiB", "PiB"];
    const power = Math.min(units.length, Math.floor(Math.log2(Math.max(size, 1)) / 10));
    return power === 0 ? count(size, "byte")
        : `${digits.format(size / 1024 ** power)} ${units[power - 1]}`;
}

/** @param {number} seconds */
function unitOf(seconds) {
    return TIME_UNITS.find(([, length]) => Math.abs(seconds) >= length) ?? TIME_UNITS[3];
}

/** @param {number} seconds */
export function duration(seconds) {
    const [unit, length] = unitOf(seconds);
    return count(Number((seconds / length).toPrecision(2)), unit);
}

/** @param {string} time */
export function ago(time) {
    const seconds = (Date.parse(time) - Date.now()) / 1000;
    const [unit, length] = unitOf(seconds);
    const isNow = seconds > -60 && seconds < 1;
    return isNow ? "just now" : relative.format(Math.trunc(seconds / length), unit);
}

/** @param {string} time */
export function date(time) {
    return calendar.format(new Date(time));
}

/** @param {string[]} words */
export function list(words) {
    return conjunction.format(words);
}

/**
 * The daemon's messages start in lower case and have no full stop.
 * @param {string} message
 */
export function sentence(message) {
    return message.charAt(0).toUpperCase() + message.slice(1) + (/[.?!]$/.test(message) ? "" : ".");
}

/**
 * Spells out the characters that would hide or reorder the rest of a name.
 * @param {string} name
 */
export function visible(name) {
    return name.replace(/[\p{Cc}\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu,
        (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** @param {string} path */
export function baseName(path) {
    return path.slice(path.lastIndexOf("/") + 1);
}

/** @param {string} path */
export function parentOf(path) {
    return path.slice(0, path.lastIndexOf("/")) || "/";
}

/**
 * @param {string} directory
 * @param {string} name
 */
export function pathIn(directory, name) {
    return `${directory.replace(/\/$/, "")}/${name}`;
}

/** @param {{uid: number, user?: string | null}} author */
export function userOf(author) {
    return author.user ?? `user ${author.uid}`;
}

/**
 * @template T
 * @param {T[]} items
 * @param {(item: T) => number} measure
 */
export function sum(items, measure) {
    return items.reduce((total, item) => total + measure(item), 0);
}
