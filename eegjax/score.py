"""Find seizures in recordings, or in folders of them. Not a medical device."""

import argparse
import signal
import sys
from pathlib import Path

from eegjax import runtime
from eegjax.cli import DONE, SOME_FAILED, command
from eegjax.recordings.channels.units import UNITS

PATHS_HELP = "a recording, or a folder to search for them"


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("eegjax score", description=__doc__)
    parser.add_argument("paths", nargs="+", type=path_flag, metavar="PATH", help=PATHS_HELP)
    parser.add_argument(
        "--out",
        required=True,
        type=path_flag,
        metavar="DIR",
        help="for the events, scores and report",
    )
    parser.add_argument(
        "--checkpoint",
        metavar="WORKDIR",
        help="a finished run, its checkpoints/detector, or builtin:NAME (default: dual_view)",
    )
    parser.add_argument(
        "--baseline",
        type=path_flag,
        metavar="PATH",
        help="the same patient's seizure-free recordings",
    )
    sensitivity = parser.add_mutually_exclusive_group()
    sensitivity.add_argument(
        "--threshold", type=float, metavar="X", help="replaces the checkpoint's; no rescoring"
    )
    sensitivity.add_argument(
        "--alarms-per-day",
        type=float,
        metavar="N",
        help="the threshold at which a built-in detector raised this many false ones",
    )
    add_reading_flags(parser)
    add_patient_flag(parser)
    parser.add_argument(
        "--no-join", action="store_true", help="score each of a patient's files by itself"
    )
    parser.add_argument(
        "--shard",
        default="0/1",
        metavar="I/N",
        help="score part I of N, counted from 0; or slurm, in a job array",
    )
    flags = parser.parse_intermixed_args(argv)
    runtime.keep_freed_memory()
    runtime.share_gpus()
    with runtime.starting_up():
        runtime.cache_compilations()
        from eegjax import cache, console
        from eegjax.recordings.channels.choice import ChannelChoice
        from eegjax.report.archive_run import Terminated, score_archive
        from eegjax.scoring import built_in
        from eegjax.scoring.archive.outputs import OK
        from eegjax.scoring.archive.runner import Archive
        from eegjax.scoring.archive.shards import Shard
        from eegjax.scoring.detector import is_channel_wise

        if is_channel_wise(flags.checkpoint):  # whose step divides a recording's channels
            runtime.use_cores_as_devices()
            runtime.compute_on_calling_threads()

    shard = Shard.parse(flags.shard)
    choice = ChannelChoice.parse(flags.channels, flags.exclude)
    if flags.alarms_per_day is not None:
        point = built_in.operating_point(flags.checkpoint, flags.alarms_per_day)
        console.say(str(point))
        if flags.baseline:
            console.warn("that rate was measured without --baseline")
        flags.threshold = point.threshold
    try:
        with cache.enabled():
            archive = Archive(
                flags.paths,
                flags.out,
                flags.checkpoint,
                flags.baseline,
                flags.unit,
                flags.threshold,
                choice,
                not flags.no_join,
                flags.patient_pattern,
            )
            rows = score_archive(archive, shard)
    except Terminated:
        print("terminated; the same command carries on from here", file=sys.stderr)
        return 128 + signal.SIGTERM
    return DONE if all(row.status == OK for row in rows) else SOME_FAILED


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--unit", choices=UNITS, help="the true unit, where the files' is wrong")
    for flag, meaning in (("--channels", "use just these"), ("--exclude", "leave these out")):
        parser.add_argument(
            flag, action="append", metavar="PATTERNS", help=f"{meaning}, such as 'LA*,Cz'"
        )


def add_patient_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patient-pattern",
        metavar="REGEX",
        help="takes the patient from a file's name, such as '^([^_]+)_' for anna_01.edf",
    )


def path_flag(text: str) -> Path:
    """An unset shell variable must not stand for the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser()  # shells leave the ~ of --flag=~/x alone


if __name__ == "__main__":
    sys.exit(main())
