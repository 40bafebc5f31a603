#!/bin/bash
# The first process of the guest. It runs the scripts that guest.c sends, each ended by a NUL, and
# answers with the output and the status in the same way.
set -eu
export PATH=/run/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/run/home TMPDIR=/run/tmp LC_ALL=C
export GIT_AUTHOR_NAME=test GIT_AUTHOR_EMAIL=test@example.org
export GIT_COMMITTER_NAME=test GIT_COMMITTER_EMAIL=test@example.org

# In a user namespace, setuid programs such as mount belong to nobody and would give up root.
busybox mount -t proc proc /proc
busybox mount -t tmpfs tmpfs /run
busybox mount -t tmpfs tmpfs /mnt
mkdir -p /run/bin /run/home /run/tmp /run/kernel/lib
cp /sbin/mount.nfs /run/bin/
ln -s /proc/self/fd /dev/fd

ln -s /usr/lib/uml/modules /run/kernel/lib/modules
modprobe --dirname /run/kernel --all nfsv3 ipv6
busybox hostname "guest${NUMBER:?}"
ip -batch - <<END
link set lo up
link set vec0 up
address add 10.77.$NUMBER.2/24 dev vec0
address add fd77:$NUMBER::2/64 dev vec0 nodad
END

cd /mnt
exec 3<>"/dev/tcp/10.77.$NUMBER.1/${CHANNEL_PORT:?}"
set +e
while IFS= read -r -d '' script <&3; do
    (
        set -e -o pipefail
        trap 'echo "failed: $BASH_COMMAND"' ERR
        eval "$script"
    ) </dev/null >/run/output 2>&1 3>&-
    status=$?
    printf '%s\0%d\0' "$(</run/output)" "$status" >&3
done
busybox poweroff -f
