"""Sound files that a library misreads or fails on give the samples that were written."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegjax.errors import InputError
from eegjax.recordings.channels.montage import eeg_channels
from eegjax.recordings.failures import explain_failures
from eegjax.recordings.formats import find_recordings, open_recording
from eegjax.recordings.labels.seizure_notes import seizures_in_notes
from eegjax.recordings.recording import Annotation
from tests import other_formats, vendor_formats
from tests.edf_files import START, noise, read_all
from tests.vendor_formats import START_US, write_micromed, write_ncs

SIGNALS = noise(["LA1", "LA2", "LA3", "LA4"], 8)
TRUTH = np.stack(list(SIGNALS.values()), axis=1)


def named(*labels):
    return dict(zip(labels, SIGNALS.values(), strict=False))


def labels_of(recording):
    return [channel.label for channel in recording.channels]


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def test_a_librarys_failure_is_not_called_damage_and_quotes_nothing(tmp_path):
    with pytest.raises(InputError) as caught, explain_failures(tmp_path / "x", "Micromed"):
        b"Harriet\x9d".decode("cp1252")
    assert "the encoding of a text in it was not understood" in str(caught.value)
    assert "damaged" not in str(caught.value) and "Harriet" not in str(caught.value)


def write_mef_blocks(path, stamps_s):
    """Blocks of a second, with each channel's stamps in both its index and its blocks."""
    import mef3io
    from mef3io._mef3io import crc32

    with mef3io.Writer(str(path), units="uV", block_length=256) as writer:
        for label, samples in SIGNALS.items():
            writer.write(label, samples, START_US, fs=256)
    for own_s, file in zip(stamps_s, sorted(path.rglob("*.tidx")), strict=True):
        index, data = (bytearray(file.with_suffix(s).read_bytes()) for s in (".tidx", ".tdat"))
        for block, stamp_s in enumerate(own_s):
            at, stamp, size = struct.unpack_from("<qq12xI", index, 1024 + 56 * block)
            stamp += np.sign(stamp) * round((stamp_s - block) * 1e6)
            struct.pack_into("<q", index, 1024 + 56 * block + 8, stamp)
            struct.pack_into("<q", data, at + 40, stamp)
            struct.pack_into("<I", data, at, crc32(bytes(data[at + 4 : at + size])))
        for suffix, content in ((".tidx", index), (".tdat", data)):
            struct.pack_into("<I", content, 4, crc32(bytes(content[1024:])))
            struct.pack_into("<I", content, 0, crc32(bytes(content[4:1024])))
            file.with_suffix(suffix).write_bytes(content)
    return path


@pytest.mark.parametrize("jitter_s", [0.003, 0.04])
@pytest.mark.parametrize("pause_s", [0, 30])
def test_mef_stamps_that_wander_cost_no_sample(tmp_path, jitter_s, pause_s):
    seconds = np.arange(8)
    wander_s = jitter_s * np.outer([1, -1, 0.5, 0], [0, 1, -1, 0.3, 0, -1, 1, 0])
    path = write_mef_blocks(tmp_path / "x.mefd", seconds + wander_s + pause_s * (seconds >= 4))
    recording = open_recording(path)
    assert_allclose(recording.segments, [(0, 4), (34, 38)] if pause_s else [(0, 8)])
    pieces = [read_all(recording, segment=index) for index in range(len(recording.segments))]
    assert_array_equal(np.concatenate(pieces), TRUTH)
    assert_array_equal(recording.read([2, 0], 0, 255, 770), TRUTH[255:770, [2, 0]])


def test_micromed_inputs_with_their_own_negative_are_pairs(tmp_path):
    path = write_micromed(tmp_path / "x.TRC", named("Fp1/F3", "Fp1/F7", "Cz", "ECG+/ECG-"))
    assert labels_of(open_recording(path)) == ["Fp1-F3", "Fp1-F7", "Cz", "ECG+"]
    path = write_micromed(path, named("LA1/G1", "LA2/G1", "LA3/G1", "LA4/G1"))
    assert labels_of(open_recording(path)) == list(SIGNALS)


@pytest.mark.parametrize("multiples", [[0, 0, 0, 0], [1, 0, 1, 1]])
def test_micromed_multiples_of_zero_mean_the_base_rate(tmp_path, multiples):
    path = write_micromed(tmp_path / "x.TRC", SIGNALS, multiples=multiples, pause=(2, 60))
    recording = open_recording(path)
    assert (recording.segments, recording.start) == (((0, 2), (62, 68)), START)
    assert_allclose(read_all(recording, segment=1), TRUTH[512:], atol=1e-3)
    with pytest.raises(InputError, match="differ in rate"):
        open_recording(write_micromed(path, SIGNALS, multiples=[1, 2, 1, 1]))


def test_micromed_text_in_another_code_page_blocks_nothing(tmp_path):
    path = tmp_path / "x.TRC"
    write_micromed(path, SIGNALS, note=(3, "seizure, otvoriť"), code="cp1250")
    (note,) = open_recording(path).annotations
    assert (note.onset_s, note.text[:15]) == (3, "seizure, otvori")
    write_micromed(path, named("Zé1", "Zè1"), note=(3, "début"))
    recording = open_recording(path)
    assert (labels_of(recording), recording.annotations[0].text) == (["Zé1", "Zè1"], "début")


def test_micromed_without_a_date_and_cut_within_a_sample(tmp_path):
    content = write_micromed(tmp_path / "x.TRC", SIGNALS).read_bytes()
    (tmp_path / "x.TRC").write_bytes(content[:128] + bytes(3) + content[131:-3])
    recording = open_recording(tmp_path / "x.TRC")
    assert (recording.start, len(recording.warnings)) == (None, 2)
    assert_allclose(read_all(recording), TRUTH[:-1], atol=1e-3)


@pytest.mark.parametrize(
    ("date", "time", "start"),
    [
        ("2021/03/04", "09:30:00", "2021-03-04 09:30:00"),
        ("03/04/2021", "9:30:05 PM", "2021-03-04 21:30:05"),
        ("14/03/2021", "12:01 AM", "2021-03-14 00:01:00"),
        ("04.03.2021", "09.30.05.250", "2021-03-04 09:30:05"),
        ("2021-03-04", "09:30:00", "2021-03-04 09:30:00"),
        ("spring", "09:30:00", "None"),
    ],
)
def test_persyst_starts(tmp_path, date, time, start):
    path = other_formats.write_persyst(tmp_path / "x.lay", SIGNALS)
    edit(path, f"TestDate={START:%m/%d/%Y}".encode(), f"TestDate={date}".encode())
    edit(path, f"TestTime={START:%H:%M:%S}".encode(), f"TestTime={time}".encode())
    recording = open_recording(path)
    assert (str(recording.start), len(recording.warnings)) == (start, start == "None")


def test_persyst_channel_maps_by_name(tmp_path):
    path = other_formats.write_persyst(tmp_path / "x.lay", SIGNALS)
    edit(path, b"[FileInfo]", b"[FileInfo]\nChannelMap=Ward")
    edit(path, b"[ChannelMap]", b"[Ward]")
    assert labels_of(open_recording(path)) == list(SIGNALS)
    edit(path, b"[Ward]", b"[Other]")
    recording = open_recording(path)
    assert labels_of(recording) == ["CH1", "CH2", "CH3", "CH4"]
    assert "no name for 4 of 4" in recording.warnings[0]
    assert_array_equal(read_all(recording), TRUTH)


@pytest.mark.parametrize("text", ["@SeizureDetected(P14) p=0.9", "@Seizure", "Persyst - @Seizures"])
def test_a_vendors_detector_labels_nothing(tmp_path, text):
    notes, warnings = [Annotation(1, 100, text), Annotation(70, 9, "Seizure")], []
    assert seizures_in_notes(tmp_path, notes, warnings.append) == ((70, 79),)
    assert seizures_in_notes(tmp_path, notes[:1]) == ()
    assert len(warnings) == 1


def test_nihon_kohden_comments_are_read_or_missed_aloud(tmp_path):
    notes = [(2, "P_COMMENT"), (3, "eyes"), (5, "P_COMMENT")]
    path = other_formats.write_nihon_kohden(tmp_path / "x.EEG", SIGNALS, notes=notes)
    assert "2 of its comments was not found" in open_recording(path).warnings[0]
    content = bytes(0x429)
    for second, text in ((5, b"seizure end"), (2, b"seizure onset\0old")):
        moment = START + np.timedelta64(second, "s").item()
        content += struct.pack("20s24x516s", f"{moment:%Y%m%d%H%M%S%f}".encode(), text)
    path.with_suffix(".cmt").write_bytes(content)
    recording = open_recording(path)
    assert (seizures_in_notes(path, recording.annotations), recording.warnings) == (((2, 5),), ())


def test_nihon_kohden_inputs_above_255_keep_their_names_and_scale(tmp_path):
    inputs = [3, 259, 300, 1000]
    path = vendor_formats.write_nihon_kohden_1200(tmp_path / "x.EEG", SIGNALS, inputs)
    recording = open_recording(path)
    assert labels_of(recording) == list(SIGNALS)
    assert_allclose(read_all(recording), TRUTH, atol=0.05)


@pytest.mark.parametrize("orientation", ["VECTORIZED", "MULTIPLEXED"])
@pytest.mark.parametrize(("separator", "point", "has_names"), [(" ", ".", 1), ("\t", ",", 0)])
def test_brainvision_text_exports(tmp_path, orientation, separator, point, has_names):
    signals = named("LA 1", "LA2", "LA3", "LA4")
    path = other_formats.write_brainvision(tmp_path / "x.vhdr", signals)
    layout = f"[ASCII Infos]\nDecimalSymbol={point}\nSkipLines=1\nSkipColumns={has_names}"
    edit(path, b"[Binary Infos]", layout.encode())
    edit(path, b"=BINARY", f"=ASCII\nDataPoints={len(TRUTH)}".encode())
    edit(path, b"MULTIPLEXED", orientation.encode())
    rows = signals.items() if orientation == "VECTORIZED" else enumerate(TRUTH)
    lines = [
        separator.join([str(name)] * has_names + [f"{v:.1f}".replace(".", point) for v in row])
        for name, row in rows
    ]
    path.with_suffix(".eeg").write_text("\r\n".join(["title", *lines, ""]))
    assert_allclose(read_all(open_recording(path)), TRUTH, atol=1e-4)
    path.with_suffix(".eeg").write_text("\r".join(["title", lines[0], f"{lines[1]} 7"]))
    with pytest.raises(InputError, match="line 3 is not the"):
        open_recording(path)


def test_neuralynx_contacts_beside_microwires_and_a_slower_sensor(tmp_path):
    vendor_formats.write_neuralynx(tmp_path / "x.ncs", SIGNALS)
    for number in range(5):
        write_ncs(tmp_path / f"u{number}.ncs", f"uLA{number}", np.tile(TRUTH[:, 0], 16), 4096)
    write_ncs(tmp_path / "ecg.ncs", "ECG", TRUTH[::2, 0], 128)
    write_ncs(tmp_path / "empty.ncs", "LA9", TRUTH[:512, 0]).write_bytes(bytes(16384))
    (path,) = find_recordings(tmp_path)
    recording = open_recording(path)
    assert (eeg_channels(recording), recording.start) == (tuple(SIGNALS), START)
    assert recording.unreadable == (("empty", "holds no samples"),)
    contacts = [labels_of(recording).index(label) for label in SIGNALS]
    assert_allclose(recording.read(contacts, 0, 500, 2048), TRUTH[500:], atol=1e-4)


def test_neuralynx_short_records_pauses_restarts_and_a_late_channel(tmp_path):
    first, second = TRUTH[:, 0], TRUTH[:, 1]
    write_ncs(
        tmp_path / "a.ncs", "LA1", first[:1024], counts=[256, 512, 256], stamps_s=[0, 1.002, 3]
    )
    write_ncs(tmp_path / "a_0001.ncs", "LA1", first[1024:], stamps_s=[64, 66])
    write_ncs(tmp_path / "b.ncs", "LA2", second[512:], stamps_s=[2, 64, 66])
    recording = open_recording(tmp_path / "a.ncs")
    assert recording.segments == ((0, 4), (64, 68))
    expected = TRUTH[:, :2].copy()
    expected[:512, 1] = np.nan
    assert_allclose(recording.read([0, 1], 0, 100, 1024), expected[100:1024], atol=1e-4)
    assert_allclose(read_all(recording, segment=1), expected[1024:], atol=1e-4)
    write_ncs(tmp_path / "copy.ncs", "LA2", second)
    with pytest.raises(InputError, match="same channel and time"):
        open_recording(tmp_path / "a.ncs")


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize(("declared", "count"), [(0, 4), (0, 3), (-1, 2), (777, 4)])
def test_neuroscan_with_a_wrong_count(tmp_path, bits, declared, count):
    signals = named(*list(SIGNALS)[:count])
    path = vendor_formats.write_neuroscan(tmp_path / "x.cnt", signals, bits=bits, declared=declared)
    assert_allclose(read_all(open_recording(path)), TRUTH[:, :count], atol=1e-3)


@pytest.mark.parametrize("after_zero", [b"", b"\x10\0\x02", b"\xff\xfe9"])
def test_blackrock_texts_end_at_their_zero(tmp_path, after_zero):
    path = vendor_formats.write_blackrock(tmp_path / "x.ns2", SIGNALS, after_zero=after_zero)
    recording = open_recording(path)
    assert labels_of(recording) == list(SIGNALS)
    assert_allclose(read_all(recording), TRUTH, atol=1e-3)
