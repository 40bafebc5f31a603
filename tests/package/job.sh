# shellcheck shell=bash
# The main job, for two sites that are running. The caller defines these:
#   at SITE WORD...      runs a command
#   put SITE NAME TEXT   writes a new file through NFS
#   get SITE NAME        reads one
#   attach               called once both sites have the volume "home"

# expect WHAT WANTED GOT
expect() {
    if [[ $3 != *"$2"* ]]; then
        printf 'FAIL: %s: wanted "%s" in:\n%s\n' "$1" "$2" "$3"
        exit 1
    fi
    echo "ok: $1"
}

# What makes a site run the sample resolver program.
# install_resolver DATA_DIRECTORY EXAMPLES
install_resolver() {
    install -D "$2/resolvers/add-up" /usr/local/lib/banyan-resolvers/add-up
    install -m 644 "$2/resolvers/resolvers" "$1/resolvers"
}

check_console() {
    local link
    link=$(at "$1" console)
    expect "the console serves its pages" "<html" \
        "$(curl --silent --show-error --fail --location --cookie /dev/null "$link")"
}

check_job() {
    at a volume create home
    at a invite home | at b join -
    attach
    put a greeting hello
    at a sync
    expect "a write at one site is read at the other" hello "$(get b greeting)"

    at b offline
    put a events.log 'from a'
    put b events.log 'from b'
    put a votes.counts 'yes 2'
    put b votes.counts 'yes 3'
    at b online
    at a sync
    at b sync
    expect "a built-in resolver merges" $'from a\nfrom b' "$(at b cat home:/events.log | sort)"
    check_console a
    at a doctor
}
