"""Reading the codes of an events file by the Levels and HED tags of its JSON sidecar."""

import dataclasses
import json
import re
from pathlib import Path
from typing import Any

from eegjax.errors import InputError
from eegjax.recordings.bids import find_sidecar
from eegjax.recordings.labels.tables import Table
from eegjax.recordings.labels.vocabulary import Meaning, Role, is_seizure_type, meaning_of, role_of
from eegjax.recordings.text import read_text

_FREE_TEXT_TAGS = ("description", "label", "id", "pathname", "def", "def-expand", "definition")


def with_codes_explained(table: Table) -> Table:
    """Replaces each code that stands for a seizure, or for none, by words that say so."""
    if not table.path.name.endswith("events.tsv"):
        return table
    sidecar = _inherited_sidecar(table.path)
    definitions = _definitions(sidecar)
    explained: list[dict[str, str]] = []
    for position, name in enumerate(table.header.cells):
        levels, tags = (_mapping(sidecar.get(name), key) for key in ("Levels", "HED"))
        codes = {row.cells[position] for row in table.rows} if levels or tags else set()
        if name == "HED":
            codes = {row.cells[position] for row in table.rows}
            tags = {code: code for code in codes}
        explained.append(
            {
                code: words
                for code in codes
                if code and (name == "HED" or meaning_of(code) is Meaning.UNKNOWN)
                if (words := _of_tags(tags.get(code), definitions) or _of_level(levels.get(code)))
            }
        )
    if not any(explained):
        return table
    rows = (
        row._replace(cells=tuple(map(dict.get, explained, row.cells, row.cells)))
        for row in table.rows
    )
    return dataclasses.replace(table, rows=tuple(rows))


def read_json_object(path: Path) -> dict[str, Any]:
    """Empty if the file holds another kind of value."""
    try:
        content = json.loads(read_text(path), strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: is not JSON; repair or remove it") from None
    return content if isinstance(content, dict) else {}


def _inherited_sidecar(path: Path) -> dict[str, Any]:
    """BIDS merges the sidecars from the dataset's root down, a key at a time."""
    stem, folder = path.name.removesuffix("events.tsv").removesuffix("_"), path.absolute().parent
    folders = [folder, *folder.parents[:3]]
    depth = next((n + 2 for n, each in enumerate(folders) if each.name == stem.split("_")[0]), 1)
    found = [find_sidecar(each, stem, "events.json") for each in folders[:depth]]
    merged: dict[str, Any] = {}
    for sidecar in dict.fromkeys(filter(None, reversed([*found, _beside(path)]))):
        merged |= read_json_object(sidecar)
    return merged


def _beside(path: Path) -> Path | None:
    return shared if (shared := path.with_name("events.json")).is_file() else None


def _mapping(entry: object, key: str) -> dict[str, Any]:
    value = entry.get(key) if isinstance(entry, dict) else None
    return value if isinstance(value, dict) else {}


def _definitions(sidecar: dict[str, Any]) -> dict[str, str]:
    """The tags that each Def/NAME stands for, by its name in lower case."""
    texts = [str(text) for entry in sidecar.values() for text in _mapping(entry, "HED").values()]
    parts = (part for text in texts for part in re.split(r"(?i)\bDefinition/", text)[1:])
    return {re.split(r"[/,]", part)[0].strip().lower(): part.partition(",")[2] for part in parts}


def _of_tags(text: object, definitions: dict[str, str]) -> str:
    if not isinstance(text, str):
        return ""
    text = re.sub(r"(?i)\bDef/([\w-]+)", lambda use: definitions.get(use[1].lower(), ""), text)
    tags = [re.sub(r"^\w+:", "", tag.strip()).lower() for tag in re.split(r"[,()]", text)]
    tags = [tag for tag in tags if tag.partition("/")[0] not in _FREE_TEXT_TAGS]
    meanings = {meaning_of(part) for tag in tags for part in tag.split("/")}
    if any(re.search("pnes|postictal|preictal", tag) for tag in tags):
        return "no seizure"
    if Meaning.SEIZURE in meanings or Meaning.DOUBTFUL in meanings:
        edge = next((f" {tag}" for tag in tags if tag in ("onset", "offset")), "")
        return "seizure?" if Meaning.DOUBTFUL in meanings else f"seizure{edge}"
    return "no seizure" if any(re.search("artifact|interictal", tag) for tag in tags) else ""


def _of_level(level: object) -> str:
    text = level.get("Description") if isinstance(level, dict) else level
    if not isinstance(text, str):
        return ""
    if meaning_of(text) is Meaning.NO_SEIZURE:
        return "no seizure"
    role = role_of(text, has_length=True)
    if role is Role.NONE:
        return "seizure" if is_seizure_type(text) and "clonic" in text.lower() else ""
    words = {Role.SEIZURE: "seizure", Role.START: "seizure onset", Role.END: "seizure offset"}
    return words.get(role, text)
