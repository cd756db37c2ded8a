"""What a label or a note says of a seizure."""

import enum
import functools
import re

from eegjax.recordings.text import words_of

TEMPLE_TYPES = ("fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz")

SEIZURE_NAMES = "|".join(
    (
        "szs?|szr|seiz|seizures?|ictal|convulsions?|gtcs?|f?btcs?|fias|status epilepticus",
        "crises?|crisis?|anfall|aanval",
        *TEMPLE_TYPES,
    )
)
_SEIZURE = re.compile(rf"\b({SEIZURE_NAMES})\b")
_IMITATIONS = "(non|not) ?epileptic|psychogenic|functional|dissociative"
_DENIED = re.compile(
    r"\b((no|non|not|without|keine?n?|pas de|pas une|geen|nessuna|sin)"
    r"( an?| any| real| true| epileptic| contain| contains)*|pre|post|inter"
    rf"|{_IMITATIONS}|pseudo|false) ?({SEIZURE_NAMES})\b|\b({SEIZURE_NAMES}) (free|pnes)\b"
)
# The whole label must be of these words: "focal, from sleep" may well be a seizure.
_BACKGROUND = re.compile(
    r"((bckg|background|baseline|normal|impd|impedance|nesz|pnes|art[ie]facts?|artf|spikes?|eyes?"
    r"|open|closed|blinks?|chewing|muscle|electrode|photic|hyperventilation|sleep|awake"
    rf"|{_IMITATIONS}|syncope|false (alarm|positive|detection))( |$))+"
)
# In a table of seizures these are seizure types, though in a note "focal" could be slowing.
_TYPE = re.compile(
    r"((focal|generali[sz]ed|partial|simple|complex|secondary|secondarily|absence|a?typical"
    r"|a?tonic|clonic|myoclonic|spasms?|subclinical|clinical|electrographic|aware|awareness"
    r"|impaired|motor|non|to|bilateral|onset|unknown|fia|fa|fas|ias|wias|cps|sps)( |$))+"
)
_FILLER = (
    "an?|the|any|de|une|true|clear|actual|actually|really|definite|eeg|electrographic|evidence|of"
    "|consistent|with|likely|to|be|considered|thought"
)
# These two are matched against each clause of a cell.
_DENIAL = re.compile(
    rf".*\b(no|not|non|never|keine?|pas|geen)( ({_FILLER})){{0,4}} "
    rf"({SEIZURE_NAMES}|epileptic|real|eeg (changes?|correlate))\b.*"
    rf"|({SEIZURE_NAMES})( was| is)? not\b.*|.*\b(near|anti|between) ({SEIZURE_NAMES})\b.*"
    rf"|.*\b({_IMITATIONS}|pnes|nesz|syncope|false (alarm|positive|detection)|rejected|excluded?"
    rf"|duplicate|cancell?ed|ignore|deleted?|mistake|pseudo ?({SEIZURE_NAMES})"
    r"|not confirmed|continuum)\b.*"
    rf"|(?!.*\b(with|by|no|much|some|of|then|and)\b)(\w+ ){{0,3}}art[ie]fa[ck]ts?( only| \?)?"
    rf"|.*\b({SEIZURE_NAMES}) (no|like|mimic|free|ruled out)|bckg|background|inter ?ictal|spikes?"
)
_HEDGE = (
    r"\?|maybe|perhaps|poss\w*|prob(able|ably)?|suspect\w*|questionable|unsure|not sure|uncertain"
    r"|unlikely|doubt\w*|equivocal|unconfirmed|fraglich|pending|tbc|tbd|to (be )?(check|review)\w*"
)
_DOUBTING = re.compile(rf"(({_HEDGE})( |$))+((an? )?(event|episode|real|epileptic)( \?)?)?")
_DOUBT = re.compile(
    r"\?|\b(poss|prob|suspect|suspicio|question|unclear|uncertain|maybe|unlikely|doubt"
    r"|button|alarm|detect|ruled? out)"
)
_END = re.compile(r"\b(ends?|ended|ende|offset|off|stops?|stopped|over$|fin|fine|einde)\b")
_START = re.compile(r"\b(start|onset|begin)")
# What may stand beside the word for a seizure in a mark. Any other word makes it a remark.
_QUALIFIER = (
    "eeg|i ?eeg|seeg|ecog|elect?r?o ?(graphic|clinical)?|electrical|(sub ?)?clinical|unequivocal"
    "|definite|earliest|first|second|third|[a-z]|of|the|comment|marker|stimulus|annotation|note"
    "|event|episode|activity|pattern|type|number|nr|patient|pt|a?typical|habitual|brief|short|long"
    "|epileptic|focal|generali[sz]ed|partial|simple|complex|secondary|secondarily|absence|a?tonic"
    "|clonic|myoclonic|non|motor|aware|awareness|impaired|to|bilateral|left|right|lt|rt|temporal"
    "|frontal|parietal|occipital|central|spontaneous|induced|nocturnal|debut|de|inizio|inicio"
)
_EDGE = r"(start|onset|begin)\w*|on|ends?|ended|ende|offset|off|stops?|stopped|over|fin|fine|einde"
_BEFORE = rf"(({_QUALIFIER}|{_EDGE}) )*"
_MARK = re.compile(
    rf"{_BEFORE}({SEIZURE_NAMES})( ({_QUALIFIER}|{SEIZURE_NAMES}|{_EDGE}))*"
    # After "seizure onset" or "end of seizure" anything may follow.
    rf"|{_BEFORE}({SEIZURE_NAMES})( ({_QUALIFIER}))* "
    r"(onset|start|begin|end|offset|stop)(s|ed|ped)? .*"
    rf"|(({_QUALIFIER}) )*(onset|start|begin|end|offset|stop) (of |the )*({SEIZURE_NAMES}) .*"
)
_CLINICAL = "(eeg|i ?eeg|seeg|elect?r?o ?graphic|electrical|clinical|unequivocal|definite|[a-z])"
# EEC is the earliest electrographic change, and UEO the unequivocal onset.
_BARE_START = re.compile(
    rf"({_CLINICAL} )*onset( ({_QUALIFIER}))*|eec|ueo|(elect?r?ographic|clinical) start"
)
_BARE_END = re.compile(rf"({_CLINICAL} )*(end|offset|stop)|definite off")
_HEARSAY = re.compile(
    r"\b(hx|history|meds?|medications?|drugs?|precautions?|protocol|diary|log|risk|yesterday|ago"
    r"|last|prior|previous|family|frequency|threshold|pb)\b"  # PB: the push button
)
_DESCRIBED = re.compile(
    rf"{_BEFORE}({SEIZURE_NAMES}) .*|(?!.*\b(about|for|of|after|before|since|re)\b).*"
)


class Meaning(enum.Enum):
    SEIZURE = enum.auto()
    DOUBTFUL = enum.auto()  # "seizure?", or a press of the seizure button
    NO_SEIZURE = enum.auto()  # "bckg", "postictal", "no seizure"
    UNKNOWN = enum.auto()


def meaning_of(label: str) -> Meaning:
    if re.fullmatch(r"sz([_-][\w-]+)?", label) and not _DOUBT.search(words_of(label)):
        return Meaning.SEIZURE
    words, denials = _DENIED.subn("", words_of(label))
    if _SEIZURE.search(words):
        return Meaning.DOUBTFUL if _DOUBT.search(words) else Meaning.SEIZURE
    return Meaning.NO_SEIZURE if denials or _BACKGROUND.fullmatch(words) else Meaning.UNKNOWN


def is_seizure_type(label: str) -> bool:
    return bool(_TYPE.fullmatch(words_of(label)))


def denies_seizure(text: str) -> bool:
    """Whether free text beside a seizure says that it is none: "chewing artefact", "not real"."""
    if _SEIZURE.search(words_of(text)) and {"no", "false"} & set(_clauses(text)):  # "seizure: no"
        return True
    return any(map(_DENIAL.fullmatch, _clauses(text)))


def doubts_seizure(text: str) -> bool:
    """Whether it leaves the seizure open: "maybe", "possible absence", but not "left side?"."""
    for clause in _clauses(text):
        rest, hedges = re.subn(rf"(?<!\w)({_HEDGE})(?!\w) ?", "", clause)
        if _DOUBTING.fullmatch(clause) or (hedges and _TYPE.fullmatch(rest)):
            return True
        if hedges and _SEIZURE.search(_DENIED.sub("", rest)):
            return True
    return False


def _clauses(text: str) -> list[str]:
    return [words_of(part) for part in re.split(r"[,;:.=/()\[\]\n]| - ", text[:2000])]


def marks_end(label: str) -> bool:
    """Whether the label is for the moment at which a seizure ends, and not for the seizure."""
    return meaning_of(label) is Meaning.SEIZURE and bool(_END.search(words_of(label)))


class Role(enum.IntEnum):
    """What a note does, the most telling first."""

    START = enum.auto()
    END = enum.auto()
    SEIZURE = enum.auto()  # names one, and says neither
    BARE_END = enum.auto()  # "end", which may be that of anything
    DOUBT = enum.auto()
    REMARK = enum.auto()  # speaks of a seizure without marking one
    NONE = enum.auto()


@functools.lru_cache(maxsize=1024)
def role_of(text: str, has_length: bool = False) -> Role:
    meaning, words = meaning_of(text), words_of(text)
    if meaning is Meaning.NO_SEIZURE or "onset zone" in words:
        return Role.NONE
    # A mark may go on after a comma or a bracket, and may name contacts: "onset LA1-2".
    plain = re.sub(r"^(Comment|Stimulus|Marker|Response)/", "", text)
    plain = re.sub(
        rf"(?i)\b(?!(?:{SEIZURE_NAMES}|onset|offset|end|start)\d)[a-z']{{1,6}}\d+\b", "", plain
    )
    clause = words_of(re.split(r"[,;(\[]|: | - ", plain)[0])[:200]
    if meaning is Meaning.UNKNOWN:
        if _BARE_START.fullmatch(clause):
            return Role.DOUBT if _DOUBT.search(words) else Role.START
        if "?" in words and _BARE_START.fullmatch(clause.strip("? ")):
            return Role.DOUBT
        return Role.BARE_END if _BARE_END.fullmatch(clause) else Role.NONE
    is_code = re.fullmatch(r"sz([_-][\w-]+)?", text)  # SzCORE's, such as sz_foc_ia
    is_mark = is_code or _MARK.fullmatch(clause) or _MARK.fullmatch(words_of(plain)[:200])
    if _HEARSAY.search(words) and not (is_mark and (_START.search(clause) or _END.search(clause))):
        return Role.NONE if "pb" not in words.split() and not is_mark else Role.REMARK
    if meaning is Meaning.DOUBTFUL:
        return Role.DOUBT
    if not (is_mark or (has_length and _DESCRIBED.fullmatch(clause))):
        return Role.REMARK
    telling = clause if _START.search(clause) or _END.search(clause) else words
    if _END.search(telling):
        return Role.END
    return Role.START if _START.search(telling) else Role.SEIZURE
