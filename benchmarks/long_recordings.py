"""A day of EEG, beside the last release: `python -m benchmarks.long_recordings DIR [WORKDIR]`.

DIR needs 2 GB of room.
"""

import functools
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from benchmarks.commands import medians_in_turns, run_score, versions
from eegjax.recordings.channels import ELECTRODES_10_20
from eegjax.simulator import simulate_recording

PIECE_S = 720
RECORD_COUNT = slice(236, 244)  # in an EDF header


def simulated_piece() -> np.ndarray:
    """(time, electrode) at 256 Hz, with one seizure."""
    return simulate_recording(0, 1, 1, PIECE_S, seizures=1).signal


def edf_bytes(samples: np.ndarray, names: Sequence[str], rate_hz: int) -> bytes:
    """In records of a second. The columns are used in turn."""
    columns = samples.T.astype(float)
    signals = [
        edfio.EdfSignal(columns[n % len(columns)], rate_hz, label=name, physical_dimension="uV")
        for n, name in enumerate(names)
    ]
    return edfio.Edf(signals).to_bytes()


def write_repeated(path: Path, piece: bytes, seconds: int) -> Path:
    """An EDF file of PIECE_S, over and over or cut short."""
    header_size = 256 * (int(piece[252:256]) + 1)
    header, records = bytearray(piece[:header_size]), memoryview(piece)[header_size:]
    header[RECORD_COUNT] = f"{seconds:<8}".encode()
    repeats, rest_s = divmod(seconds, PIECE_S)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.writelines([header, *[records] * repeats, records[: len(records) // PIECE_S * rest_s]])
    return path


def write_long_edf(path: Path, hours: float, extra: tuple[str, ...] = ()) -> Path:
    piece = edf_bytes(simulated_piece(), ELECTRODES_10_20 + extra, 256)
    return write_repeated(path, piece, round(hours * 3600))


def one_day(folder: Path, *flags: str, hours: float = 24) -> dict[str, Any]:
    """Of 23 channels, with warm caches."""
    piece = edf_bytes(simulated_piece(), (*ELECTRODES_10_20, "A1", "A2", "T1", "T2"), 256)
    minute, tenth, whole = (
        write_repeated(folder / f"{seconds}.edf", piece, seconds)
        for seconds in (60, round(hours * 360), round(hours * 3600))
    )
    cache = folder / "cache"
    rivals = {"a_tenth": functools.partial(run_score, tenth, *flags, cache=cache)}
    for name, code in versions(folder).items():
        run_score(minute, *flags, cache=cache, code=code)
        rivals[name] = functools.partial(run_score, whole, *flags, cache=cache, code=code)
    results: dict[str, Any] = {"hours": hours, **medians_in_turns(rivals, rounds=3)}
    if "release" in rivals:
        results["speedup"] = results["release"]["seconds"] / results["eegjax"]["seconds"]
    whole.unlink()
    return results


if __name__ == "__main__":
    checkpoint = [f"--checkpoint={Path(path).absolute()}" for path in sys.argv[2:]]
    print(json.dumps(one_day(Path(sys.argv[1]), *checkpoint), indent=2))
