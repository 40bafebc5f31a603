#!/usr/bin/env bash
# Stages a merged edit, an open conflict and an orphan at two sites that share the volume "home".
# Usage: stage.sh BUILD_DIRECTORY DATA_A NFS_PORT_A DATA_B NFS_PORT_B
set -euo pipefail

build=$1
declare -A data=([a]=$2 [b]=$4) port=([a]=$3 [b]=$5)

# at SITE WORD...
at() {
    "$build/banyan" --data "${data[$1]}" "${@:2}" >/dev/null
}

# nfs SITE OPERATION [/NAME]
nfs() {
    "$build/demo/nfs_client" "nfs://127.0.0.1/home?nfsport=${port[$1]}&mountport=${port[$1]}" \
        "$2" "$directory${3:-}"
}

packing_list() {
    printf '%s\n' Tent Stove 'Sleeping bags' Lamp 'First aid kit' Map Compass
}

plan() {
    cat <<'END'
# A weekend by the lake

## Getting there
We leave on Friday at 16:00.
The drive takes about three hours.

## Saturday
Breakfast at the camp.
Walk around the lake.
Cook dinner on the stove.

## Sunday
Pack up by noon.
Home before dark.
END
}

# Each run has a directory of its own, and leaves what earlier ones made.
directory=/trip
for ((run = 2; ; run++)); do
    at a stat "home:$directory" 2>/dev/null || break
    directory=/trip-$run
done

nfs a mkdir
packing_list | nfs a write /packing.txt
plan | nfs a write /plan.md
echo 'Fuel: 60' | nfs a write /budget.txt
at b online
at b sync home

at b offline
packing_list | sed '1s/.*/Tent, with spare pegs/' | nfs a write /packing.txt
packing_list | sed '$s/.*/Compass and whistle/' | nfs b write /packing.txt
plan | sed 's/Friday at 16:00/Friday at 14:30/; s/Walk around/Canoe across/' | nfs a write /plan.md
plan | sed 's/Friday at 16:00/Saturday at 07:00/; s/by noon/after lunch/' | nfs b write /plan.md
nfs a remove /budget.txt
printf '%s\n' 'Fuel: 60' 'Camp site: 48' 'Canoe hire: 35' | nfs b write /budget.txt
at b online
at b sync home
at a sync home

cat <<END

While the sites were out of touch, both changed home:$directory through NFS:

  packing.txt  edited in different places, and merged automatically
  plan.md      edited in the same line, so it waits for you under Conflicts
  budget.txt   removed at one site and edited at the other, so it is in the Orphanage
END
