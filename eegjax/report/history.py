"""What an output folder remembers of the EEG that it has held, beyond the latest scoring."""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Self

from eegjax import files
from eegjax.recordings.labels.review_table import Eeg, Mark, Review, plain_name
from eegjax.report.decisions import merged
from eegjax.report.scored_folder import ScoredFolder
from eegjax.scoring.archive.records import STATE

FORMAT_VERSION = 1
HISTORY = f"{STATE}/history"


@dataclasses.dataclass
class History:
    """Whoever saves it holds the folder's lock.

    Attributes:
        ties: The fingerprint that each row without one was given, by `row_key`. An old copy of a
            table may turn up after its names have gone to other EEG.
        unread: Fingerprints by name, as they were when a table could not be read for tying.
        names: The name that each fingerprint last had.
        stores: By fingerprint, the id under which an earlier release's page kept its decisions.
    """

    ties: dict[str, str] = dataclasses.field(default_factory=dict)
    unread: dict[str, str] = dataclasses.field(default_factory=dict)
    names: dict[str, str] = dataclasses.field(default_factory=dict)
    stores: dict[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def load(cls, out: Path) -> Self:
        with contextlib.suppress(
            FileNotFoundError, AttributeError, KeyError, TypeError, ValueError
        ):
            content = json.loads((out / HISTORY).read_bytes())
            if content.pop("format_version") == FORMAT_VERSION:
                return cls(**content)
        return cls()

    def save(self, out: Path) -> None:
        if self != self.load(out):
            content = {"format_version": FORMAT_VERSION, **dataclasses.asdict(self)}
            files.write_text(out / HISTORY, json.dumps(content))

    def tied(self, review: Review, folder: ScoredFolder, *, is_own: bool) -> Review:
        """Gives each row without a fingerprint that of the EEG which its name stood for.

        Args:
            is_own: Whether it is the folder's own table, whose rows are tied before each scoring,
                so that a new one is about what is scored now.
        """
        whole = {eeg: marks for eeg, marks in review.items() if eeg.fingerprint}
        for (name, fingerprint), marks in review.items():
            if fingerprint:
                continue
            keys = {key: row_key(name, mark) for key, mark in marks.items()}
            # The other rows of its name tell which EEG a row is about, unless they include today's.
            others = [self.ties[each] for each in keys.values() if each in self.ties]
            others += [eeg.fingerprint for eeg in review if eeg.name == name and not is_own]
            others = list(filter(None, others))
            scored = folder.with_eeg(Eeg(name))
            likely = scored.fingerprints[0] if scored else ""
            if others and not (scored and set(others) & set(scored.fingerprints)):
                likely = others[0]
            elif is_own and not others:
                likely = self.unread.get(plain_name(name), likely)
            for key, mark in marks.items():
                eeg = Eeg(name, self.ties.get(keys[key], likely))
                whole[eeg] = merged(whole.get(eeg, {}), {key: mark})
                if eeg.fingerprint:
                    self.ties[keys[key]] = eeg.fingerprint
        return whole

    def note_set_aside(self, review: Review, folder: ScoredFolder) -> None:
        """So that these rows are known again in a copy that lacks the column of fingerprints."""
        for eeg, marks in review.items():
            if eeg.fingerprint and not folder.with_eeg(eeg):
                stamped = (mark for mark in marks.values() if mark.changed)
                self.ties |= {row_key(eeg.name, mark): eeg.fingerprint for mark in stamped}


def row_key(name: str, mark: Mark) -> str:
    """The page's exchange.js makes the same."""
    return "\t".join((plain_name(name), mark.id, mark.decision, mark.changed))
