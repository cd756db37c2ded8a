"""Where a recording's channels lie on the head, as far as their names tell."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Self

import numpy as np
from jaxtyping import Float

from eegjax.recordings.channels.names import EARS, OLD_NAMES, REFERENCES, SCALP_ELECTRODES
from eegjax.recordings.channels.selection import select_channels
from eegjax.recordings.recording import Recording

LEFT, RIGHT = "left", "right"

# On a spherical head, in degrees from the vertex. Each row of the 10-10 system runs from the
# midline to the ring of Fp1, T3 and O1 in four steps, and with a fifth to the ring of the nasion.
_STEP, _RING, _RIM = 22.5, 90.0, 112.5
_ROWS = {"AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3}
_GRID_NAMES = {old: new for new, old in OLD_NAMES.items()} | {
    **{"T1": "FT9", "T2": "FT10", "Sp1": "FT9", "Sp2": "FT10", "Sph1": "FT9", "Sph2": "FT10"},
    **{"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10", "OorLiTop": "T9", "OorReTop": "T10"},
    **{"OorLiAchter": "TP9", "OorReAchter": "TP10", "BTEleft SD": "TP9", "BTEright SD": "TP10"},
}
# Degrees from the vertex, and degrees clockwise from the nose.
_OFF_GRID = {
    "Fp1": (_RING, -18), "Fpz": (_RING, 0), "Fp2": (_RING, 18), "Nz": (_RIM, 0),
    "O1": (_RING, -162), "Oz": (_RING, 180), "O2": (_RING, 162),
    "O9": (_RIM, -162), "Iz": (_RIM, 180), "O10": (_RIM, 162),
}  # fmt: skip

Point = tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Head:
    """The places of some channels.

    Attributes:
        positions: Seen from above, x to the right and y to the nose. The circle of radius 1 passes
            through the nasion and the inion. A pair lies midway between its electrodes. NaN stands
            for an unknown place, such as that of any implanted contact.
        sides: LEFT, RIGHT, or "" for a channel on or across the midline, or of unknown place.
        pairs: The index of each left channel whose mirror image is there, and that of the image.
    """

    channels: tuple[str, ...]
    positions: Float[np.ndarray, "channel 2"]
    sides: tuple[str, ...]
    pairs: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, recording: Recording, channels: Sequence[str]) -> Self:
        """Places channels that are named as a `Signal` of this recording names them."""
        is_implant = select_channels(recording.channels).is_implant
        ends = [() if is_implant else _ends(name) for name in channels]
        positions = np.array([np.mean(own, axis=0) if own else [np.nan] * 2 for own in ends])
        signs = [frozenset(np.sign(x) for x, _ in own if x) for own in ends]
        names = {frozenset([-1]): LEFT, frozenset([1]): RIGHT}
        sides = tuple(names.get(own, "") for own in signs)
        first = {frozenset(own): index for index, own in reversed(list(enumerate(ends)))}
        pairs = [
            (index, first[mirrored])
            for own, index in first.items()
            if sides[index] == LEFT and (mirrored := frozenset((-x, y) for x, y in own)) in first
        ]
        return cls(tuple(channels), positions, sides, tuple(sorted(pairs)))


def electrode_position(name: str) -> Point | None:
    """Gives a scalp electrode's place, in the coordinates of `Head.positions`."""
    if name in _OFF_GRID:
        x, y = _flattened(*_OFF_GRID[name])
    elif name in SCALP_ELECTRODES and (
        match := re.fullmatch(r"([A-Z]+)(z|\d+)", _GRID_NAMES.get(name, name))
    ):
        row, number = _ROWS[match[1]], 0 if match[2] == "z" else int(match[2])
        steps, azimuth = math.ceil(number / 2), (90 - 18 * row) * (-1 if number % 2 else 1)
        if steps > 4:
            x, y = _flattened(_RIM, azimuth)
        else:
            ring_x, ring_y = _flattened(_RING, azimuth)
            midline_y = row * _STEP / _RIM
            x, y = ring_x * steps / 4, midline_y + (ring_y - midline_y) * steps / 4
    else:
        return None
    return round(x, 4), round(y, 4)  # so that the midline is exactly 0


def _flattened(polar_degrees: float, azimuth_degrees: float) -> Point:
    radius, azimuth = polar_degrees / _RIM, math.radians(azimuth_degrees)
    return radius * math.sin(azimuth), radius * math.cos(azimuth)


def _ends(channel: str) -> tuple[Point, ...]:
    """Gives the places of a channel's electrodes, without its reference, if all are known."""
    electrode, _, other = channel.partition("-")
    is_reference = not other or other in REFERENCES or (other in EARS and electrode not in EARS)
    names = [electrode] if is_reference else [electrode, other]
    points = tuple(filter(None, map(electrode_position, names)))
    return points if len(points) == len(names) else ()
