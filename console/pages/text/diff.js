/* Comparing lists of lines, by Myers's "An O(ND) Difference Algorithm and Its Variations". */

/** Beyond so many edits, all between the common start and end counts as one change. */
const EDITS_MAX = 2000;

/**
 * The lines `start` to `end` of the old list became `newStart` to `newEnd` of the new one.
 * @typedef {{start: number, end: number, newStart: number, newEnd: number}} Change
 */

/**
 * How many items both have in common at their start, and then at their end.
 * @param {ArrayLike<string>} before
 * @param {ArrayLike<string>} after
 */
export function commonEnds(before, after) {
    const shorter = Math.min(before.length, after.length);
    let head = 0;
    let tail = 0;
    while (head < shorter && before[head] === after[head]) {
        head++;
    }
    while (head + tail < shorter &&
           before[before.length - 1 - tail] === after[after.length - 1 - tail]) {
        tail++;
    }
    return { head, tail };
}

/**
 * Whether the path at `index` of a round continues the one above it, by an insertion.
 * @param {Int32Array} previous
 * @param {number} index
 */
function inserts(previous, index) {
    return index === 0 || (index < previous.length && previous[index - 1] < previous[index]);
}

/**
 * For each number of edits, how far along `before` each diagonal gets. Index i of round d is the
 * diagonal 2i - d. Returns the rounds before the one that arrives, and the index that does.
 * @param {string[]} before
 * @param {string[]} after
 */
function search(before, after) {
    const rounds = [Int32Array.of(0)];
    for (let edits = 1; edits <= EDITS_MAX; edits++) {
        const previous = rounds[edits - 1];
        const round = new Int32Array(edits + 1);
        for (let index = 0; index <= edits; index++) {
            let x = inserts(previous, index) ? previous[index] : previous[index - 1] + 1;
            let y = x - (2 * index - edits);
            while (x < before.length && y < after.length && before[x] === after[y]) {
                x++;
                y++;
            }
            if (x >= before.length && y >= after.length) {
                return { rounds, index };
            }
            round[index] = x;
        }
        rounds.push(round);
    }
    return null;
}

/**
 * @param {{rounds: Int32Array[], index: number}} path
 * @returns {Change[]}
 */
function retrace({ rounds, index }) {
    /** @type {Change[]} */
    const changes = [];
    for (let edits = rounds.length - 1; edits >= 0; edits--) {
        const added = Number(inserts(rounds[edits], index));
        index -= 1 - added;
        const start = rounds[edits][index];
        const newStart = start - (2 * index - edits);
        const step = { start, end: start + 1 - added, newStart, newEnd: newStart + added };
        const later = changes.at(-1);
        if (later?.start === step.end) {
            Object.assign(later, { start, newStart });
        } else {
            changes.push(step);
        }
    }
    return changes.reverse();
}

/**
 * @param {string[]} before
 * @param {string[]} after
 * @returns {Change[]} In order, with at least one common line between any two.
 */
export function diff(before, after) {
    const { head, tail } = commonEnds(before, after);
    const old = before.slice(head, before.length - tail);
    const fresh = after.slice(head, after.length - tail);
    if (old.length + fresh.length === 0) {
        return [];
    }
    const path = search(old, fresh);
    const whole = { start: 0, end: old.length, newStart: 0, newEnd: fresh.length };
    return (path ? retrace(path) : [whole]).map((change) => ({
        start: head + change.start,
        end: head + change.end,
        newStart: head + change.newStart,
        newEnd: head + change.newEnd,
    }));
}

/**
 * For each line of `after`, its index in `before`, or -1 if it is new.
 * @param {string[]} before
 * @param {string[]} after
 */
export function origins(before, after) {
    const changes = diff(before, after).reverse();
    let shift = 0;
    return after.map((_, index) => {
        let change = changes.at(-1);
        while (change && change.newEnd <= index) {
            shift = change.end - change.newEnd;
            changes.pop();
            change = changes.at(-1);
        }
        return change && change.newStart <= index ? -1 : index + shift;
    });
}
