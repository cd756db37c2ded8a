"""The input that each detector is made for, and warnings for a recording that lies outside it."""

from typing import NamedTuple

from eegjax.preprocessing.settings import Preprocessing
from eegjax.recordings.channels.montage import Montage, a_few
from eegjax.recordings.channels.selection import select_channels
from eegjax.recordings.recording import Declared, Recording

LOWEST_RATE_HZ = 100  # keeps the bands up to 45 Hz, in which scalp seizures show
MOST_CHANNELS = 256
SCALP_BAND_HZ = 50  # intracranial seizures often show first above this
_RATE_TOLERANCE = 0.99  # a measured rate may fall just short of its nominal one


class Limits(NamedTuple):
    lowest_rate_hz: float = LOWEST_RATE_HZ
    most_channels: int | None = MOST_CHANNELS
    shortest_s: float = 0.0  # of continuous signal
    takes_intracranial: bool = True

    def warnings(self, recording: Recording, montage: Montage) -> tuple[str, ...]:
        """Returns a sentence for each limit that the recording's used channels exceed."""
        used, found = [recording.channels[source] for source in montage.sources], []
        if slow := [each for each in used if each.rate_hz < _RATE_TOLERANCE * self.lowest_rate_hz]:
            which = "" if len(slow) == len(used) else f"{a_few(each.label for each in slow)} "
            found.append(
                f"{which}sampled at {min(each.rate_hz for each in slow):g} Hz, but this detector "
                f"needs {self.lowest_rate_hz:g} Hz or more; it may miss seizures"
            )
        if self.most_channels and len(montage.names) > self.most_channels:
            found.append(
                f"{len(montage.names)} channels, but this detector is made for at most "
                f"{self.most_channels}; expect more false alarms, or choose some with --channels"
            )
        longest_s = max(stop_s - start_s for start_s, stop_s in recording.segments)
        if longest_s < _RATE_TOLERANCE * self.shortest_s:
            found.append(
                f"only {longest_s:g} s of continuous signal, which is mirrored to fill this "
                f"detector's window of {self.shortest_s:g} s"
            )
        if not self.takes_intracranial and _is_intracranial(recording, montage):
            found.append(
                "has intracranial contacts, but this detector is made for scalp EEG and sees no "
                "fast activity; builtin:dual_view takes both"
            )
        return tuple(found)


def limits_of(
    method: str, preprocessing: Preprocessing, window_s: float, shares_channels: bool
) -> Limits:
    """Returns a detector's limits, from its method's name and from how it prepares its input."""
    top_hz = preprocessing.lowpass_hz or preprocessing.rate_hz / 2
    if shares_channels and method in ("dual_view", "adaptive"):
        return Limits()
    # Besides the scalp's bands, a recording must hold at least the lower half of what is used.
    lowest_rate_hz = max(min(LOWEST_RATE_HZ, preprocessing.rate_hz), top_hz)
    if shares_channels and method == "masked_transformer":
        return Limits(lowest_rate_hz, takes_intracranial=top_hz > SCALP_BAND_HZ)
    return Limits(lowest_rate_hz, None, window_s)


def _is_intracranial(recording: Recording, montage: Montage) -> bool:
    selection = select_channels(recording.channels)
    return selection.is_implant or any(
        selection.names[source].electrode in selection.contacts
        and recording.channels[source].declared is not Declared.CHOSEN
        for source in montage.sources
    )
