"""Simulated recordings to score, and reading what scoring wrote."""

import base64
import csv
import functools
import json
import re
import zlib

import numpy as np
from etils import epath

from eegjax import score
from eegjax.config import make_config
from eegjax.methods.controls import Amplitude
from eegjax.preprocessing.settings import Preprocessing
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.scoring.detector import Detector, Network
from eegjax.simulator import simulate_recording
from tests.edf_files import noise, write_edf

PAIRS = ("F7-T3", "F8-T4")
CAVEAT = "made for a test"


@functools.cache
def _simulated():
    return simulate_recording(0, 20, 1, 120, 1, artefact_rate=0)


def eeg(seconds=120):
    """Whole microvolts, which every format stores exactly."""
    samples = _simulated().signal[: round(seconds * 256)].round().astype(float)
    return dict(zip(ELECTRODES_10_20, samples.T, strict=True))


def true_seizure():
    return _simulated().seizures[0]


def save_control(folder, threshold=60.0, classes=()):
    """A checkpoint that needs no training. A second's score is the mean amplitude of PAIRS."""
    settings = {"window.length_s": 1, "window.hop_s": 1, "window.score_hop_s": 1}
    method = Amplitude(make_config("amplitude", settings), PAIRS, classes)
    preprocessing = Preprocessing(method.rate_hz, PAIRS)
    detector = Detector(method, preprocessing, {}, Network(method), {}, threshold, caveat=CAVEAT)
    detector.save(epath.Path(folder))
    return folder


def bursts(seconds, *events, labels=PAIRS, seed=0):
    """Noise that `save_control` scores at about 17, with 4 Hz waves in the first channel.

    Each event is (start_s, stop_s, amplitude in uV), and scores about a third of its amplitude.
    """
    signals = noise(labels, seconds, seed=seed)
    time_s = np.arange(round(seconds * 256)) / 256
    for start_s, stop_s, amplitude in events:
        during = (start_s <= time_s) & (time_s < stop_s)
        signals[labels[0]] += (amplitude * during * np.sin(8 * np.pi * time_s)).round()
    return signals


def write_bursts(path, seconds, *events, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_edf(path, bursts(seconds, *events, **options))


def contents(out):
    """The bytes of every file that a user sees."""
    paths = (path for path in out.rglob("*") if path.is_file() and ".eegjax" not in path.parts)
    return {str(path.relative_to(out)): path.read_bytes() for path in paths}


def report_blocks(out):
    page = (out / "report.html").read_text()
    blocks = re.findall(r'<script type="text/plain">([^<]*)', page)
    return [zlib.decompress(base64.b64decode(block)) for block in blocks]


def reported(out):
    """The report's recordings by name, in its order."""
    return {each["name"]: each for each in json.loads(report_blocks(out)[-1])["recordings"]}


def run_score(checkpoint, out, *arguments):
    return score.main([*map(str, arguments), f"--out={out}", f"--checkpoint={checkpoint}"])


def summary(out):
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return {row["recording"]: row for row in csv.DictReader(file)}


def saved(out, stem, name="score"):
    with np.load(out / f"{stem}_scores.npz") as arrays:
        return arrays[name]
