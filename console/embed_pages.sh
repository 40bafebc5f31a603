#!/bin/sh
# Usage: embed_pages.sh DIRECTORY. Prints the C source of console/pages.h's table for its files.
set -eu

echo '#include "console/pages.h"'
echo 'const struct page_file page_files[] = {'
find "$1" -type f ! -name '.*' \
    \( -name '*.html' -o -name '*.css' -o -name '*.js' -o -name '*.svg' \) |
    LC_ALL=C sort |
    while read -r path; do
        printf '{"%s", %d, ""\n' "${path#"$1"/}" "$(wc -c <"$path")"
        od -An -v -tx1 "$path" | sed 's/ /\\x/g; s/.*/"&"/'
        echo '},'
    done
echo '{NULL, 0, NULL}};'
