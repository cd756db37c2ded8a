"""What evaluation works on: a stretch of EEG with its true and its detected seizures."""

import dataclasses
import datetime
from pathlib import Path

from eegjax.evaluation.events import Comparison, Spans
from eegjax.scoring.results import RecordingScores


@dataclasses.dataclass(frozen=True)
class Pair:
    """Every figure is computed from a list of these, whether each is a file or several joined.

    Attributes:
        true: In seconds from the first sample. The last may run on past `duration_s`.
        events_file: Where the detections were looked for.
        start: The clock at the first sample, where it is known.
        scores: Those that the detections were made from, where they were saved.
    """

    subject: str
    true: Spans
    detected: Spans
    duration_s: float
    events_file: Path
    start: datetime.datetime | None = None
    scores: RecordingScores | None = None

    def comparison(self, threshold: float | None = None) -> Comparison:
        """Returns the detections as given, or else those that the scores give at a threshold."""
        detected = self.detected
        if threshold is not None and self.scores is not None:
            detected = self.scores.spans_above(threshold)
        return self.subject, self.true, detected, self.duration_s


@dataclasses.dataclass
class Pairing:
    pairs: list[Pair] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    unreadable: list[str] = dataclasses.field(default_factory=list)  # labels that were refused
