import datetime

import pytest

from eegjax.corpora.siena import Siena
from eegjax.evaluation.folders import pair_recordings
from eegjax.recordings.labels.events_tsv import format_events
from tests.edf_files import noise, write_edf
from tests.miniature_signals import write_lines


def list_case(root, name, header_start, lines):
    start = datetime.datetime.strptime(f"2016 {header_start}", "%Y %H.%M.%S")
    write_edf(root / name[:4] / f"{name}.edf", noise(["EEG Fp1"], 1), start=start)
    write_lines(root / name[:4] / f"Seizures-list-{name[:4]}.txt", lines.split("|"), " \r\n")
    return Siena.list_recordings(root)


def test_real_lists(shared):
    listing = Siena.list_recordings(shared / "formats/siena")
    assert (listing.dropped, listing.warnings) == ([], [])
    assert {entry.path.stem: entry.seizures for entry in listing.entries} == {
        "PN00-1": ((1143, 1213),),
        "PN00-2": ((1220, 1274),),
        "PN00-3": ((765, 825),),
        "PN00-4": ((1006, 1080),),
        "PN00-5": ((904, 971),),
        "PN16-1": ((7184, 7307),),
        "PN16-2": ((8574, 8681),),
    }
    assert (listing.entries[0].patient, listing.entries[0].case) == ("siena/PN00", "PN00")


# The lists' known slips, in blocks rebuilt so as to give the published seconds.
SLIPS = {
    "PN01-1": (
        "19.00.44",
        "File name: PN01.edf|Registration start time: 19.00.44|Seizure n 1|Start time: 21:51:02"
        "|End time: 21.51.56|Seizure n 2 (in sleep):|Start time: 07.53.17|End time: 07.54.31",
        ((10218, 10272), (46353, 46427)),
    ),
    "PN06-1": (
        "04.21.22",
        "File name: PNO6-1.edf|Seizure start time:05.54.25|Seizure end time:  05.55.29",
        ((5583, 5647),),
    ),
    "PN11-1": (
        "11.31.25",
        "File name: PN11-.edf|Seizure start time: 13.37.19|Seizure end time: 13.38.14",
        ((7554, 7609),),
    ),
    "PN10-2": (
        "09.30.15",
        "File name: PN10-2.edf|Seizure start time: 11.40.13"
        "|Seizure end time: 11.41.04 opure 11.40.43",
        ((7798, 7849),),
    ),
    "PN10-3": (
        "13.33.18",
        "File name: PN10-3.edf|Seizure start time: 15.43.53 (CLINICAL ONSET); 15.43.59 "
        "(ELECTRIC ONSET)|Seizure end time: 15.45.02",
        ((7835, 7904),),
    ),
    "PN10-4.5.6": (
        "12.11.21",
        "File name: PN10-4.5.6.edf|Seizure start time: 15.18.26 (CLINICAL ONSET)"
        "|Seizure end time: 15.19.23",
        ((11225, 11282),),
    ),
    "PN10-7.8.9": (
        "16.49.25",
        "File name: PN10-7.8.9.edf|Registration start time:1 6.49.25"
        "|Seizure start time: 17.35.13|Seizure end time: 17.36.01",
        ((2748, 2796),),
    ),
    "PN12-1.2": (
        "15.51.31",
        "Seizure n 1|File name: PN12-1.2.edf|Registration start time: 15.51.31"
        "|Seizure start time: 16:13.23|Seizure end time: 16.14.26|Seizure n 2"
        "|File name: PN12-1.2.edf|Seizure start time: 18.31.01|Seizure end time: 18.32.09",
        ((1312, 1375), (9570, 9638)),
    ),
}


@pytest.mark.parametrize("name", SLIPS)
def test_known_slips(tmp_path, name):
    header_start, lines, seizures = SLIPS[name]
    listing = list_case(tmp_path, name, header_start, lines)
    assert [entry.seizures for entry in listing.entries] == [seizures]
    assert (listing.dropped, listing.warnings) == ([], [])


@pytest.mark.parametrize(
    ("name", "header_start", "listed_start", "start", "end", "seizure"),
    [
        ("PN14-3", "19.17.45", "16.17.45", "21.10.05", "21.10.46", (6740, 6781)),
        ("PN05-3", "06.01.13", "06.01.23", "07.55.19", "07.55.49", (6846, 6876)),
    ],
)
def test_the_header_outranks_the_list(
    tmp_path, name, header_start, listed_start, start, end, seizure
):
    lines = f"File name: {name}.edf|Registration start time: {listed_start}"
    listing = list_case(
        tmp_path, name, header_start, f"{lines}|Start time: {start}|End time: {end}"
    )
    assert listing.entries[0].seizures == (seizure,)
    assert f"used the header's, {header_start}" in listing.warnings[0]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("Start time: 10.05.00|End time: 11.06.00", "line 3: this end does not fit"),
        ("Start time: 10.05|End time: 10.06.00", "line 2: expected a seizure's start"),
        ("Start time: 10.05.00", "lacks the start or end"),
    ],
)
def test_unknown_slips_drop_the_recording(tmp_path, lines, reason):
    listing = list_case(tmp_path, "PN09-1", "10.00.00", f"File name: PN09-1.edf|{lines}")
    assert listing.entries == []
    assert reason in listing.dropped[0].reason


@pytest.mark.parametrize(
    ("name", "header_start", "listed_start", "start", "end"),
    [
        ("PN14-3", "19.17.45", "16.17.45", "21.10.05", "21.10.46"),
        ("PN10-2", "09.30.15", "09.30.15", "11.40.13", "11.41.04 opure 11.40.43"),
        ("PN10-3", "13.33.18", "13.33.18", "15.43.53 (CLINICAL); 15.43.59 (ELECTRIC)", "15.45.02"),
    ],
)
def test_evaluation_can_follow_szcores_converter(
    tmp_path, name, header_start, listed_start, start, end
):
    converter = pytest.importorskip("epilepsy2bids.load_annotations.siena")
    lines = f"File name: {name}.edf|Registration start time: {listed_start}|Registration end time:"
    lines += f"|Seizure start time: {start}|Seizure end time: {end}"
    (entry,) = list_case(tmp_path / "siena", name, header_start, lines).entries
    (out := tmp_path / "out").mkdir()
    (out / f"{name}_events.tsv").write_text(format_events([], 1, None))
    ours, theirs = (pair_recordings(tmp_path / "siena", out, each).pairs[0].true for each in (0, 1))
    assert list(theirs) == converter._loadSeizures(str(entry.path))
    assert theirs != ours == entry.seizures
