"""Taking each recording's patient from its name."""

import re
from pathlib import Path
from typing import NamedTuple, Self

from eegjax.errors import InputError
from eegjax.recordings.text import read_text

PATTERN_FILE = "patient_pattern.txt"


class PatientPattern(NamedTuple):
    """A regular expression whose group `patient`, first group or whole match is the patient."""

    expression: re.Pattern[str]

    @classmethod
    def of(cls, folder: Path, given: str | None = None) -> Self | None:
        """Returns the one that is given, or else the one that the folder keeps in a file."""
        origin = "the patient pattern"
        if given is None:
            if not (path := folder / PATTERN_FILE).is_file():
                return None
            origin, given = f"{path}: the pattern", read_text(path).strip()
        try:
            if not given or "\n" in given:
                raise re.error("it must be one line")
            return cls(re.compile(given))
        except re.error as error:
            raise InputError(
                f"{origin} is no regular expression ({error}); for anna_01.edf, write ^([^_]+)_"
            ) from None

    def patient_of(self, name: Path) -> str:
        """Tries the file's name, then its path below the folder. Empty if neither matches."""
        match = self.expression.search(name.name) or self.expression.search(name.as_posix())
        if not match:
            return ""
        group = self.expression.groupindex.get("patient", min(self.expression.groups, 1))
        return match[group] or ""
