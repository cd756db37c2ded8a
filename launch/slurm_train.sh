#!/usr/bin/env bash
# Trains with one process on each node, which uses all of that node's GPUs. Shortly before the time
# limit it saves and puts itself back in the queue.
#
#   sbatch --nodes=2 --gpus-per-node=4 --cpus-per-task=16 --time=4:00:00 \
#     launch/slurm_train.sh --config=tusz:u_transformer --workdir=runs/tusz
#
#SBATCH --job-name=eegjax-train
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180
set -euo pipefail

# This script runs on the job's first node, and so does process 0.
coordinator=$SLURMD_NODENAME:$((20000 + SLURM_JOB_ID % 10000))
# Slurm 22.05 does not pass this on to srun by itself. Without it, a task gets the job's CPUs.
if [[ -n ${SLURM_CPUS_PER_TASK:-} ]]; then
  export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK
fi

# The signal goes through Slurm, since srun answers SIGTERM by killing its tasks.
is_out_of_time=false
trap 'is_out_of_time=true; scancel --signal=TERM "$SLURM_JOB_ID"' USR1

# shellcheck disable=SC2016  # each task expands its own number
srun bash -c 'exec eegjax train --process="$SLURM_PROCID/$SLURM_NTASKS" "$@"' \
  eegjax --coordinator="$coordinator" "$@" &
step=$!
while kill -0 "$step" 2>/dev/null; do wait "$step" || true; done
status=0
wait "$step" || status=$?

if $is_out_of_time && ((status != 0)); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
