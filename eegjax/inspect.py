"""Show how recordings would be read: format, length, gaps, channels, labels and problems."""

import argparse
import sys

from eegjax.cli import DONE, SOME_FAILED, command
from eegjax.score import PATHS_HELP, add_patient_flag, add_reading_flags, path_flag


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("eegjax inspect", description=__doc__)
    parser.add_argument("paths", nargs="+", type=path_flag, metavar="PATH", help=PATHS_HELP)
    add_reading_flags(parser)
    add_patient_flag(parser)
    flags = parser.parse_intermixed_args(argv)

    from eegjax.recordings.channels.choice import ChannelChoice
    from eegjax.scoring.inspection import inspect_paths

    choice = ChannelChoice.parse(flags.channels, flags.exclude)
    is_read = inspect_paths(flags.paths, flags.unit, choice, flags.patient_pattern)
    return DONE if is_read else SOME_FAILED


if __name__ == "__main__":
    sys.exit(main())
