"""Splitting an archive among processes that share nothing but its output folder."""

import contextlib
import heapq
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from etils import epath

from eegjax import files
from eegjax.errors import InputError
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.records import STATE

FILE_OVERHEAD_BYTES = 2**16  # opening a file takes time too; this also spreads empty ones


class Shard(NamedTuple):
    number: int  # from 0
    total: int

    @classmethod
    def parse(cls, text: str) -> Self:
        if text == "slurm":
            return cls(*_slurm_task())
        match = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text)
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"--shard={text}: write I/N, with I from 0 to N-1, or slurm")
        return cls(int(match[1]), int(match[2]))

    def share(self, groups: Sequence[Sequence[Input]]) -> list[Input]:
        """Largest first, each group of joined files goes to the shard with the least so far.

        Only the inputs count, so all shards agree, whatever is finished when they start.
        """
        sizes = [sum(each.size + FILE_OVERHEAD_BYTES for each in group) for group in groups]
        loads = [(0, number) for number in range(self.total)]
        own = set()
        for index in sorted(range(len(groups)), key=lambda n: (-sizes[n], groups[n][0].name)):
            load, number = loads[0]
            heapq.heapreplace(loads, (load + sizes[index], number))
            if number == self.number:
                own.add(index)
        return [each for index in sorted(own) for each in groups[index]]


WHOLE = Shard(0, 1)


@contextlib.contextmanager
def working(out: Path, shard: Shard, stems: Iterable[str]) -> Iterator[None]:
    """Keep out any run that might work on the same recordings."""
    with contextlib.ExitStack() as held:
        with merging(out, stems):
            if any(other == shard or other.total != shard.total for other in _at_work(out)):
                raise InputError(f"{out}: in use by another run; wait, or use another folder")
            folder = out / STATE / "shards" / f"{shard.number}-{shard.total}"
            held.enter_context(files.exclusive(epath.Path(folder)))
        yield


@contextlib.contextmanager
def merging(out: Path, stems: Iterable[str]) -> Iterator[None]:
    """One process at a time, and meanwhile no shard starts."""
    with files.exclusive(epath.Path(out / STATE), wait=True):
        if not any(_at_work(out)):  # then no half-written file is still being written
            for folder in {
                out,
                out / STATE,
                *(out / STATE / name for name in ("stays", "trends", "onsets")),
                *((out / stem).parent for stem in stems),
            }:
                for leftover in folder.glob(f".{'[0-9a-f]' * 32}{files.PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
        yield


def _at_work(out: Path) -> Iterator[Shard]:
    for folder in (out / STATE).glob("shards/[0-9]*-[0-9]*"):
        try:
            with files.exclusive(epath.Path(folder)):
                continue
        except InputError:
            yield Shard(*map(int, folder.name.split("-")))


def _slurm_task() -> tuple[int, int]:
    """This task's place in its array, and the array's size."""
    try:
        task, first, last, count = (
            int(os.environ[f"SLURM_ARRAY_TASK_{name}"]) for name in ("ID", "MIN", "MAX", "COUNT")
        )
        step = int(os.environ.get("SLURM_ARRAY_TASK_STEP", "1"))
    except (KeyError, ValueError):
        raise InputError("--shard=slurm: not in a job array; submit with sbatch --array") from None
    tasks = range(first, last + 1, max(step, 1))
    if len(tasks) != count or task not in tasks:
        raise InputError("--shard=slurm: the array has holes; give it as a range, like --array=0-7")
    return tasks.index(task), count
