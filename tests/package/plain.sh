#!/bin/bash
# Inside the new system, on this machine's kernel: two daemons that an ordinary user starts.
# Usage: plain.sh PREFIX
set -euo pipefail
# shellcheck source=tests/package/job.sh
source "$(dirname "$0")/job.sh"

prefix=$1
work=$(mktemp -d)
declare -A port=([a]=12049 [b]=12050)
chown nobody "$work"

as_user() {
    setpriv --reuid nobody --regid nogroup --clear-groups "$@"
}

at() {
    as_user "$prefix/bin/banyan" --data "$work/$1" "${@:2}"
}

url() {
    echo "nfs://127.0.0.1/home/$2?nfsport=${port[$1]}&mountport=${port[$1]}"
}

put() {
    echo "$3" >"$work/text"
    as_user nfs-cp "$work/text" "$(url "$1" "$2")" >/dev/null
}

get() {
    as_user nfs-cat "$(url "$1" "$2")"
}

attach() {
    :
}

for site in a b; do
    as_user mkdir -m 700 "$work/$site"
    install_resolver "$work/$site" "$prefix/share/doc/banyan/examples"
    at $site serve --name $site --nfs "127.0.0.1:${port[$site]}" --peer 127.0.0.1:0 \
        --console 127.0.0.1:0 --set resolvers.trusted_dirs=/usr/local/lib/banyan-resolvers \
        2>"$work/$site.log" &
    until at $site status &>/dev/null; do
        kill -0 $! || expect "site $site starts" serves "$(<"$work/$site.log")"
        sleep 0.1
    done
done

check_job
expect "a resolver program runs in its sandbox" "yes 5" "$(get b votes.counts)"
