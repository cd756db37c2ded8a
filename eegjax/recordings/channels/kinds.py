"""What a channel's name, unit or sensor says about whether it is EEG."""

import re

from eegjax.recordings.channels.names import REFERENCES, Derivation
from eegjax.recordings.channels.units import microvolts_per

# No electrode is called this, so it overrules a sidecar: converters type everything as EEG.
_CERTAIN = re.compile(r"E[CK]G|EOG|EMG|PHOTIC|STATUS|TRIGGER|ANNOT|S[AP]O2|PLETH")
_USUAL = re.compile(
    # Anywhere in the label:
    r"EXG|TRIG|MARK|EVENT|PULSE|RESP|FLOW|SNOR|GYRO|ACCEL|MAGNETO|QUALITY|IMPEDANCE|BATTERY"
    r"|THERMIS|THERMOC|PRESSURE|POSITION|EFFORT|CANNULA|OXIM|HEART|BREATH|TEMPERATUR|INTERPOLAT"
    r"|\$"  # Nihon Kohden's internal reference signals
    # As a word, with or without a number:
    r"|(?<![A-Z])(?:DC|AUX|MISC|BIO|STI|STIM|DIG|MK|MKR|SYNC|IBI|BURSTS|SUPPR|PLET|PPG|OSAT"
    r"|(?:ET|TC)?CO2|TEMP(?![ _-]?\d)|THOR|THORAX|CHEST|ABD|ABDO|ABDOMEN|NASAL|CHIN|LEG|EYE|VNS|GSR"
    r"|EDA|(?:ACC|GYR|MOT|MAG)[ _.]?[XYZ]|GYR|ERGO|LIGHT|COUNTER|TIME|TIMESTAMP|GND|GROUND|UNUSED"
    r"|EMPTY|SPARE|MEG|TTL|[CB]I?PAP|THERM|SOUND|AUDIO|BELT|LEAK|RSSI|PACKET|ANALOG)(?![A-Z])"
    # A headset's contact quality and band power, beside an electrode's name:
    r"|(?<![A-Z])(?:CQ|EQ|HSI|IMP|POW|DELTA|THETA|ALPHA|BETA|GAMMA)[ _.:-]+[A-Z]"
    r"|^MOT\.|[ _.:-](?:CQ|EQ|HSI|IMP)$"
    # Without a number, since LOC1, HR1, ACC1 and POS1 may be intracranial contacts:
    r"|(?<![A-Z])(?:LOC|ROC|LUE|RAE|LUC|RLC|PR|HR|ACC)(?!['\N{PRIME}]?[ _]?[A-Z\d]|-\d)"
)
_SHORT_NAME = re.compile(
    r"PRESS?|POS|DHR|HRV|RRI?|BPM|PTT|PAP|MIC|SUM|SAT|OXY|THX|THO|ABDM|RIP|PTAF|TIB|PLM[LR]?"
    r"|ICP|ABP|CVP|BIS|AEEG|CQ|BATT?|MOVE|MOTION|ACTIVITY|SAMPLE|INDEX|BODY|BODY ?POS"
)
# Nihon Kohden's names for its spare inputs, and those that amplifiers give to unused ones.
_SPARE_INPUT = re.compile(r"(?:X|NA|BN|PG|BP)\d+.*|E")
# Inputs that amplifiers set aside for other sensors.
_AUXILIARY_ROW = re.compile(
    r"(?:BIP(?:OL|OLAR|OLAIRE|OLARE)?|DIFF?|DIFFERENTIAL|POLY|EXT|EXTRA|EXTERN|EXTERNAL|SENS|SENSOR"
    r"|ADC|AIN|USER|OPTION|FREE|OTHER|UNDEF|UNDEFINED|UNKNOWN|NONE|OPEN|RESERVED?)"
    r"(?:[ _.-]?(?:CH|IN))?[ _.#+-]*"
)
# Inputs that may as well carry EEG, and short names that may as well be a shaft's.
_NUMBERED_ROW = re.compile(
    r"(?:CH|CHAN|CHANNEL|KANAL|CANAL|IN|INP|INPUT|SIG|SIGNAL|TRACE|POL|EX|A[CDI]|BI|NC|OPT|REF|EL?)"
    r"[ _.#+-]*"
)
_OTHER_QUANTITY = re.compile(
    r"%|percent|bpm|/min|1/min|deg.*|°.*|boolean|mmhg|cm ?h2o|m?bar|[hk]?pa|[km]?ohms?|k?ω|m?g"
    r"|m/s.*|m?l(/.*)?|lpm|lux|db|hz|rad.*|dps|[uµμ]s|m?s|sec|[fpnuµμ]?t"
)
_OTHER_SENSOR = re.compile(
    r"(?:therm|oximet|pressure|strain|piezo|acceler|gyro|microphone|plethysm|cannula)[a-z]*"
    r"|\b(?:e[ck]g|emg|eog|resp\w*|trigger)\b"
)


def name_objection(label: str, name: Derivation, is_declared: bool = False) -> str:
    """Why a channel of this name is not EEG; empty if it may be."""
    if not any(character.isalnum() for character in name.electrode):
        return "a placeholder"
    if name.electrode == name.reference:
        return "an electrode against itself"
    text = label.upper()
    if "-" in name.electrode:  # within a name: ACC-L1 is a contact, as ACC_L1 is
        text = text.replace("-", "_")
    is_usual = _USUAL.search(text) or _SHORT_NAME.fullmatch(name.electrode)
    if _CERTAIN.search(text) or (is_usual and not is_declared):
        return "not EEG by its name"
    return "the reference" if name.electrode in REFERENCES else ""


def unit_objection(unit: str, others_are_voltages: bool) -> str:
    """Beside voltages, any other unit counts but for a garbled one such as "?V"."""
    text = unit.strip().lower()
    if microvolts_per(unit) is not None or text.endswith("v") or text in ("", "n/a", "-", "?"):
        return ""
    return f"measured in {unit}" if others_are_voltages or _OTHER_QUANTITY.fullmatch(text) else ""


def sensor_objection(transducer: str) -> str:
    """Only the telling word is quoted, since the field is free text."""
    text = transducer.lower()
    found = _OTHER_SENSOR.search(text)
    return f'its transducer is "{found[0]}"' if found and "eeg" not in text else ""


def is_spare_input(electrode: str) -> bool:
    return _SPARE_INPUT.fullmatch(electrode) is not None


def is_generic_row(row: str) -> bool:
    """Whether these are an amplifier's numbers for its inputs, and not an electrode's name."""
    return is_auxiliary_row(row) or _NUMBERED_ROW.fullmatch(row) is not None


def is_auxiliary_row(row: str) -> bool:
    return _AUXILIARY_ROW.fullmatch(row) is not None
