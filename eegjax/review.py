"""Read a whole scored recording in MNE's browser, and correct its events."""

import argparse
import sys

from eegjax.cli import DONE, command
from eegjax.score import add_reading_flags, path_flag

MAINS_HZ = {"50": (50,), "60": (60,), "both": (50, 60), "off": ()}
LOWEST_HZ = 0.05  # a lower high-pass would read minutes of EEG for each page


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "eegjax review",
        description=__doc__,
        epilog="Without --unit, --channels or --exclude, those of the scoring hold.",
    )
    add = parser.add_argument
    add("out", type=path_flag, metavar="OUT", help="the --out of eegjax score")
    add(
        "recording",
        nargs="?",
        metavar="RECORDING",
        help="its name in the report (default: the next to be read)",
    )
    add("--recordings", type=path_flag, metavar="DIR", help="the folder that was scored, if moved")
    add(
        "--labels",
        type=path_flag,
        action="append",
        default=[],
        metavar="FILE",
        help="merge this table, such as the page's export",
    )
    add(
        "--read-in-full",
        action=argparse.BooleanOptionalAction,
        help="the events that you leave are its only seizures (default: ask on closing)",
    )
    add(
        "--reviewer",
        default="",
        metavar="NAME",
        help="your name, to keep your decisions apart from others'; consensus settles disputes",
    )
    add("--at", type=float, metavar="SECONDS", help="open RECORDING at this time")
    add(
        "--export",
        action="store_true",
        help="open no window; write the events as EDF+, and renew the tables",
    )
    add("--pages", action="store_true", help="open no window; write a page for each patient")
    add(
        "--montage",
        choices=("banana", "average", "recorded"),
        help="default: banana, where it fits",
    )
    add("--highpass", type=_frequency, default=0.5, metavar="HZ", help="0 for none (default: 0.5)")
    add("--lowpass", type=_frequency, default=70, metavar="HZ", help="0 for none (default: 70)")
    add("--mains", choices=MAINS_HZ, default="both", help="the notch (default: both)")
    add_reading_flags(parser)
    flags = parser.parse_intermixed_args(argv)
    if 0 < flags.lowpass <= flags.highpass:
        parser.error("--lowpass must be above --highpass")
    has_window = not (flags.export or flags.pages)
    if not has_window and (flags.reviewer or (flags.read_in_full, flags.at) != (None, None)):
        parser.error(
            "--export and --pages open no window; drop --read-in-full, --reviewer and --at"
        )
    if flags.at is not None and not (flags.recording and flags.at >= 0):
        parser.error("--at needs a RECORDING, and seconds from 0 up")

    if not has_window:
        from eegjax.report.exporting import export

        kinds = {"with_events": flags.export, "with_pages": flags.pages}
        export(flags.out, flags.recording, flags.labels, **kinds)
        return DONE

    from eegjax.recordings.channels.choice import ChannelChoice
    from eegjax.report.window import reviewing
    from eegjax.report.window.lazy_raw import View

    reviewing.review(
        flags.out,
        flags.recording,
        root=flags.recordings,
        tables=flags.labels,
        view=View(flags.montage, flags.highpass, flags.lowpass, MAINS_HZ[flags.mains]),
        read_in_full=flags.read_in_full,
        unit=flags.unit,
        choice=ChannelChoice.parse(flags.channels, flags.exclude),
        reviewer=flags.reviewer,
        at_s=flags.at,
    )
    return DONE


def _frequency(text: str) -> float:
    try:
        if float(text) == 0 or float(text) >= LOWEST_HZ:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give 0, or a number from {LOWEST_HZ} up")


if __name__ == "__main__":
    sys.exit(main())
