"""A name of its own for each channel of a file.

One label cannot say whether "RAF4-1" is a pair or a contact. The labels together can.
"""

import collections
import re
from collections.abc import Mapping, Sequence

from eegjax.recordings.channels.names import (
    ELECTRODES_10_20,
    REFERENCES,
    SCALP_ELECTRODES,
    Derivation,
    known_name,
    parse_label,
    plain_label,
    row_and_number,
)

_SPACED_NAME = re.compile(r"(?<![A-Z0-9])([A-Z]{1,2})[ _.]+([0-9]+|Z)(?![A-Z0-9])")


def close_up_scalp_names(labels: Sequence[str]) -> list[str]:
    """Returns the labels with "Fp 1" and "F_3" spelt as scalp electrodes are.

    A row stays as it is if any of it is no scalp electrode, as in "A 1" to "A 8", or if the file
    has that electrode in its usual spelling too.
    """
    texts = [plain_label(label) for label in labels]
    usual = {parse_label(label, {}).electrode for label in labels}
    shafts = {
        row
        for text in texts
        if (spaced := _SPACED_NAME.match(text))
        and known_name((row := spaced[1]) + spaced[2]) not in SCALP_ELECTRODES - usual
    }

    def closed(match: re.Match[str]) -> str:
        return match[0] if match[1] in shafts else match[1] + match[2]

    respelt = [_SPACED_NAME.sub(closed, text) for text in texts]
    return [
        new if new != text and parse_label(new, {}).electrode in SCALP_ELECTRODES else label
        for label, text, new in zip(labels, texts, respelt, strict=True)
    ]


def name_channels(labels: Sequence[str], aliases: Mapping[str, str]) -> list[Derivation]:
    """Only scalp channels may share a name: to the others, a second one is another contact."""
    whole = [_without_reference(label) for label in labels]
    tails = collections.defaultdict(set)
    for head, _, tail in (text.rpartition("-") for text in whole):
        tails[head].add(tail.strip())
    names = []
    for label, text in zip(labels, whole, strict=True):
        name = parse_label(label, aliases)
        head = text.rpartition("-")[0]
        if head and _is_one_contact(name, head.strip(), tails[head]):
            name = Derivation(text)
        names.append(name)
    # Each step tells more apart: "A-1" from "A1", then "Tp1" from "TP1".
    for spellings in (whole, [label.strip() for label in labels]):
        for group in _clashes(names, labels):
            for index in group:
                names[index] = Derivation(spellings[index])
    for group in _clashes(names, labels):
        for number, index in enumerate(group[1:], start=2):
            names[index] = Derivation(f"{names[index].name} #{number}")
    return names


def _without_reference(label: str) -> str:
    text = plain_label(label)
    head, _, tail = text.rpartition("-")
    return head.strip() if head and known_name(tail.strip()) in REFERENCES else text


def _is_one_contact(parsed: Derivation, head: str, tails: set[str]) -> bool:
    """Whether the last hyphen of a label lies within a name, given all that follow its head."""
    if all(tail.isdecimal() for tail in tails):
        before = parse_label(head)
        if before.electrode in ELECTRODES_10_20:  # MNE numbers a repeated label, from 0
            return len(tails) > 2 and "0" not in tails and before.reference in REFERENCES
        if head[-1:].isdecimal() or known_name(head.strip(" ._()")) or "-" in head:
            return len(tails) > 1 or parsed.electrode == parsed.reference
        return False  # "GRID-12" is read as GRID12
    is_numbered = row_and_number(head)[1] is not None
    return (
        len(tails) > 1
        and not is_numbered
        and parsed.electrode not in SCALP_ELECTRODES
        and parsed.reference not in REFERENCES
    )


def _clashes(names: Sequence[Derivation], labels: Sequence[str]) -> list[list[int]]:
    groups = collections.defaultdict(list)
    for index, name in enumerate(names):
        groups[name].append(index)
    rows = collections.Counter(row_and_number(name.electrode)[0] for name in groups)
    has_midline = any(name.electrode in ("Fz", "Cz", "Pz") for name in groups)

    def is_scalp(name: Derivation, group: list[int]) -> bool:
        """Shafts called TP and Tp, for T prime, have scalp names but clash all along."""
        is_respelt = len({labels[index] for index in group}) > 1
        is_shaft = not has_midline and rows[row_and_number(name.electrode)[0]] >= 4
        return name.electrode in SCALP_ELECTRODES and not (
            is_respelt and is_shaft and name.reference in REFERENCES
        )

    return [group for name, group in groups.items() if group[1:] and not is_scalp(name, group)]
