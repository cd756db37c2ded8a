"""The trends of a recording, and their file. docs/reference/trends.md defines each of them."""

import dataclasses
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, UInt8

from eegjax import files
from eegjax.errors import InputError

FORMAT_VERSION = 1
EPOCH_S = 10
FREQUENCIES_HZ = tuple(np.arange(1, 51) / 2)
ASYMMETRY_FROM_HZ = 1
FAULTS = ("missing", "large", "muscle", "mains")
WHOLE_HEAD = "all"  # the only group, where sides are unknown
UNKNOWN = 255  # the code of NaN


class Scale(NamedTuple):
    """How a quantity is kept in a byte: code n stands for lowest + n * step, or 10 to that."""

    lowest: float
    step: float
    is_logarithmic: bool = False

    def encode(self, values: np.ndarray) -> UInt8[np.ndarray, "..."]:
        if self.is_logarithmic:
            values = np.log10(np.maximum(values, 10.0**self.lowest))
        codes = np.clip(np.round((values - self.lowest) / self.step), 0, UNKNOWN - 1)
        return np.fmin(codes, UNKNOWN).astype(np.uint8)  # which NaN becomes

    def decode(self, codes: UInt8[np.ndarray, "..."]) -> np.ndarray:
        values = np.append(self.lowest + self.step * np.arange(UNKNOWN), np.nan)
        return (10**values if self.is_logarithmic else values).astype(np.float32)[codes]


SCALES = {
    "spectrogram": Scale(-4, 0.04, is_logarithmic=True),  # -40 to 61.6 dB, in steps of 0.4
    "aeeg": Scale(-1, 0.02, is_logarithmic=True),  # 0.1 uV to 12 mV, in steps of 4.7%
    "quality": Scale(0, 0.004),
}


@dataclasses.dataclass(frozen=True, eq=False)
class Trends:
    """A recording in epochs of EPOCH_S, which begin anew after each pause.

    Attributes:
        groups: "left" and "right", or WHOLE_HEAD.
        aeeg_channels: The channel that each group's amplitude-integrated EEG is of.
        epochs: The start and stop of each, in seconds. The last before a pause may be shorter.
        codes: By the keys of SCALES, a byte for each value of the property of that name.
    """

    groups: tuple[str, ...]
    aeeg_channels: tuple[str, ...]
    epochs: Float[np.ndarray, "epoch 2"] = dataclasses.field(repr=False)
    codes: dict[str, np.ndarray] = dataclasses.field(repr=False)

    @property
    def spectrogram(self) -> Float[np.ndarray, "epoch group frequency"]:
        """The power density at FREQUENCIES_HZ, in square microvolts per hertz."""
        return SCALES["spectrogram"].decode(self.codes["spectrogram"])

    @property
    def aeeg(self) -> Float[np.ndarray, "epoch group 2"]:
        """The lower and upper margin, in microvolts from peak to peak."""
        return SCALES["aeeg"].decode(self.codes["aeeg"])

    @property
    def quality(self) -> Float[np.ndarray, "epoch fault"]:
        """The share of the channels that has each of FAULTS; NaN where that cannot be seen."""
        return SCALES["quality"].decode(self.codes["quality"])

    def part(self, start_s: float, duration_s: float) -> Self:
        """Gives the epochs whose middle lies in this time, counted from its start."""
        own = slice(*np.searchsorted(self.epochs.mean(axis=1), [start_s, start_s + duration_s]))
        codes = {name: values[own] for name, values in self.codes.items()}
        return dataclasses.replace(self, epochs=self.epochs[own] - start_s, codes=codes)

    def arrays(self) -> dict[str, np.ndarray]:
        names = {"groups": np.array(self.groups), "aeeg_channels": np.array(self.aeeg_channels)}
        return {"epochs": self.epochs, **self.codes, **names}

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        groups, channels = (tuple(arrays[key].tolist()) for key in ("groups", "aeeg_channels"))
        return cls(groups, channels, arrays["epochs"], {name: arrays[name] for name in SCALES})

    def save(self, path: Path) -> None:
        files.write_arrays(path, {"format_version": FORMAT_VERSION, **self.arrays()}, compress=True)

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file, np.load(file) as saved:
                if saved["format_version"] <= FORMAT_VERSION:
                    return cls.of_arrays(saved)
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{path}: is not a whole file of trends; delete it and score the recording again"
            ) from error
        raise InputError(f"{path}: written by a newer eegjax; upgrade to open it")


def asymmetry(
    spectrogram: Float[np.ndarray, "*time group frequency"],
) -> tuple[Float[np.ndarray, " *time"], Float[np.ndarray, " *time"]]:
    """Computes the mean over 1-25 Hz of (right - left) / (right + left), and of its magnitude.

    Args:
        spectrogram: That of `Trends`, or its mean over longer stretches of time.

    Returns:
        The relative asymmetry, from -1 (all power on the left) to 1; and the revised brain
        symmetry index, from 0 (the sides are alike) to 1. Both are NaN where sides are unknown.
    """
    if spectrogram.shape[-2] != 2:
        return np.full(spectrogram.shape[:-2], np.nan), np.full(spectrogram.shape[:-2], np.nan)
    power = spectrogram[..., np.array(FREQUENCIES_HZ) >= ASYMMETRY_FROM_HZ]
    relative = (power[..., 1, :] - power[..., 0, :]) / power.sum(axis=-2)
    return relative.mean(axis=-1), np.abs(relative).mean(axis=-1)
