#!/usr/bin/env bash
# fuzz.sh NAME...: runs each target under libFuzzer for $FUZZ_SECONDS, from a build directory that
# `./run fuzz` configured. What it finds, and the corpus that it grows, stay in fuzz/NAME there.
set -euo pipefail

export G_SLICE=always-malloc G_DEBUG=fatal-criticals CMOCKA_TEST_ABORT=1
export UBSAN_OPTIONS=print_stacktrace=1 ASAN_OPTIONS=malloc_context_size=4:quarantine_size_mb=32
TMPDIR=$(mktemp -d -p /dev/shm)
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT

for name; do
    mkdir -p "fuzz/$name/corpus" "$TMPDIR/$name"
    BANYAN_FUZZ=$name BANYAN_FUZZ_SEEDS=$TMPDIR/$name tests/fuzz/fuzzer \
        -max_total_time="${FUZZ_SECONDS:-600}" -max_len=16384 -timeout=20 -malloc_limit_mb=128 \
        -mutate_depth=3 -len_control=20 -entropic=0 -detect_leaks=0 -print_final_stats=1 \
        -artifact_prefix="fuzz/$name/" "fuzz/$name/corpus" "$TMPDIR/$name"
done
