#!/usr/bin/env bash
# run.sh BUILD_DIRECTORY [TEST...]
# Builds the daemon and the concurrent tests with ThreadSanitizer there, and runs them.
set -euo pipefail
here=$(realpath "$(dirname "$0")")
source=$(realpath "$here/../../..")
mkdir -p "$1"
cd "$1"
tests=("${@:2}")
if ((${#tests[@]} == 0)); then
    tests=(
        store/test_threads store/test_commit nfs/test_connections nfs/test_flushes
        nfs/test_durability sync/test_pull selective/test_selective grafts/test_grafts
        console/test_overview mail/test_mail faults/test_shutdown faults/test_network
    )
fi

if [[ ! -f Makefile ]]; then
    "$source/configure" --quiet CFLAGS='-g1 -Og -fsanitize=thread' LDFLAGS=-fuse-ld=mold
fi
read -ra glib_flags < <(pkg-config --cflags glib-2.0)
"${CC:-cc}" -D_GNU_SOURCE -g1 -O1 "${glib_flags[@]}" -c "$here/glib_order.c"
make --silent --no-print-directory -j "${JOBS:-$(nproc)}" LIBS=glib_order.o \
    banyan "${tests[@]/#/tests/}"

# Reports go to files, because a test may kill a daemon, or expect it to fail.
rm -f report.*
export BANYAN=$PWD/banyan BANYAN_SOURCE=$source G_SLICE=always-malloc
export TSAN_OPTIONS="log_path=$PWD/report exitcode=0 atexit_sleep_ms=0"
status=0
for test in "${tests[@]}"; do
    # The sanitizer cannot place its shadow memory under the widest address randomisation.
    setarch --addr-no-randomize "tests/$test" || status=1
done

# Two reports are no faults: libtirpc decodes all padding into one static that nobody reads, and
# glibc frees an ended thread's storage under a lock that the sanitizer cannot see. A suppression
# would hide every race with libtirpc on its stack.
find . -maxdepth 1 -name 'report.*' -exec cat {} + | awk -v RS='==================\n' '
    /WARNING|ERROR|FATAL/ && !/Location is global [^\n]*libtirpc|_dl_deallocate_tls/ { print; found = 1 }
    END { exit found }' || status=1
exit "$status"
