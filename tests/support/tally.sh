#!/usr/bin/env bash
# tally.sh BUILD_DIRECTORY MAKE_STATUS
# Counts the cases in the logs that `make check` left, shows what failed, and fails if anything did.
# A case is a test of cmocka's, a line of TAP, or else a whole program.
set -euo pipefail
passed=0
failed=0

# Prints how many cases of a log passed and failed. cmocka names each failure again at the end.
count_cases() {
    awk '/^\[ RUN +\]/ { running = 1 }
         /^\[ +OK \]/ || /^ok / { good++; running = 0 }
         (running && /^\[ +FAILED +\]/) || /^not ok / { bad++; running = 0 }
         END { print good + 0, bad + 0 }' "$1"
}

while read -r result_file; do
    log=${result_file%.trs}.log
    result=$(sed -n 's/^:global-test-result: *//p' "$result_file")
    read -r good bad < <(count_cases "$log")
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
