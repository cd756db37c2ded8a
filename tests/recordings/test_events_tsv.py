import csv
import datetime
import io
import json

import pytest

from eegjax.errors import InputError
from eegjax.recordings.bids import output_stem
from eegjax.recordings.labels.events_tsv import (
    Event,
    events_name,
    format_events,
    read_events,
)

START = datetime.datetime(2021, 3, 4, 5, 6, 7, 500)
HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "x_events.tsv").write_bytes(text.encode(encoding))
        return read_events(tmp_path / "x_events.tsv")

    return read


def test_events_are_written_in_szcore_columns(read):
    text = format_events([Event(3, 4.5, 0.875, ("Fp1-F7", "T3-T5")), Event(20, 5)], 60, START)
    assert text == HEADER + (
        "3.00\t4.50\tsz\t0.88\tFp1-F7,T3-T5\t2021-03-04 05:06:07\t60.00\n"
        "20.00\t5.00\tsz\tn/a\tn/a\t2021-03-04 05:06:07\t60.00\n"
    )
    assert read(text) == (((3, 7.5), (20, 25)), 60)


def test_no_events_give_one_background_row(read):
    text = format_events([], 2, None)
    assert text == HEADER + "0.00\t2.00\tbckg\tn/a\tn/a\tn/a\t2.00\n"
    assert read(text) == ((), 2)


@pytest.mark.parametrize("duration_s", [59.996, 59.99999, 60, 60.004, 0.999])
def test_rounding_keeps_the_whole_seconds(read, duration_s):
    assert int(read(format_events([], duration_s, START)).duration_s) == int(duration_s)


def test_channel_names_cannot_break_the_table_or_be_formulas():
    names = ("=1+1", "a\tb\nc", '"d', " @e", "f,-g", "")
    text = format_events([Event(0, 1, channels=names)], 9, START)
    _, row = csv.reader(io.StringIO(text), delimiter="\t")
    assert row[4:] == ["'=1+1,a b c,d,'@e,f -g", "2021-03-04 05:06:07", "9.00"]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("a/x.edf", "x"),
        ("x_eeg.EDF", "x"),
        ("PN10-4.5.6.edf", "PN10-4.5.6"),
        ("x.fif.gz", "x"),
        ("x_ieeg.edf.GZ", "x"),
    ],
)
def test_output_names(name, stem):
    assert (output_stem(name), events_name(name)) == (stem, f"{stem}_events.tsv")


def test_real_szcore_file(shared):
    seizures, duration_s = read_events(shared / "formats/szcore/sample.tsv")
    assert duration_s == 3600
    assert [round(stop - start, 2) for start, stop in seizures] == [200.32, 121.14, 24.14]


@pytest.mark.parametrize(
    "text",
    [
        "eventType\tduration\tonset\nimpd\t9\t1\nsz_uo_m_tonicMyio\t2.5\t10\n",
        "onset\tduration\ttrial_type\n1\tn/a\tstim\n10\t2.5\tSeizure\n20\t9\tpostictal\n",
        "onset\tduration\ttrial_type\tvalue\n10\t2.5\tevent\tsz\n",
        "onset\tduration\ttrial_type\tfinding\n10\t2.5\tevent\tseizure\n30\t1\tevent\tn/a\n",
        "onset\tduration\ttrial_type\n10\t0\tsz onset\n12.5\t0\tsz offset\n",
        "onset\tduration\teventType\n10\t0\tsz_onset\n12.5\t0\tsz_offset\n",
        "onset\tduration\tmark\tnote\n3\t0\tn/a\thx of sz\n10\t0\tonset\t\n12.5\t0\toffset\t\n",
        "onset\tduration\ttrial_type\toffset\n10\tn/a\tseizure\t12.5\n",
        "onset\tduration\teventType\n11\t1.5\tsz\n10\t2\tsz\n",
        '"Onset";"Duration";"EventType";;\r\n10;2,5;sz;;\r\n;;;;\r\n',
    ],
)
def test_columns_are_found_by_name(read, text):
    assert read(text) == (((10, 12.5),), None)


def test_spreadsheet_unicode_text(read):
    text = HEADER + "36,89\t3,11\tsz\t1\tn/a\t01.01.2000 00:00\t3600\n"
    assert read(text.replace("\n", "\r\n"), "utf-16") == (((36.89, 40),), 3600)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("# by hand\nonset\teventType\n1\tsz\n", "line 2: the header has no column duration"),
        ("onset\tduration\teventType\nNaN\t2\tsz\n", "line 2: expected a number, found 'NaN'"),
        ("onset\tduration\teventType\n1\t0\tsz\n", "has no end"),
        ("onset\tduration\n1\t2\n", "line 1: no column says"),
        ("onset\tduration\teventType\n1\t2\t\n", "line 2: unknown eventType"),
        (HEADER + "1\t2\tzs\tn/a\tn/a\tn/a\t60\n", "line 2: unknown eventType 'zs'"),
        ("onset\tduration\teventType\n\nsoon\t2\tsz\n", "line 3: expected a number"),
        ("onset\tduration\teventType\n1\t-2\tsz\n", "line 2: .* negative"),
        ("onset\tduration\teventType\n1\tn/a\tsz\n", "has no end"),
    ],
)
def test_faults_name_the_file(read, text, message):
    with pytest.raises(InputError, match=f"x_events.tsv: .*{message}"):
        read(text)


DEFINED = {"HED": {"d": "(Definition/Fit, (sc:Epileptic-seizure))"}}


@pytest.mark.parametrize("column", ["finding", "trial_type", "value", "eventType"])
@pytest.mark.parametrize("where", ["sub-1/eeg/sub-1_task-x_events.json", "task-x_events.json"])
@pytest.mark.parametrize(
    "explanation",
    [
        {"HED": {"7": "(Tonic-clonic-seizure)", "8": "Seizure-PNES"}},
        {"HED": {"7": "Def/Fit", "8": "Eye-blink-artifact, Label/seizure"}},
        {"Levels": {"7": "Tonic clonic seizure", "8": "Does not contain an epileptic seizure"}},
        {"Levels": {"7": {"Description": "Focal seizure, left"}, "8": "Psychogenic seizure"}},
    ],
)
def test_codes_mean_what_the_sidecar_says(tmp_path, column, where, explanation):
    path = tmp_path / "sub-1/eeg/sub-1_task-x_events.tsv"
    path.parent.mkdir(parents=True)
    path.write_text(f"onset\tduration\t{column}\n20\t7\t7\n23\t7\t7\n40\t5\t8\n")
    (tmp_path / where).write_text(json.dumps({column: explanation, "defs": DEFINED}))
    assert read_events(path).seizures == ((20, 30),)


def test_hed_tags_in_the_file_itself(read):
    rows = "5\t0\t(Epileptic-seizure, Onset)\n9\t0\t(Epileptic-seizure, Offset)\n"
    assert read("onset\tduration\tHED\n" + rows).seizures == ((5, 9),)


def test_a_code_that_nothing_explains_is_named(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n20\t7\ttc\n")
    warnings = []
    assert read_events(tmp_path / "events.tsv", warnings.append).seizures == ()
    assert "'tc'" in warnings[0]


def test_another_column_can_rule_a_seizure_out(read):
    text = "onset\tduration\ttrial_type\tepileptic\n1\t5\tseizure\tno\n20\t5\tseizure\t{}\n"
    assert read(text.format("yes")).seizures == ((20, 25),)
    with pytest.raises(InputError, match="'maybe' in the column 'epileptic'"):
        read(text.format("maybe"))
