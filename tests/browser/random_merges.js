/* Runs in the console's page, on its own modules. It throws at the first merge that is wrong. */

let seed = 1;

function below(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

function randomLines(count) {
    return Array.from({ length: count }, () =>
        ["a", "b", "c", "é", "", " "][below(6)] + ["\n", "\n", "\r\n"][below(3)]);
}

function edited(lines) {
    const result = [...lines];
    for (let edits = below(4); edits > 0; edits--) {
        result.splice(below(result.length + 1), below(3), ...randomLines(below(3)));
    }
    return result;
}

/* By dynamic programming, as a check on the shortest path that diff() finds. */
function commonLength(left, right) {
    let row = Array(right.length + 1).fill(0);
    for (const line of left) {
        const next = [0];
        right.forEach((other, index) =>
            next.push(line === other ? row[index] + 1 : Math.max(row[index + 1], next[index])));
        row = next;
    }
    return row[right.length];
}

function expect(actual, expected, what) {
    if (String(actual) !== String(expected)) {
        throw new Error(`${what}, at seed ${seed}: ${actual} is not ${expected}`);
    }
}

async function checkRandomMerges(rounds) {
    const load = (name) => import(new URL(`text/${name}.js`, location.href));
    const [{ origins }, { decode, encode }, { Merge }] =
        await Promise.all(["diff", "encoding", "merge"].map(load));
    const forms = [["UTF-8", false], ["UTF-8", true], ["UTF-16BE", true], ["8-bit", false]];
    let round = 0;
    for (; round < rounds; round++) {
        const base = randomLines(below(12));
        const sides = Array.from({ length: 2 + below(2) }, () => edited(base));
        const kept = origins(base, sides[0]).filter((origin) => origin >= 0);
        expect(kept.length, commonLength(base, sides[0]), "the diff is not the shortest");

        const [encoding, hasMark] = forms[below(forms.length)];
        const [ancestor, ...versions] = [base, ...sides].map((lines) =>
            encode({ text: lines.join("") + ["", "end"][below(2)], encoding, hasMark }));
        const texts = versions.map((version) => decode(version));
        const merge = new Merge(below(4) ? decode(ancestor) : null, texts);
        versions.forEach((version, source) => {
            for (const region of merge.regions) {
                const typed = region.sides[source].join("").replaceAll("\r\n", "\n");
                merge.choices.set(region, { source, typed: below(2) ? typed : undefined });
            }
            expect(merge.bytes(), version, "picking one side throughout changed it");
        });
        const alone = new Merge(decode(ancestor), [decode(ancestor), texts[0]]);
        expect(alone.bytes(), versions[0], "a change at one side alone was not taken");
    }
    return round;
}
