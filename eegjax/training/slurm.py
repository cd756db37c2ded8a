"""Which GPUs a Slurm task drives, from the variables that srun gives it.

JAX by itself gives task I of a node the I-th GPU that it sees. That fails where each task sees only
its own, and leaves GPUs idle where a node has more of them than tasks.
"""

import re
from collections.abc import Mapping

_VISIBLE = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES")


def task_gpus(environment: Mapping[str, str]) -> list[int]:
    """Returns this task's GPUs, numbered from 0 among those that it sees; empty for all of them."""
    task, tasks = int(environment["SLURM_LOCALID"]), _tasks_on_node(environment)
    listed = next(filter(None, map(environment.get, _VISIBLE)), "")
    if not listed:  # Slurm does not manage this node's GPUs, so their number is unknown
        return [] if tasks == 1 else [task]
    visible = len(listed.split(","))
    if visible <= _gpus_per_task(environment):
        return list(range(visible))
    share = max(visible // tasks, 1)
    first = task * share % visible
    return list(range(first, first + share))


def _tasks_on_node(environment: Mapping[str, str]) -> int:
    """Slurm writes the counts 2, 2, 2 and 1 of four nodes as "2(x3),1"."""
    listed = re.findall(r"(\d+)(?:\(x(\d+)\))?", environment["SLURM_STEP_TASKS_PER_NODE"])
    counts = [int(count) for count, nodes in listed for _ in range(int(nodes or 1))]
    return counts[int(environment["SLURM_NODEID"])]


def _gpus_per_task(environment: Mapping[str, str]) -> int:
    """As in "2", "a100:2" or "cpu=4,gres/gpu:a100=2"; 0 if no such number was asked for."""
    resources = environment.get("SLURM_TRES_PER_TASK", "").split(",")
    asked = next((each for each in resources if "gpu" in each), "")
    count = re.search(r"(?:^|[:=])(\d+)$", asked or environment.get("SLURM_GPUS_PER_TASK", ""))
    return int(count[1]) if count else 0
