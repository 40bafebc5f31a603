#!/usr/bin/env bash
# make.sh BANYAN NFS_CLIENT
# Has that build write the data directories of two sites, and packs them as FORMAT.tar.gz beside
# this script. test_formats.c says what they must hold.
set -euo pipefail

# A network of its own gives fixed ports, and a user namespace makes root the owner of everything.
if [[ -z ${BANYAN_FIXTURE_INSIDE:-} ]]; then
    BANYAN_FIXTURE_INSIDE=1 exec unshare --map-root-user --net "$0" "$@"
fi
PATH=$PATH:/usr/sbin:/sbin
ip link set lo up
banyan=$(realpath "$1")
nfs_client=$(realpath "$2")
target=$(realpath "$(dirname "$0")")
work=$(mktemp -d)
declare -A ports=([a]=12000 [b]=12010) processes=()
trap 'kill "${processes[@]}" 2>/dev/null || true; wait; rm -rf "$work"' EXIT
cd "$work"

# at SITE WORD...
at() {
    "$banyan" --data "$1" "${@:2}"
}

# change SITE write|remove PATH
change() {
    "$nfs_client" "nfs://127.0.0.1/home?nfsport=${ports[$1]}&mountport=${ports[$1]}" "${@:2}"
}

start() {
    local port=${ports[$1]}
    "$banyan" --data "$1" serve --name "$1" --nfs "127.0.0.1:$port" \
        --peer "127.0.0.1:$((port + 1))" --console "127.0.0.1:$((port + 2))" &
    processes[$1]=$!
    until at "$1" status &>/dev/null; do
        kill -0 $!
        sleep 0.1
    done
}

make_tree() {
    mkdir -p tree/directory/empty
    echo small >tree/directory/small
    chmod 640 tree/directory/small
    touch -d @1000000000 tree/directory/small
    ln tree/directory/small tree/twin
    ln -s directory/small tree/link
    seq -f %063g 1 5000 >tree/large
    seq -f %063g 5001 8000 >tree/removed
    truncate -s 5000000 tree/sparse
    echo end >>tree/sparse
    printf 'base\0' >tree/contested
    echo base >tree/orphan
}

make_tree
start a
start b
at a volume create home
at a import tree home:/
at a invite home | at b join -
change a remove /removed
at a sync

at a offline
printf 'from a\0' | change a write /contested
printf 'from b\0' | change b write /contested
change a remove /orphan
echo edited | change b write /orphan
at a online
at a sync
at a digest home >digest.txt

# One site stops cleanly. The other is killed, with a write in its log that its peer has not seen.
kill "${processes[a]}"
wait "${processes[a]}"
echo unsent | change b write /unsent
kill -KILL "${processes[b]}"
wait "${processes[b]}" || true

format=$(sqlite3 a/banyan.db 'PRAGMA user_version')
tar --create --sort=name --owner=0 --group=0 --numeric-owner --mtime=@0 \
    digest.txt {a,b}/{banyan.db,layers} b/banyan.db-wal | gzip -9n >"$target/$format.tar.gz"
echo "Wrote $target/$format.tar.gz"
