"""Teach a detector the seizures and false alarms of your own recordings. Not a medical device."""

import argparse
import sys

from eegjax import runtime
from eegjax.cli import DONE, SOME_FAILED, command
from eegjax.score import add_patient_flag, add_reading_flags, path_flag


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("eegjax adapt", description=__doc__)
    parser.add_argument(
        "folder",
        type=path_flag,
        metavar="LABELLED_FOLDER",
        help="recordings with annotations, tables of seizures, or a review's labels.tsv",
    )
    parser.add_argument("--workdir", required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--checkpoint",
        default="builtin:dual_view",
        metavar="WORKDIR",
        help="the dual_view detector to start from, adapted or not (default: %(default)s)",
    )
    add_reading_flags(parser)
    add_patient_flag(parser)
    flags = parser.parse_args(argv)
    runtime.keep_freed_memory()
    runtime.cache_compilations()
    runtime.use_cores_as_devices()

    from eegjax.experiment.adapt.run import adapt_folder
    from eegjax.recordings.channels.choice import ChannelChoice

    choice = ChannelChoice.parse(flags.channels, flags.exclude)
    record = adapt_folder(
        flags.folder, flags.workdir, flags.checkpoint, flags.unit, choice, flags.patient_pattern
    )
    return SOME_FAILED if record["left_out"] else DONE


if __name__ == "__main__":
    sys.exit(main())
