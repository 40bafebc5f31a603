#!/usr/bin/env bash
# tally.sh BUILD_DIRECTORY MAKE_STATUS
# Counts the cases in the logs that `make check` left, shows what failed, and fails if anything did.
# A case is a test of cmocka's, a line of TAP, or else a whole program.
set -euo pipefail
passed=0
failed=0

count_cases() {
    { grep --text -E "$1" "$2" || true; } | sort -u | wc -l
}

while read -r result_file; do
    log=${result_file%.trs}.log
    result=$(sed -n 's/^:global-test-result: *//p' "$result_file")
    good=$(count_cases '^(\[ +OK \]|ok )' "$log")
    bad=$(count_cases '^(\[ +FAILED +\] [^ ]+$|not ok )' "$log")
    if [[ $result == PASS && $bad == 0 ]]; then
        passed=$((passed + (good > 0 ? good : 1)))
    elif [[ $result == SKIP && -z ${CI:-} ]]; then
        printf '\n*** SKIPPED, so this run proves less: %s\n' "$log"
        tail -n 5 "$log"
    else
        printf '\n*** %s: %s\n' "${result:-UNFINISHED}" "$log"
        { grep --text -Ev '^\[ +(RUN|OK) +\]' "$log" || true; } | tail -n 100
        passed=$((passed + good))
        failed=$((failed + (bad > 0 ? bad : 1)))
    fi
done < <(find "$1" -name '*.trs' | sort)

if ((failed == 0 && ($2 != 0 || passed == 0))); then
    printf '\n*** The build or lint failed, or no test ran; see above.\n'
    failed=1
fi
echo "$passed passed, $failed failed"
((failed == 0))
