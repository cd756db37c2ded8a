"""Every value besides the weights that affects a channel-wise detector's score.

Each class is a section of `config.model`, so a checkpoint stores it. The defaults here are for new
runs: changing one does not change a stored detector.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from ml_collections import ConfigDict

from eegjax.errors import require
from eegjax.methods.method import require_positive

Hz = tuple[float, ...]
_BIN_EDGES_HZ = (*(n / 2 for n in range(1, 24)), *range(12, 24), *range(24, 46, 2))
Section = TypeVar("Section", bound=tuple[Any, ...])


class Views(NamedTuple):
    """The front end of `dual_view`: a frame's waveform and its spectrum."""

    waveform_samples: int = 192  # 96 Hz
    passband_hz: Hz = (0.25, 1.0, 40.0, 47.0)  # the gain is 0, 1, 1 and 0 at these
    # Finest where seizures' rhythms lie. The last is the highest frequency.
    bin_edges_hz: Hz = _BIN_EDGES_HZ
    band_starts_hz: Hz = (0.5, 2, 3.5, 5.5, 8, 11, 15, 20, 27, 35)
    high_band_starts_hz: Hz = (66.0, 106)  # between mains and its harmonics
    high_band_width_hz: float = 8.0
    power_floor: float = 1e-4  # of a frame's mean: what a filter removed must not look like change


class Bands(NamedTuple):
    """The front end of the masked transformer: a frame's log power in narrow bands."""

    edges_hz: Hz = (0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 7, 8.5, 10, 12, 14, 17, 20, 24, 30, 36, 44)
    high_edges_hz: Hz = (65.0, 90, 125, 180, 250)  # above both mains frequencies
    usable_share: float = 0.45  # of the sampling rate: what resampling leaves whole
    # Features are masked in sets: one between each two of these, and one of all the rest.
    set_edges_hz: Hz = (2.5, 12, 44)
    parts: int = 4  # of a frame, whose power is compared to give its unevenness
    power_floor: float = 1e-4


class Baseline(NamedTuple):
    """How a channel's usual power is estimated. Counts are of frames unless named otherwise."""

    group_frames: int = 4  # are averaged before the quantile is taken
    quantile: float = 0.25  # low, so that seizures may fill most of the time
    loose_lead_ratio: float = 30.0  # an amplitude this far below `loud_quantile` is left out
    loud_quantile: float = 0.75
    update_frames: int = 152  # share a baseline, which looks as many frames further ahead
    history_groups: int = 75  # of past background
    seizure_logit: float = 0.0  # from here up, a group is kept out of the history
    fewest_frames: int = 10  # with fewer there is no baseline
    trusted_frames: int = 90  # with fewer the network is told that a seizure may fill it
    shortest_given_s: float = 10.0
    largest_fall: float = 6.0  # in log power; a frame's change from the baseline is clipped
    largest_rise: float = 8.0


class Context(NamedTuple):
    """How far the networks look to either side, in frames."""

    dilations: tuple[int, ...] = (1, 2, 4)  # of the temporal head's convolutions
    averaged_frames: int = 8  # by its last layer
    attended_frames: int = 0  # by each layer of a transformer


class Pooling(NamedTuple):
    """How the channels' logits become one."""

    channels: int = 3  # the highest logits are averaged
    largest_lead: float = 1.0  # of the highest over the second, so that one alone raises no alarm
    fewest_to_limit_lead: int = 4
    # Few channels cannot bear each other out, and the devices that have few are worn on the move.
    one_channel_penalty: float = 1.0
    channels_without_penalty: int = 16
    # A clip of one frame shows no rhythm. Such clips come from implants, where seizures raise high
    # gamma, so the rise of the last bands over a given baseline is added by rule.
    one_frame_penalty: float = 1.5
    high_gamma_bands: int = 0
    usual_rise: float = 0.5  # in log power, since the baseline is a low quantile
    largest_rise: float = 3.0


class Adaptation(NamedTuple):
    """How `eegjax adapt` measures the distance between two frames."""

    smoothing: tuple[float, ...] = (1.0, 2, 3, 2, 1)  # over frames
    largest_logit: float = 12.0
    places: int = 18  # the channels are spread over this many, in the montage's order
    # The root-mean-square change that makes a distance of 1: in the spectrum's shape, its power,
    # its high bands' power and the logit; and then in the local power and the local logit.
    units: tuple[float, ...] = (2.5, 2.0, 2.6, 12.0, 1.15, 5.2)


def as_options(**sections: Any) -> dict[str, Any]:
    """Gives the sections' values by dotted key, for `Method.options_by_default`."""
    return {
        f"{name}.{key}": value
        for name, section in sections.items()
        for key, value in section._asdict().items()
    }


def from_options(kind: type[Section], options: Mapping[str, Any]) -> Section:
    """Gives a config's section as a hashable value. JSON has turned its tuples into lists."""
    return kind(**{key: tuple(x) if isinstance(x, list) else x for key, x in options.items()})


def check_spec(options: ConfigDict) -> None:
    counts = ("group_frames", "update_frames", "history_groups")
    require_positive(
        options, "pooling.channels", "context.dilations", *(f"baseline.{x}" for x in counts)
    )
    baseline = options.baseline
    require(
        baseline.update_frames % baseline.group_frames == 0,
        "model.baseline.update_frames must be a multiple of model.baseline.group_frames",
    )
    require(
        max(baseline.quantile, baseline.loud_quantile) < 1 < baseline.loose_lead_ratio,
        "model.baseline's quantiles must be below 1, and its loose_lead_ratio above 1",
    )
    require(
        options.pooling.channels_without_penalty > 1,
        "model.pooling.channels_without_penalty must be above 1",
    )


def check_views(options: ConfigDict) -> None:
    views, adaptation = options.features, options.adaptation
    require_positive(options, "adaptation.places", "adaptation.units", "features.waveform_samples")
    require_rising(options, 1, "high_band_starts_hz")
    require_rising(options, 4, "passband_hz", "bin_edges_hz", "band_starts_hz")
    for key, is_valid, rule in (
        ("features.passband_hz", len(views.passband_hz) == 4, "4 frequencies"),
        ("features.waveform_samples", views.waveform_samples % 48 == 0, "a multiple of 48"),
        (
            "features.high_band_width_hz",
            views.high_band_width_hz % 0.5 == 0 < views.high_band_width_hz,
            "a multiple of 0.5",
        ),
        ("adaptation.units", len(adaptation.units) == 6, "6 numbers"),
        ("adaptation.smoothing", len(adaptation.smoothing) % 2, "an odd count of numbers"),
    ):
        require(is_valid, f"model.{key} must be {rule}")


def require_rising(options: ConfigDict, fewest: int, *keys: str) -> None:
    for key in keys:
        values = list(options.features[key])
        is_rising = values == sorted(set(values)) and len(values) >= fewest
        require(is_rising, f"model.features.{key} must be at least {fewest} rising frequencies")
