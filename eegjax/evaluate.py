"""Score detected seizures against true ones, by SzCORE's rules."""

import argparse
import sys
from pathlib import Path

from eegjax.cli import DONE, SOME_FAILED, command
from eegjax.score import add_patient_flag

WARNINGS_SHOWN = 10


@command
def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="eegjax evaluate", description=__doc__)
    parser.add_argument(
        "--reference",
        type=Path,
        required=True,
        metavar="PATH",
        help="the true seizures: a labelled folder or corpus, a table, or a review's labels.tsv",
    )
    parser.add_argument(
        "--hypothesis",
        type=Path,
        required=True,
        metavar="DIR",
        help="the --out of eegjax score, or any detector's events files",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE.json",
        help="where the scores go (default: evaluation.json in the hypothesis folder)",
    )
    parser.add_argument(
        "--siena",
        choices=("eegjax", "szcore"),
        default="eegjax",
        help="whose reading of Siena's seizure lists to follow (default: %(default)s)",
    )
    add_patient_flag(parser)
    flags = parser.parse_args(argv)

    # Imported here to keep --help quick.
    from eegjax.console import say, warn_of_some
    from eegjax.evaluation.folders import evaluate_folders
    from eegjax.files import write_bytes, write_json
    from eegjax.report.tables.events import event_table, threshold_table

    # Shells leave the ~ of --flag=~/x alone.
    reference, hypothesis = flags.reference.expanduser(), flags.hypothesis.expanduser()
    out = (flags.out or hypothesis / "evaluation.json").expanduser()
    results = evaluate_folders(
        reference,
        hypothesis,
        flags.siena == "szcore",
        with_curve=True,
        patient_pattern=flags.patient_pattern,
    )
    shown = results
    if results["stays"]["recordings"] < results["recordings"]:
        say("By file, as SzCORE counts: a seizure that crosses files counts in each\n")
        say(event_table(results))
        say("By stay, with consecutive files joined: each seizure counts once\n")
        shown = results["stays"]
    say(event_table(shown))
    say(threshold_table(shown))
    warn_of_some(results["warnings"], WARNINGS_SHOWN, out)
    figure = out.with_name(out.name.removesuffix(".json") + ".png")
    if results.get("curve"):
        from eegjax.report.figures.curve import draw_curve

        write_bytes(figure, draw_curve(shown))
        say(f"Wrote {figure}")
    elif out.exists():  # it would pass for this evaluation's
        figure.unlink(missing_ok=True)
    write_json(out, results)
    say(f"Wrote {out}")
    return SOME_FAILED if results["unreadable"] else DONE


if __name__ == "__main__":
    sys.exit(main())
