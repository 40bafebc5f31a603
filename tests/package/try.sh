#!/usr/bin/env bash
# Installs what build.sh left into a new Debian system, and runs the main job there: from the
# package, from `make install`, and under systemd in a User-Mode Linux guest. Needs root.
# Usage: try.sh DIRECTORY
set -euo pipefail

here=$(realpath "$(dirname "$0")")
cd "$1"
root=$PWD/root

# inside COMMAND...: with no network but loopback. Whatever it starts ends with it.
inside() {
    # shellcheck disable=SC2016
    unshare --mount --net --pid --fork --kill-child sh -ec '
        ip link set lo up
        mount --bind "$0" "$0"
        mount -t proc proc "$0/proc"
        cd "$0"
        pivot_root . mnt
        umount --lazy /mnt
        exec env -i PATH=/usr/sbin:/usr/bin "$@"' "$root" "$@"
}

# The libraries come only through the package's own dependencies.
make_system() {
    echo "Making a new system in $root"
    rm -rf --one-file-system "$root"
    # shellcheck disable=SC2016
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Identifier: Packages' \
        'Origin: Debian' | sort -u >sources.list
    mmdebstrap --quiet --variant=essential --hook-dir=/usr/share/mmdebstrap/hooks/file-mirror-automount \
        --include=systemd,dbus,libpam-systemd,kmod,curl,libnfs-utils,passwd \
        --include="$(realpath banyan_*.deb)" \
        "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" sources.list
    mkdir "$root/test"
    cp "$here"/{job,plain,services}.sh banyan_*.deb "$root/test"
}

check_units() {
    systemd-analyze --root="$root" --man=no verify banyan.service
    systemd-analyze --root="$root" --offline=yes --threshold=30 security banyan.service | tail -n 1
}

boot_and_check() {
    mkdir -p "$root/lib/modules"
    cp -r /usr/lib/uml/modules/. "$root/lib/modules"
    cat >"$root/etc/systemd/system/check.service" <<'END'
[Unit]
Wants=basic.target
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
Type=oneshot
ExecStartPre=modprobe nfsv3
ExecStart=/test/services.sh
StandardOutput=truncate:/test/services.log
END
    # The guest writes to an image, since hostfs knows nothing of its users.
    rm -f root.image
    mke2fs -q -t ext4 -d "$root" root.image 1G
    TMPDIR=/dev/shm timeout 600 unshare --net --pid --fork --kill-child setsid --wait \
        linux.uml mem=512M ubd0=root.image root=/dev/ubda rw uml_dir="$PWD" init=/lib/systemd/systemd \
        systemd.unit=check.service con=null con0=null,fd:1 </dev/null &>console.log || :
    debugfs -R 'cat /test/services.log' root.image 2>/dev/null | tee services.log
    grep -q '^all services passed' services.log
}

make_system
check_units
echo "== From the package"
inside /test/plain.sh /usr
echo "== Under systemd"
boot_and_check
echo "== From make install"
inside dpkg --purge banyan >/dev/null
cp -r installed/. "$root"
inside /test/plain.sh /usr/local
rm -rf --one-file-system "$root" root.image
echo "The package is $1/$(echo banyan_*.deb)"
