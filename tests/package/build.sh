#!/usr/bin/env bash
# Builds the Debian package from a clone of HEAD, and has lintian check it. The same build is also
# installed as from source, into DIRECTORY/installed. The clone is then removed.
# Usage: build.sh DIRECTORY
set -euo pipefail

checkout=$(realpath "$(dirname "$0")/../..")
mkdir -p "$1"
cd "$1"
rm -rf clone installed banyan[_-]*
git -c advice.detachedHead=false clone --quiet "$checkout" clone

echo "Building the package; the log is $1/build.log"
(cd clone && PATH=/usr/lib/ccache:$PATH dpkg-buildpackage --no-sign) &>build.log
lintian --allow-root --fail-on error,warning banyan_*.changes
version=$(dpkg-deb --field banyan_*.deb Version)
if [[ $(clone/build-debian/banyan --version) != "banyan $version" ]]; then
    echo "debian/changelog and configure.ac name different versions" >&2
    exit 1
fi

make_in_clone() {
    make -C clone/build-debian DESTDIR="$PWD/installed" prefix=/usr/local "$1" &>>build.log
}

make_in_clone install
make_in_clone uninstall
if find installed ! -type d | grep .; then
    echo "make uninstall leaves these behind" >&2
    exit 1
fi
make_in_clone install
rm -rf clone
