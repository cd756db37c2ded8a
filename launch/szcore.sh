#!/usr/bin/env bash
# The container's command, as SzCORE calls it: scores /data/$INPUT, and writes /output/$OUTPUT and
# nothing else there. Arguments go to eegjax score. DATA_ROOT and OUTPUT_ROOT move the two roots.
set -euo pipefail

if [[ -z ${INPUT:-} || -z ${OUTPUT:-} ]]; then
  echo "error: set INPUT to an EDF below /data, and OUTPUT to a TSV below /output" >&2
  exit 2
fi
input=${DATA_ROOT:-/data}/$INPUT
output=${OUTPUT_ROOT:-/output}/$OUTPUT
if [[ ! -f $input ]]; then
  echo "error: $input: no such file" >&2
  exit 2
fi

# The user may have no home, and /output is not ours to litter.
scratch=$(mktemp -d)
trap 'rm -rf -- "$scratch"' EXIT
export XDG_CACHE_HOME=$scratch/cache MPLCONFIGDIR=$scratch/matplotlib _MNE_FAKE_HOME_DIR=$scratch

eegjax score "$input" --out="$scratch/out" "$@"

shopt -s dotglob
mkdir -p -- "$(dirname -- "$output")"
events=("$scratch"/out/*_events.tsv)
# Where only the file itself is writable, or it is mounted by itself, it cannot be replaced.
if ! { cp -- "${events[0]}" "$output.partial" && mv -- "$output.partial" "$output"; } 2>/dev/null; then
  rm -f -- "$output.partial" 2>/dev/null || true
  cat -- "${events[0]}" >"$output"
fi
