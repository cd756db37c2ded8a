"""Finding the onsets that an output folder lacks."""

from collections.abc import Sequence

from eegjax import console
from eegjax.recordings.recording import Span
from eegjax.report.neighbours import neighbourhood
from eegjax.report.onsets import load_onsets, save_onsets
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.inputs import Input
from eegjax.scoring.archive.runner import Archive
from eegjax.scoring.onset import find_onsets
from eegjax.scoring.rise import AFTER_S, LEAD_S
from eegjax.scoring.workers import map_ahead

MOST_SHOWN = 3


def find_missing_onsets(archive: Archive, share: Sequence[Input]) -> None:
    """Whatever is wrong with one recording, the others go on. A rerun tries it again."""
    folder = ScoredFolder(archive.out, [archive.row(each) for each in share])
    missing = [x for x in share if folder.rows[x.name].events and not load_onsets(folder, x.name)]

    def find(source: Input) -> str:
        try:
            events = folder.detections(source.name)
            wanted = Span(events[0].start_s - LEAD_S, events[-1].start_s + 2 * AFTER_S)
            near = neighbourhood(archive, folder, source, wanted)
            shift_s = near.offsets_s[source.name]
            moved = [Span(start_s + shift_s, stop_s + shift_s) for start_s, stop_s in events]
            found = find_onsets(near.recording, moved, near.scores(folder))
            save_onsets(folder, source.name, found, shift_s)
        except Exception as error:
            return f"{source.name}: its events have no onset: {source.reason(error)}"
        return ""

    faults: list[str] = []
    with console.progress_bar("Finding onsets", len(missing)) as advance:
        for fault in map_ahead(find, missing):
            faults += filter(None, [fault])
            advance(1)
    for fault in faults[:MOST_SHOWN]:
        console.warn(fault)
    if faults[MOST_SHOWN:]:
        console.warn(f"nor have those of {len(faults) - MOST_SHOWN} more recordings")
