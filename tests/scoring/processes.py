"""`eegjax score` in processes of its own, forked from one that has done the slow imports."""

import itertools
import os
import pathlib
import resource
import signal
import sys

from eegjax import score
from tests.forks import FORKS


def start_score(checkpoint, out, *arguments, signal_at=None, largest_file=None):
    """Returns the process.

    Args:
        signal_at: (signal, n): it comes just before the nth file would get its final name.
            In place of n it may have that name.
        largest_file: In bytes. Writing past it fails, as it does on a full disk.
    """
    argv = [*map(str, arguments), f"--out={out}", f"--checkpoint={checkpoint}"]
    process = FORKS.Process(target=_main, args=(argv, signal_at, largest_file), daemon=True)
    process.start()
    return process


def status_of(process):
    process.join(400)
    process.kill()
    return process.exitcode


def _main(argv, signal_at, largest_file):
    if signal_at:
        calls, replace = itertools.count(1), os.replace

        def replace_or_signal(source, target):
            is_ours = pathlib.Path(source).suffix == ".partial"
            if is_ours and signal_at[1] in (next(calls), pathlib.Path(target).name):
                signal.raise_signal(signal_at[0])
            return replace(source, target)

        os.replace = replace_or_signal
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.exit(score.main(argv))
