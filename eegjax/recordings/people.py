"""Telling whether two headers name different people, without keeping what they say."""

import hashlib
import re
import unicodedata
from typing import NamedTuple, Self

# What anonymisers and empty forms leave, as sorted words.
_NOBODY = re.compile(r"[x0 ]*|anon\w*( anon\w*)*|unknown( unknown)*|name no|noname|none|a n|na")


class Person(NamedTuple):
    """A digest of each field, empty where the header leaves it open. No output may hold these."""

    code: str = ""
    name: str = ""
    birth: str = ""

    @classmethod
    def of(cls, code: object = "", name: object = "", birth: object = "") -> Self:
        """Case, accents, punctuation and the order of words do not count."""
        return cls(*(_digest(str(field or "")) for field in (code, name, birth)))

    @classmethod
    def of_edf(cls, field: str) -> Self:
        """EDF+ gives the code, sex, date of birth and name. Plain EDF has free text."""
        if match := re.match(r"(\S+) [MFX] (X|\d\d-\w{3}-\d{4}) (\S+)", field, re.IGNORECASE):
            return cls.of(match[1], match[3], match[2])
        return cls.of(name=field)

    def may_be(self, other: Self) -> bool:
        return all(not (a and b) or a == b for a, b in zip(self, other, strict=True))

    def merged(self, other: Self) -> Self:
        return type(self)(*(a or b for a, b in zip(self, other, strict=True)))


NOBODY = Person()


def _digest(text: str) -> str:
    letters = (x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))
    words = " ".join(sorted(re.findall(r"[^\W_]+", "".join(letters).casefold())))
    return "" if _NOBODY.fullmatch(words) else hashlib.sha256(words.encode()).hexdigest()[:12]
