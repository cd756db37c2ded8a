#!/usr/bin/env bash
# Trains on a Cloud TPU slice. With --dry-run it prints its commands and runs none.
#
#   launch/tpu.sh create NAME ZONE v5litepod-16 v2-alpha-tpuv5-lite
#   launch/tpu.sh install NAME ZONE
#   launch/tpu.sh train NAME ZONE --config=tusz --config.data.source=/mnt/tusz \
#     --config.data.datasets_dir=gs://BUCKET/datasets --workdir=gs://BUCKET/run
#   launch/tpu.sh delete NAME ZONE
#
# To reach several hosts at once, gcloud needs its key in an agent:
#
#   ssh-add ~/.ssh/google_compute_engine
#
# Some of its versions exit with 0 though a host failed, so read what it prints.
set -euo pipefail

usage() {
  echo "usage: $0 [--dry-run] create NAME ZONE TYPE RUNTIME | install NAME ZONE |" \
    "train NAME ZONE FLAG... | delete NAME ZONE" >&2
  exit 2
}

# Its arguments as one line that a shell reads back as the same words.
quoted() {
  local line
  printf -v line '%q ' "$@"
  printf '%s\n' "${line% }"
}

run() {
  if $is_dry; then quoted "$@"; else "$@"; fi
}

tpu_vm() {
  run gcloud compute tpus tpu-vm "$@" --zone="$zone"
}

on_all_hosts() {
  tpu_vm ssh "$name" --worker=all --command="$1"
}

is_dry=false
if [[ ${1:-} == --dry-run ]]; then
  is_dry=true
  shift
fi
(($# >= 3)) || usage
action=$1 name=$2 zone=$3
shift 3

case $action:$# in
  create:2)
    tpu_vm create "$name" --accelerator-type="$1" --version="$2"
    ;;
  install:0)
    archive=$(mktemp)
    trap 'rm -f "$archive"' EXIT
    run git -C "$(dirname "$0")/.." archive --format=tar --output="$archive" HEAD
    tpu_vm scp "$archive" "$name:eegjax.tar" --worker=all
    # The image's own Python may be older than 3.11, so uv brings one. Ubuntu 24.04 lets pip
    # install only in a virtual environment. This one borrows the system's pip, because a pip of its
    # own would need the package python3-venv.
    steps=(
      "rm -rf eegjax-source && mkdir eegjax-source && tar -xf eegjax.tar -C eegjax-source"
      "&& python3 -m venv --clear --without-pip --system-site-packages eegjax-uv"
      "&& eegjax-uv/bin/python -m pip install --ignore-installed uv"
      "&& eegjax-uv/bin/uv venv --clear --python 3.11 eegjax-venv"
      "&& eegjax-uv/bin/uv pip install --python eegjax-venv"
      "--constraint eegjax-source/constraints.txt './eegjax-source[tpu]'"
    )
    on_all_hosts "${steps[*]}"
    ;;
  train:[1-9]*)
    on_all_hosts "$(quoted eegjax-venv/bin/eegjax train --coordinator=tpu "$@")"
    ;;
  delete:0)
    tpu_vm delete "$name"
    ;;
  *) usage ;;
esac
