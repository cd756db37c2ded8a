"""Which of a file's channels are EEG, and the reason for each that is not."""

import collections
import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from eegjax.recordings.channels import kinds
from eegjax.recordings.channels.names import (
    ELECTRODES_10_20,
    OLD_NAMES,
    SCALP_ELECTRODES,
    Derivation,
    electrode_aliases,
    row_and_number,
)
from eegjax.recordings.channels.naming import close_up_scalp_names, name_channels
from eegjax.recordings.channels.units import microvolts_per
from eegjax.recordings.recording import Channel, Declared

MIN_EEG_RATE_HZ = 10
MAX_SENSOR_RATE_HZ = 50  # beside faster channels, an unknown one this slow is a sensor
MIN_ROW = 4  # contacts that make a strip
MIN_SCALP = 4  # electrodes that make a scalp recording
FEWEST_IN_SECOND_ARRAY = 16  # fewer are the ear, cheek and spare leads of a scalp recording
UNKNOWN_NAME = "an unknown name in a scalp recording"


class Selection(NamedTuple):
    """Shared between callers, who must not change it.

    Attributes:
        names: Of every channel, in the file's order.
        candidates: The index of each channel that a montage may ask for by name.
        electrodes: Those of the candidates that are the recording's own EEG.
        contacts: Those of the electrodes that are EEG even beside a full scalp montage.
        left_out: By index, why a channel is not among the recording's own EEG.
        is_implant: Names such as C3 are contacts along a shaft, and no places on the scalp.
    """

    names: tuple[Derivation, ...]
    aliases: Mapping[str, str]
    candidates: Mapping[Derivation, int]
    electrodes: frozenset[str]
    contacts: frozenset[str]
    left_out: Mapping[int, str]
    is_implant: bool


@functools.lru_cache(maxsize=16)
def select_channels(channels: tuple[Channel, ...]) -> Selection:
    labels = [channel.label for channel in channels]
    closed_up = close_up_scalp_names(labels)
    if closed_up != labels and not _is_implant(name_channels(closed_up, {}), channels):
        labels = closed_up
    names = name_channels(labels, {})
    is_implant = _is_implant(names, channels)
    aliases = {} if is_implant else electrode_aliases(labels)
    if aliases:
        names = name_channels(labels, aliases)

    left_out = _objections(channels, names)
    # A bad or excluded contact still shows that its neighbours are a row.
    plausible = {
        name.electrode
        for index, (name, channel) in enumerate(zip(names, channels, strict=True))
        if index not in left_out or not kinds.name_objection(channel.label, name)
    }
    spare = _spare_inputs(plausible, set() if is_implant else _scalp_electrodes(names))
    plausible -= spare
    rows = _in_rows(plausible)
    own = plausible if is_implant else _own_electrodes(plausible, rows)
    declared = collections.defaultdict(set)
    for name, channel in zip(names, channels, strict=True):
        declared[channel.declared].add(name.electrode)
    contacts = _whole_rows(rows) | declared[Declared.CHOSEN] | declared[Declared.CONTACT]
    own = own | contacts | declared[Declared.EEG]

    candidates: dict[Derivation, int] = {}
    for index, name in enumerate(names):
        if index in left_out:
            continue
        if candidates.setdefault(name, index) != index:
            left_out[index] = "repeats an earlier channel's name"
        elif name.electrode not in own:
            left_out[index] = "a spare input" if name.electrode in spare else UNKNOWN_NAME
    present = {name.electrode for name in candidates}
    return Selection(
        tuple(names),
        aliases,
        candidates,
        frozenset(own & present),
        frozenset(contacts & present),
        left_out,
        is_implant,
    )


def is_certainly_scalp(electrode: str) -> bool:
    """A1, T2 or P1 may as well be an analogue input, a temperature or a pressure."""
    return electrode in ELECTRODES_10_20 or (
        electrode in SCALP_ELECTRODES and not re.fullmatch("[A-Z][12]", electrode)
    )


def _objections(channels: Sequence[Channel], names: Sequence[Derivation]) -> dict[int, str]:
    has_voltages = any(microvolts_per(channel.unit) for channel in channels)
    fastest_hz = max((channel.rate_hz for channel in channels), default=0)
    objections = {}
    for index, (channel, name) in enumerate(zip(channels, names, strict=True)):
        is_declared = channel.declared is not Declared.NOTHING
        reason = channel.objection
        if not reason and channel.rate_hz < MIN_EEG_RATE_HZ:
            reason = f"sampled at only {channel.rate_hz:g} Hz"
        if not reason and channel.declared is not Declared.CHOSEN:
            reason = kinds.name_objection(channel.label, name, is_declared)
        if not (reason or is_declared or name.electrode in SCALP_ELECTRODES):
            reason = kinds.unit_objection(channel.unit, has_voltages)
            if not reason and channel.rate_hz <= min(MAX_SENSOR_RATE_HZ, fastest_hz / 2):
                reason = f"sampled at only {channel.rate_hz:g} Hz"
        if reason:
            objections[index] = reason
    return objections


def _numbers_by_row(electrodes: Iterable[str]) -> dict[str, set[int]]:
    numbers = collections.defaultdict(set)
    for row, number in map(row_and_number, electrodes):
        if row and number is not None:
            numbers[row].add(number)
    return numbers


def _is_implant(names: Sequence[Derivation], channels: Sequence[Channel]) -> bool:
    """Shafts are often lettered, and then C3, F4 and T5 are among their contacts."""
    electrodes = {name.electrode for name in names}
    declared = {
        channel.declared
        for name, channel in zip(names, channels, strict=True)
        if name.electrode in (*ELECTRODES_10_20, *OLD_NAMES) and name.electrode[-1] != "z"
    }
    if declared == {Declared.CONTACT}:
        return True
    has_forehead = not electrodes.isdisjoint({"Fp1", "Fp2"}) and "FP3" not in electrodes
    if has_forehead or sum(electrode[-1:] == "z" for electrode in electrodes) >= 3:
        return False
    scalp_rows = _numbers_by_row(electrodes & SCALP_ELECTRODES)
    numbers = _numbers_by_row(electrodes)
    return any({1, 2, 3, 4} <= numbers[row] or {2, 3, 4, 5} <= numbers[row] for row in scalp_rows)


def _scalp_electrodes(names: Iterable[Derivation]) -> set[str]:
    """Those at either end of the channels that are certainly on the scalp."""
    ends = {end for name in names if is_certainly_scalp(name.electrode) for end in name}
    return ends & SCALP_ELECTRODES


def _spare_inputs(electrodes: set[str], scalp: set[str]) -> set[str]:
    """Returns the inputs that bear the amplifier's own names, where others bear electrodes' names.

    BIP1 is spare beside any EEG. Ch1 is spare only in a scalp recording with no contacts, and only
    in a short row, since a dense net's electrodes are numbered too.
    """
    rows = {name: row_and_number(name)[0] for name in electrodes - SCALP_ELECTRODES}
    sizes = collections.Counter(rows.values())
    auxiliary = {name for name, row in rows.items() if kinds.is_auxiliary_row(row)}
    contacts = _in_rows(electrodes - auxiliary)
    if len(scalp) < MIN_SCALP or _whole_rows(contacts):
        return auxiliary if scalp or contacts else set()
    numbered = {name for name, row in rows.items() if kinds.is_generic_row(row)}
    return auxiliary | {name for name in numbered if sizes[rows[name]] < FEWEST_IN_SECOND_ARRAY}


def _in_rows(electrodes: set[str]) -> set[str]:
    """The unknown names that are numbered contacts.

    Rows of three count if there are several. Those of two do not: LAT1 and LAT2 lie on a leg.
    """
    numbers = _numbers_by_row(electrodes)
    rows = {
        name: row
        for name in electrodes - SCALP_ELECTRODES
        if (row := row_and_number(name)[0]) in numbers and not kinds.is_spare_input(name)
    }
    long = {name for name, row in rows.items() if len(numbers[row]) >= MIN_ROW}
    short = {
        name
        for name, row in rows.items()
        if len(row) > 1 and {1, 2, 3} <= numbers[row] and not kinds.is_generic_row(row)
    }
    return long | short if len(long | short) >= MIN_ROW else long


def _whole_rows(contacts: set[str]) -> set[str]:
    """Rows with a name, counted from their tip. Unused inputs go on from where the EEG ended."""
    numbers = _numbers_by_row(contacts)
    return {
        name
        for name in contacts
        if min(numbers[row := row_and_number(name)[0]]) <= 1
        and len(numbers[row]) >= MIN_ROW
        and not kinds.is_generic_row(row)
    }


def _own_electrodes(electrodes: set[str], contacts: set[str]) -> set[str]:
    """In a scalp recording an unknown name is EEG only as one of a row of numbered contacts."""
    scalp = electrodes & SCALP_ELECTRODES
    if any(map(is_certainly_scalp, scalp)) and len(scalp) >= len(contacts):
        return scalp | contacts | {name for name in electrodes if re.fullmatch(r"EEG\d+", name)}
    return electrodes
