"""How often the side of a seizure's onset is right, beside the side of the channel that leads it.

    python studies/onset_side.py DATA [--tuning] [--checkpoint CHECKPOINT]

DATA holds chbmit/, siena/, healthy/eegmat/ and seizure_free/children/. Every recording is scored
by the built-in detector, and the onset is sought for the first event that overlaps the seizure.
The settings of eegjax/scoring/onset.py were chosen with --tuning, which uses other people.
"""

import argparse
import collections
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from eegjax.errors import InputError
from eegjax.preprocessing.settings import Preprocessing
from eegjax.preprocessing.signal import Signal
from eegjax.recordings.channels import DOUBLE_BANANA, ELECTRODES_10_20
from eegjax.recordings.formats import open_recording
from eegjax.recordings.formats.parts.mne_raw import wrap_raw
from eegjax.recordings.recording import Span
from eegjax.scoring.detector import Detector, find_checkpoint
from eegjax.scoring.head import Head
from eegjax.scoring.onset import find_onsets
from eegjax.scoring.recording_scores import load_for_scoring, score_recordings
from eegjax.simulator.mixing import simulate_recording, simulated_patient

RATE_HZ = 256
LEAD_S, SEIZURE_S = 60, 30
SIDES = ("left", "right")
CHAINS = {"left": slice(0, 8), "right": slice(10, 18)}  # of DOUBLE_BANANA
PLACEMENTS = ("stays on one side", "spreads, twice as large", "crosses over", "on both sides")
WAYS = ("Onset", "Onset without scores", "Highest overall")
VERDICTS = ("right", "unclear", "wrong")
SIZES = (1, 3)  # of a placed seizure's first 10 s, in RMS of the background at 2-20 Hz
SPREAD_DELAYS_S = (4, 10)
TUNING_CASES = ("chb01", "chb21", "chb04", "chb07", "chb10", "chb12", "chb16", "chb19")
TUNING_CASES += ("PN00", "PN06")
# From the corpus's subject_info.csv. It gives a side for each patient, not for each seizure.
SIENA_SIDES = {"PN00": "right", "PN03": "right", "PN11": "right"}
SIENA_SIDES |= {"PN06": "left", "PN14": "left", "PN16": "left"}


class Case(NamedTuple):
    kind: str
    side: str
    signal: np.ndarray  # (time, channel) in microvolts
    channels: Sequence[str]
    seizure: Span


def simulated(is_tuning: bool) -> Iterator[Case]:
    for number in range(250) if is_tuning else range(400, 550):
        patient = simulated_patient(0, number)
        recordings = (simulate_recording(0, number, run, 180, 1) for run in itertools.count())
        signal, _, (span,) = next(each for each in recordings if each.seizures[0].start_s > 30)
        kind, side = "Simulated, generalised", "bilateral"
        if patient.seizure_kind == "focal":
            kind, side = "Simulated, focal", SIDES[bool(patient.focus[0] > 0)]
        yield Case(kind, side, signal, ELECTRODES_10_20, span)


def placed(data: Path, is_tuning: bool) -> Iterator[Case]:
    """Adds the louder hemisphere of a real seizure to one side of another person's EEG."""
    rng = np.random.default_rng(int(is_tuning))
    people = sorted((data / "seizure_free/children").iterdir())[is_tuning::2]
    paths = [path for person in people for path in sorted(person.glob("*.edf"))]
    adults = sorted((data / "healthy/eegmat").glob("*_1.edf"))
    paths += adults[:1] if is_tuning else adults[1:]
    hosts = [read(path, DOUBLE_BANANA)[: (LEAD_S + SEIZURE_S) * RATE_HZ] for path in paths]
    hosts = [host for host in hosts if len(host) == (LEAD_S + SEIZURE_S) * RATE_HZ]
    for donor in chbmit_seizures(data, is_tuning):
        first_s = slice(10 * RATE_HZ)
        donor = max((donor[:, chain] for chain in CHAINS.values()), key=lambda x: rms(x[first_s]))
        time_s = np.arange(len(donor))[:, None] / RATE_HZ
        donor = (donor - donor.mean(axis=0)) * np.minimum(2 * time_s, 1)
        span = Span(LEAD_S, LEAD_S + len(donor) / RATE_HZ)
        for kind in PLACEMENTS:
            signal = hosts[rng.integers(len(hosts))][: LEAD_S * RATE_HZ + len(donor)].copy()
            side, other = rng.permutation(SIDES)
            seizure = donor * rng.uniform(*SIZES) * rms(signal) / rms(donor[first_s])
            later = np.clip((time_s - rng.uniform(*SPREAD_DELAYS_S)) / 2, 0, 1)
            gains = [(1, 0), (1, 2 * later), (1 - later, 2 * later), (1, 1)][PLACEMENTS.index(kind)]
            for chain, gain in zip((side, other), gains, strict=True):
                signal[LEAD_S * RATE_HZ :, CHAINS[chain]] += gain * seizure
            if kind == "on both sides":
                side = "bilateral"
            yield Case(f"Real, placed: {kind}", str(side), signal, DOUBLE_BANANA, span)


def chbmit_seizures(data: Path, is_tuning: bool) -> Iterator[np.ndarray]:
    """Yields the first seconds of those that have the double banana. Each begins its file."""
    for summary in sorted(data.glob("chbmit/*/*-summary.txt")):
        if (summary.parent.name in TUNING_CASES) != is_tuning:
            continue
        pattern = r"File Name: (\S+)\s+Number.*: 1\s+.*: 0 seconds\s+.*: (\d+) seconds"
        for name, length_s in re.findall(pattern, summary.read_text()):
            try:
                signal = read(summary.parent / name, DOUBLE_BANANA)
            except InputError:
                continue
            signal = signal[: min(int(length_s), SEIZURE_S) * RATE_HZ]
            if int(length_s) >= 12 and np.isfinite(signal).all():
                yield signal


def siena(data: Path, is_tuning: bool) -> Iterator[Case]:
    """Puts each seizure, as it was recorded, after the first minute of its recording."""
    electrodes = tuple(name for name in ELECTRODES_10_20 if name not in ("O1", "O2"))
    for patient, side in SIENA_SIDES.items():
        if (patient in TUNING_CASES) != is_tuning:
            continue
        for path in sorted(data.glob(f"siena/{patient}/*_seizure.edf")):
            before = read(path.with_name(path.name.replace("seizure", "background")), electrodes)
            signal = np.concatenate([before, read(path, electrodes)])
            span = Span(len(before) / RATE_HZ, len(signal) / RATE_HZ)
            yield Case("Real, as recorded (Siena)", side, signal, electrodes, span)


def read(path: Path, channels: Sequence[str]) -> np.ndarray:
    signal = Signal(open_recording(path), Preprocessing(RATE_HZ, tuple(channels)))
    return signal.read(0, 0, signal.length(0))


def rms(signal: np.ndarray) -> float:
    frequencies_hz = np.fft.rfftfreq(len(signal), 1 / RATE_HZ)
    spectrum = np.fft.rfft(np.nan_to_num(signal), axis=0, norm="forward")
    power = np.abs(spectrum[(frequencies_hz >= 2) & (frequencies_hz <= 20)]) ** 2
    return float(np.sqrt(2 * power.sum(axis=0).mean()))


def cases(data: Path, is_tuning: bool) -> Iterator[Case]:
    yield from simulated(is_tuning)
    yield from placed(data, is_tuning)
    yield from siena(data, is_tuning)


def as_raw(case: Case) -> mne.io.RawArray:
    info = mne.create_info(list(case.channels), RATE_HZ, "eeg")
    return mne.io.RawArray(case.signal.T * 1e-6, info, verbose="error")


def answers(case: Case, detector: Detector) -> dict[str, str]:
    """Gives the side by each of WAYS, unless the seizure is missed."""
    recording = wrap_raw(as_raw(case))
    (result,) = score_recordings(detector, [lambda: recording])
    if isinstance(result, Exception):
        raise result
    for event in result.events:
        span = Span(event.onset_s, event.onset_s + event.duration_s)
        if span.start_s < case.seizure.stop_s and span.stop_s > case.seizure.start_s:
            sides = [find_onsets(recording, [span], own)[0].side for own in (result, None)]
            leading = filter(None, Head.of(recording, event.channels).sides)
            return dict(zip(WAYS, [*sides, next(leading, "unclear")], strict=True))
    return {}


def verdict(answer: str, truth: str) -> str:
    return "right" if answer == truth else "unclear" if answer == "unclear" else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--checkpoint")
    arguments = parser.parse_args()
    detector = load_for_scoring(find_checkpoint(arguments.checkpoint))
    tallies: dict[str, collections.Counter] = collections.defaultdict(collections.Counter)
    opposite = collections.Counter(dict.fromkeys(WAYS, 0))
    for case in cases(arguments.data, arguments.tuning):
        found = answers(case, detector)
        tallies[case.kind].update(seizures=1, detected=bool(found))
        for way, answer in found.items():
            tallies[case.kind][way, verdict(answer, case.side)] += 1
            opposite[way] += {answer, case.side} == set(SIDES)
    print("Right / unclear / wrong")
    print("| Seizures | Detected |", " | ".join(WAYS), "|")
    for kind, tally in sorted(tallies.items()):
        cells = [" / ".join(str(tally[way, each]) for each in VERDICTS) for way in WAYS]
        print(f"| {kind} | {tally['detected']:d} of {tally['seizures']} |", " | ".join(cells), "|")
    print("Of the wrong ones, on the opposite side:", dict(opposite))


if __name__ == "__main__":
    main()
