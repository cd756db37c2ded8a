"""Which rows of a typed table are seizures. The truth is what each table was written to say."""

import csv
import io
import random
from pathlib import Path

import pytest

from eegjax.errors import InputError
from eegjax.recordings.labels.seizure_tables import find_seizure_table
from eegjax.recordings.recording import Recording, Span

HOUR = Recording(Path("x.edf"), (), (Span(0, 3600),), None)
FIRST, BOTH = ((100, 160),), ((100, 160), (900, 930))


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "x.csv").write_text(content, encoding="utf-8")
        table = find_seizure_table(tmp_path / "x.csv")
        return table.seizures(table.rows, HOUR)

    return read


def two_rows(columns):
    header, first, second = columns.split("|")
    return f"{header},start,end\n{first},0:01:40,0:02:40\n{second},0:15:00,0:15:30\n"


@pytest.mark.parametrize(
    ("columns", "seizures"),
    [
        ("no.|#1|#2", BOTH),
        ("seizure|# 1|# 2", BOTH),
        ("|0|1", BOTH),
        ("seizure type|hyperkinetic|", BOTH),
        ("type|focal|", BOTH),
        ("side,from sleep,video,reviewer|left,yes,no,AB|?,no,,CD", BOTH),
        ("notes|postictal confusion; left side?|onset obscured by muscle artefact", BOTH),
        ("notes|did not remember the seizure|awake", BOTH),
        ("Anfall|WAHR|FALSCH", FIRST),
        ("seizure|x|", FIRST),
        ("label|x|", FIRST),
        ("label|seizure|none", FIRST),
        ("label|Anfall|kein Anfall", FIRST),
        ("label|seizure|functional seizure", FIRST),
        ("seizure type|focal|none", FIRST),
        ("seizure type|focal|non-epileptic", FIRST),
        ("epileptic|yes|no", FIRST),
        ("event,epileptic|seizure,1|seizure,0", FIRST),
        ("event,confirmed|seizure,yes|artefact,yes", FIRST),
        ("status|accepted|rejected", FIRST),
        ("false alarm||x", FIRST),
        ("Befund|seizure|spike", FIRST),
    ],
)
def test_every_column_has_a_say(read, columns, seizures):
    assert read(two_rows(columns)) == seizures


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ("seizure|yes|maybe", "'maybe' in the column 'seizure'"),
        ("seizure|no|?", "'?' in the column 'seizure'"),
        ("seizure|yes|no (artefact)", "'no (artefact)' in the column 'seizure'"),
        ("seizure|yes|", "an empty cell in the column 'seizure'"),
        ("seizure|0|2", "'2' in the column 'seizure'"),
        ("label|seizure|", "is an empty cell a seizure?"),
        ("label|seizure|seizure (rejected)", "is 'seizure (rejected)' a seizure?"),
        ("seizure type|focal|possible absence", "is 'possible absence' a seizure?"),
        ("label,seizure|sz,yes|artefact,yes", "'artefact' in the column 'label' does not"),
        ("rater 1,rater 2|yes,yes|yes,no", "'no' in the column 'rater 2' does not"),
        ("reviewed|yes|no", "'no' in the column 'reviewed'"),
        ("comment||probably chewing artefact", "'probably chewing artefact' in the column"),
        ("comment|typical|not sure", "'not sure' in the column 'comment'"),
        ("kohtaus|kyllä|ei", "the column 'kohtaus'"),
        ("EEG correlate|yes|no", "'no' in the column 'EEG correlate'"),
        ("pattern|seizure|LPD", "is 'LPD' a seizure?"),
        ("label|seizure|after seizure", "is 'after seizure' a seizure?"),
        ("note|seizure|eyes closed", "'eyes closed' in the column 'note'"),
        ("flag|1|0", "the column 'flag'"),
        ("no.|1|#2", "line 3: begins with #"),
    ],
)
def test_what_is_left_open_is_refused_by_name(read, columns, named):
    with pytest.raises(InputError) as refusal:
        read(two_rows(columns))
    assert named in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("start,end,duration\n100,160,30", "the duration is 30 s, but the end is 60 s after"),
        ("start,end\n100,16000", "would end at 16000 s in x.edf, but the EEG stops at 3600 s"),
        ("start,end\n25.20,26.23", r"is 26.23 in seconds\?"),
        ("start,end\n25,28", r"is 28 in seconds\?"),
        ("start,duration\n0:25:20,2", r"is 2 in seconds\?"),
        ("start,end\n#REF!,#REF!", "found '#REF!'"),
        ("start,end,note\n,,one seizure at night", "has no times"),
    ],
)
def test_times_that_cannot_be_meant(read, content, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(content)


def test_times_that_can(read):
    assert read("start,end,duration (min)\n100,163,1") == ((100, 163),)
    assert read("start,end,duration\n100,190,1:30") == ((100, 190),)
    assert read("start (s),end\n25.20,26.23") == ((25.2, 26.23),)
    assert read("start,end\n3590,3620") == ((3590, 3620),)


# Ways to tell seizures from other rows: names, words for a seizure, and words for the others.
VERDICTS = [
    (["seizure", "Is seizure", "sz?", "Anfall", "epileptic", "confirmed", "echt", "kohtaus", ""],
     ["yes", "Y", "TRUE", "WAHR", "oui", "1", "x", "kyllä"],
     ["no", "N", "FALSCH", "0", "", "-", "n/a", "maybe", "?", "no (artefact)", "ei"]),
    (["label", "Event", "type", "class", "category", "description", "what", "Befund"],
     ["seizure", "Sz", "focal seizure", "GTC", "Anfall", "crise"],
     ["none", "", "artefact", "no seizure", "kein Anfall", "PNES", "seizure?", "jerk", "spike",
      "not a real seizure", "seizure: no", "seizure-like", "pas de crise", "n/a", "false alarm"]),
    (["seizure type"], ["focal", "hypermotor", ""], ["none", "no", "PNES", "artefact", "?", "0"]),
    (["artefact", "Rejected", "false alarm", "exclude"], ["", "no", "0"], ["x", "yes", "1", "?"]),
    (["status", "verdict"], ["accepted", "confirmed"], ["rejected", "pending", "", "artefact"]),
    (["notes", "Comment"], ["", "from sleep"], ["not a seizure", "artefact", "false alarm", "?"]),
]  # fmt: skip
DETAILS = {"side": ["L", "R", "?"], "video": ["yes", "no"], "reviewer": ["AB"], "age": ["31"]}
TIME_FORMATS = [
    ("", str),
    (" (s)", "{:.2f}".format),
    (" (ms)", lambda seconds: str(seconds * 1000)),
    ("", lambda seconds: f"0:{seconds // 60:02}:{seconds % 60:02}"),
    ("", lambda seconds: f"{seconds // 60} min {seconds % 60} s"),
    ("", lambda seconds: f"{seconds // 60}.{seconds % 60:02}"),
]


def varied_table(rng):
    """The text of a table, and the seizures that its writer meant."""
    starts = rng.sample(range(60, 3300, 300), rng.randint(2, 5))
    spans = [(start, start + rng.randint(10, 200)) for start in starts]
    truth = [True, *(rng.random() < 0.5 for _ in spans[1:])]
    unit, write = rng.choice(TIME_FORMATS)
    columns = [[rng.choice(["start", "Onset", "from"]) + unit, *(write(a) for a, _ in spans)]]
    lengths = [
        [rng.choice(["end", "Stop"]) + unit, *(write(b) for _, b in spans)],
        ["duration" + unit, *(write(b - a) for a, b in spans)],
    ]
    columns += rng.sample(lengths, rng.randint(1, 2))
    for names, yes, no in rng.sample(VERDICTS, rng.randint(not all(truth), 2)):
        word = rng.choice(yes)
        columns.append([rng.choice(names), *(word if each else rng.choice(no) for each in truth)])
    for name in rng.sample(sorted(DETAILS), rng.randint(0, 2)):
        columns.append([name, *(rng.choice(DETAILS[name]) for _ in spans)])
    rng.shuffle(columns)
    header, *rows = map(list, zip(*columns, strict=True))
    rng.shuffle(rows)
    if number := rng.choice(["", "#{}", "# {}", "{}."]):
        header = [rng.choice(["#", "No", "nr"]), *header]
        rows = [[number.format(count), *row] for count, row in enumerate(rows, 1)]
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows([header, *rows])
    return text.getvalue(), tuple(sorted(s for s, each in zip(spans, truth, strict=True) if each))


def test_a_varied_table_gives_the_same_seizures_or_a_refusal(read):
    rng, understood = random.Random(0), 0
    for _ in range(600):
        text, seizures = varied_table(rng)
        try:
            assert read(text) == seizures, text
        except InputError as refusal:
            assert "x.csv: line " in str(refusal)
        else:
            understood += 1
    assert understood > 200  # refusing everything would not do
