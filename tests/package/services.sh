#!/bin/bash
# Inside the new system, under its systemd: site a is the system unit and site b a user unit, and
# the kernel mounts both.
set -euo pipefail
# shellcheck source=tests/package/job.sh
source "$(dirname "$0")/job.sh"

examples=/usr/share/doc/banyan/examples
declare -A data=([a]=/var/lib/banyan [b]=/home/tester/.local/share/banyan)
trap 'journalctl --no-pager --output=short --identifier=banyan --lines=40' ERR

at() {
    banyan --data "${data[$1]}" "${@:2}"
}

put() {
    echo "$3" >"/mnt/$1/$2"
}

get() {
    cat "/mnt/$1/$2"
}

attach() {
    mkdir -p /mnt/a /mnt/b
    at a mount home /mnt/a
    at b mount home /mnt/b
}

user_systemctl() {
    setpriv --reuid tester --regid tester --clear-groups \
        env XDG_RUNTIME_DIR="/run/user/$(id -u tester)" systemctl --user "$@"
}

expect "the package starts nothing" inactive "$(systemctl is-active banyan || :)"
systemctl enable --now banyan
expect "the unit is ready when it has started" "serves NFS" "$(systemctl show -P StatusText banyan)"
printf '[resolvers]\ntrusted_dirs = /usr/local/lib/banyan-resolvers\n' >"${data[a]}/banyan.conf"
install_resolver "${data[a]}" $examples
systemctl reload banyan

useradd --create-home tester
mkdir -p "${data[b]}"
cat >"${data[b]}/banyan.conf" <<'END'
[site]
name = b
[nfs]
listen = 127.0.0.1:12050
[peer]
listen = 127.0.0.1:12052
[console]
listen = 127.0.0.1:12054
[resolvers]
trusted_dirs = /usr/local/lib/banyan-resolvers
END
install_resolver "${data[b]}" $examples
chown -R tester: /home/tester
systemctl start "user@$(id -u tester)"
user_systemctl enable --now banyan

check_job

# User-Mode Linux has no Landlock. That is the last step of the sandbox that a unit could hinder,
# and the unit would make it fail with EPERM.
id=$(at a conflicts home | awk '/votes.counts/ { print $1 }')
for site in a b; do
    expect "the unit of site $site lets the sandbox be built" "Landlock: Function not implemented" \
        "$(at $site resolve "$id" --retry 2>&1 || :)"
done

at a backup /var/lib/banyan-backups/first
echo nonsense >>"${data[a]}/banyan.conf"
systemctl reload banyan
until [[ $(systemctl show -P StatusText banyan) == *"reload failed" ]]; do
    sleep 0.1
done
sed -i /nonsense/d "${data[a]}/banyan.conf"
journalctl --sync
expect "the journal has priorities" "the settings stay" \
    "$(journalctl --unit=banyan --priority=err --output=cat)"

before=$(systemctl show -P MainPID banyan)
dpkg --install /test/banyan_*.deb >/dev/null
[[ $(systemctl show -P MainPID banyan) != "$before" ]]
put a later "after the upgrade"
at a sync
expect "an upgrade restarts it under a mount" "after the upgrade" "$(at b cat home:/later)"

umount /mnt/a /mnt/b
user_systemctl stop banyan
dpkg --purge banyan >/dev/null
expect "purging keeps the data" banyan.db "$(ls "${data[a]}/")"
echo "all services passed"
