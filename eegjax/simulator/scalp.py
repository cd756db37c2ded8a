"""Where the electrodes sit, and how strongly each one sees a source."""

import numpy as np
from jaxtyping import Float

from eegjax.recordings.channels import ELECTRODES_10_20

# Degrees from the vertex, and degrees clockwise from the nose, on a spherical head.
_ANGLES = {
    "Fp1": (90, -18), "Fp2": (90, 18),
    "F7": (90, -54), "F3": (60, -39), "Fz": (45, 0), "F4": (60, 39), "F8": (90, 54),
    "T3": (90, -90), "C3": (45, -90), "Cz": (0, 0), "C4": (45, 90), "T4": (90, 90),
    "T5": (90, -126), "P3": (60, -141), "Pz": (45, 180), "P4": (60, 141), "T6": (90, 126),
    "O1": (90, -162), "O2": (90, 162),
}  # fmt: skip

CHANNELS = len(ELECTRODES_10_20)
Position = Float[np.ndarray, "3"]  # right, front, up, in head radii


def position(polar_degrees: float, azimuth_degrees: float) -> Position:
    polar, azimuth = np.radians([polar_degrees, azimuth_degrees])
    radius = np.sin(polar)
    return np.array([radius * np.sin(azimuth), radius * np.cos(azimuth), np.cos(polar)])


ELECTRODE_POSITIONS = np.stack([position(*_ANGLES[name]) for name in ELECTRODES_10_20])


def distances(source: Position) -> Float[np.ndarray, " channel"]:
    """In head radii; neighbouring electrodes are 0.6 to 0.8 apart."""
    return np.linalg.norm(ELECTRODE_POSITIONS - source, axis=1)


def field(source: Position, width: float) -> Float[np.ndarray, " channel"]:
    """Each electrode's gain for a source: 1 at the nearest, halving over about `width` radii."""
    gains = 1 / (1 + (distances(source) / width) ** 2) ** 1.5
    return gains / gains.max()


def correlating_matrix(reach: float) -> Float[np.ndarray, "source channel"]:
    """Mixes independent unit sources into unit channels correlated by exp(-distance / reach)."""
    between = np.stack([distances(electrode) for electrode in ELECTRODE_POSITIONS])
    return np.linalg.cholesky(np.exp(-between / reach)).T


def project(
    courses: Float[np.ndarray, "source time"], gains: Float[np.ndarray, "source channel"]
) -> Float[np.ndarray, "time channel"]:
    """Sum sources at the electrodes. Not by BLAS, whose rounding varies with its thread count."""
    return np.einsum("st,sc->tc", courses, gains, order="C")
