"""What the columns of a seizure table are for, besides times, files and patients."""

import enum
import re

from eegjax.recordings.labels.seizure_columns import Columns
from eegjax.recordings.labels.tables import Table, name_key
from eegjax.recordings.labels.times import UNIT_SECONDS
from eegjax.recordings.labels.vocabulary import SEIZURE_NAMES, Meaning, meaning_of
from eegjax.recordings.text import words_of


class Kind(enum.Enum):
    LABEL = enum.auto()  # names the event
    TYPE = enum.auto()  # "seizure type", where a word that is not known is a type
    SEIZURE = enum.auto()  # says whether it is one
    NUMBER = enum.auto()  # counts the seizures
    CONDITION = enum.auto()  # "epileptic", "confirmed": no rules the row out
    CHECKED = enum.auto()  # "reviewed": no leaves it open
    EXCLUSION = enum.auto()  # "artefact", "rejected": yes rules it out
    NOTE = enum.auto()  # free text, which may deny or doubt it
    DETAIL = enum.auto()  # "side", "from sleep", where a doubt is not about the seizure
    UNKNOWN = enum.auto()


_TICKS = {"x", "+", "*", "\u2713", "\u2714", "\u2611", "\u2705", "\u221a"}
# With the words that spreadsheets write for TRUE and FALSE in the larger languages of Europe.
_YES = re.compile(
    "yes|y|true|ja|j|oui|si|sim|wahr|vrai|vero|verdadero|verdadeiro|waar|sant|prawda|ok"
    "|accept(ed)?|confirmed|verified|definite|certain|real|epileptic|positive|true positive|tp"
)
_NO = re.compile(
    "no|n|false|nein|non|nee|nej|nao|falsch|faux|falso|onwaar|falskt"
    "|reject(ed)?|excluded|deleted|negative|fp|nil|keine?r?|not applicable"
)
_NUMBERED = re.compile(r"(#|n[or]\.?|sz?|seizure)? ?#?0*[1-9]\d*(\.0|[a-z.)])?")

# The first pattern that is found among the words of a column's name gives its kind.
_NAMED = tuple(
    (kind, re.compile(rf"\b({pattern})\b"))
    for kind, pattern in (
        (Kind.NOTE, "notes?|comments?|remarks?|observations?|bemerkung(en)?|kommentar|notiz(en)?"
                    "|commentaires?|remarques?|notas?|opmerking(en)?|text|reason"),
        (Kind.DETAIL, "by$|date|time|onset|start|end|offset|duration|id|number|nr|no$|num|index"
                      "|count|channels?|status epilepticus|(post|pre) ?ictal"),
        (Kind.EXCLUSION, rf"art[ie]fa[ck]ts?|false|fp|reject(ed)?|exclu(de|ded)|ignored?|deleted?"
                         rf"|discard(ed)?|removed?|invalid|bad|pnes|psychogenic|functional|bckg"
                         rf"|background|normal|(no|non|not|not a) ?(epileptic|{SEIZURE_NAMES})"
                         rf"|({SEIZURE_NAMES}) free"),
        (Kind.UNKNOWN, r"not|non|un(confirmed|certain|sure|clear)|doubt\w*|possible|suspected"
                       "|^(event |label |class )?(code|grade|rating)$"),
        (Kind.CONDITION, "epileptic|epileptisch|epileptique|confirmed|confirmation|verified|valid"
                         "|validated|accept(ed)?|approved|true|real|include[d]?|keep|use|definite"
                         "|verdict|decision|consensus|^(review |event )?(status|result|review)$"),
        (Kind.CHECKED, "reviewed|checked|certain|sure"),
        (Kind.TYPE, rf"({SEIZURE_NAMES}) ?(type|class|classification)|type of ({SEIZURE_NAMES})"
                    "|anfallstyp|anfallsart|ilae"),
        (Kind.SEIZURE, rf"^(is |has |was |is a |eeg |electrographic )?({SEIZURE_NAMES})"
                       r"( present| yes no| y n)?( \?)?$"),
        (Kind.LABEL, "^(event |trial )?(type|typ|label|class|classification|category|kind)$"
                     "|^(event|finding|eventtype|trialtype)$"),
        (Kind.NOTE, "description|annotation|certainty|confidence|interpretation|impression"
                    "|diagnosis|details?|tags?|info|information|extra|other|misc|memo"),
        (Kind.DETAIL, r"side|seite|hemisphere|laterali\w+|locali\w+|location|lobe|region|focus|zone"
                      r"|origin|spread|electrodes?|contacts?|leads?|montage|pattern|rhythm|eeg"
                      r"|frequency|amplitude|morphology|semiology|symptoms?|signs?|behaviou?r|aura"
                      r"|(sub ?)?clinical|electrographic|aware(ness)?|impaired|responsive(ness)?"
                      r"|motor|focal|generali\w+|tonic|clonic|gtcs?|f?btcs?|vigilance|state|stage"
                      r"|a?sleep|awake|wake|nocturnal|night|day|weekday|video|camera|button|alarm"
                      r"|witness(ed)?|trigger|provo\w+|activity|position|severity|injury|cluster"
                      r"|medications?|meds|drugs?|asms?|aeds?|dose|rescue|treatment|intervention"
                      r"|reviewer|rater|reader|annotator|scorer|expert|doctor|physician|nurse"
                      r"|neurologist|technician|tech|author|initials|name|patient|subject|age|sex"
                      r"|gender|dob|mrn|hospital|site|cent(er|re)|ward|room|bed|study|session|run"
                      r"|visit|admission|file(name)?|path|folder|recording|source|device|split"
                      r"|rate|samples?|value|hed|score|peak|probability|datetime|unnamed|row"
                      r"|epilepsy|syndrome|a?etiology|hand|operator|observer|user|mri|group"),
    )
)  # fmt: skip
# Such a detail is about the seizure itself, if all it holds is yes and no.
_TELLING = re.compile(
    rf"(?!status)(\w+ )?({SEIZURE_NAMES})( on| in)?( eeg| no| count)?|number of seizures"
    "|eeg( correlate| changes?)?|value|score|confidence|probability"
)
_PERSON = re.compile(r"reviewer|rater|reader|annotator|scorer|expert|doctor|physician|neurologist")


def is_tick(cell: str) -> bool:
    return cell.casefold().removesuffix("\ufe0f") in _TICKS


def answer_of(cell: str) -> bool | None:
    """Whether a cell says yes or no; None if it says anything else."""
    if number := re.fullmatch(r"([01])([.,]0+)?", cell):
        return number[1] == "1"
    words = "" if re.search(r"\d", cell) else words_of(cell.lower())
    if is_tick(cell) or _YES.fullmatch(words):
        return True
    return False if _NO.fullmatch(words) else None


def column_kinds(table: Table, columns: Columns) -> dict[int, Kind]:
    """The kind of each column that could bear on whether a row is a seizure, by position."""
    placing = {column.position for column in columns.times.values()}
    placing |= {position for role, position in columns.others.items() if role != "label"}
    kinds = {
        position: _kind(table, columns, position)
        for position in range(len(table.header.cells))
        if position not in placing
    }
    # "description" is the label only where nothing else says what a row is.
    label = columns.others.get("label")
    is_open = {Kind.SEIZURE, Kind.LABEL, Kind.TYPE}.isdisjoint(kinds.values())
    if label is not None and kinds[label] is Kind.NOTE and is_open:
        kinds[label] = Kind.LABEL
    return kinds


def _kind(table: Table, columns: Columns, position: int) -> Kind:
    name = table.header.cells[position]
    cells = [row.cells[position] for row in table.rows if row.cells[position]]
    words = words_of(name).replace("yes no", "").strip()
    if "#" in name or (not words and cells == [str(n) for n in range(len(cells))]):
        return Kind.DETAIL
    kind = next((kind for kind, pattern in _NAMED if pattern.search(words)), None)
    if kind is Kind.SEIZURE and _numbers_the_rows(table, columns, position):
        return Kind.NUMBER
    answers = [answer_of(cell) for cell in cells]
    if kind is Kind.DETAIL and _PERSON.search(words) and "by" not in words.split():
        # A column for each reader holds their answers, where one for all holds names or numbers.
        spelt = (cell for cell in cells if len(cell) > 1 or cell in "0xXyYnN")
        return Kind.SEIZURE if any(answer_of(cell) is not None for cell in spelt) else kind
    has_no = False in answers and None not in answers
    if kind in (Kind.NOTE, Kind.DETAIL) and has_no and _TELLING.fullmatch(words):
        return Kind.CHECKED
    if kind is Kind.DETAIL and any(re.fullmatch(SEIZURE_NAMES, cell.lower()) for cell in cells):
        return Kind.LABEL
    if kind in (Kind.NOTE, Kind.DETAIL) or (kind and cells):
        return kind
    if kind or not cells:  # an empty "seizure" column may be one in which nothing was ticked
        return kind if kind in (Kind.SEIZURE, Kind.CONDITION, Kind.LABEL) else Kind.NOTE
    if all(meaning_of(cell) in (Meaning.SEIZURE, Meaning.NO_SEIZURE) for cell in cells):
        return Kind.LABEL
    if all(map(_is_quantity, cells)):
        counts = cells == ["1"] and len(table.rows) == 1
        return Kind.DETAIL if None in answers or counts else Kind.UNKNOWN
    is_prose = all(answer is None for answer in answers) and any(c.count(" ") > 1 for c in cells)
    return Kind.NOTE if is_prose else Kind.UNKNOWN


def _numbers_the_rows(table: Table, columns: Columns, position: int) -> bool:
    """1 and 2 that recur within one recording are codes, perhaps for yes and no."""
    scope = [columns.others[role] for role in ("file", "patient", "date") if role in columns.others]
    rows = [row.cells for row in table.rows if row.cells[position]]
    keys = {tuple(name_key(cells[each]) for each in (position, *scope)) for cells in rows}
    numbers = {cells[position].lower() for cells in rows}
    is_counted = len(keys) == len(rows) and all(map(_NUMBERED.fullmatch, numbers))
    return is_counted and any(answer_of(number) is None for number in numbers)


def _is_quantity(cell: str) -> bool:
    """A number, a time or a date."""
    units = {*UNIT_SECONDS, "am", "pm", "t", "hz", "uv"}
    is_numbered = _NUMBERED.fullmatch(cell.lower())
    return bool(is_numbered or (re.search(r"\d", cell) and set(words_of(cell).split()) <= units))
