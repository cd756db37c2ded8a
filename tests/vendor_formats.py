"""Writers of miniature recordings in the formats that only a library reads.

Each takes a path, whole microvolts by label and a rate, and returns the path to open. Where the
library writes the format it does so here; the other layouts follow the library's reader. `pause` is
(second, seconds) and `note` is (second, text), both counting only stored samples.
"""

import datetime
import struct

import numpy as np
import scipy.io

from tests.edf_files import START
from tests.other_formats import write_nihon_kohden

START_US = int(START.replace(tzinfo=datetime.UTC).timestamp()) * 10**6


def _frames(signals):
    return np.array(list(signals.values())).T


def _true_time(second, pause):
    return second + (pause[1] if pause and second >= pause[0] else 0)


def write_gdf(path, signals, rate_hz=256):
    frames, count = _frames(signals), len(signals)
    content = b"GDF 1.25" + b"X X".ljust(160) + f"{START:%Y%m%d%H%M%S}00".encode()
    content += struct.pack("<q44xq3I", 256 * (count + 1), len(frames) // rate_hz, 1, 1, count)
    content += b"".join(label.encode().ljust(16) for label in signals)
    content += b" " * 80 * count + b"uV      " * count
    for kind in "dq":
        content += struct.pack(f"<{2 * count}{kind}", *[-32768] * count, *[32767] * count)
    content += b" " * 80 * count + struct.pack(f"<{2 * count}i", *[rate_hz] * count, *[3] * count)
    records = frames.reshape(-1, rate_hz, count).swapaxes(1, 2).astype("<i2")
    path.write_bytes(content + bytes(32 * count) + records.tobytes() + b"\x01" + bytes(7))
    return path


def write_neuroscan(path, signals, rate_hz=256, *, bits=16, declared=None):
    frames = _frames(signals).astype(f"<i{bits // 8}")
    header = bytearray(900 + 75 * len(signals))
    header[:11] = b"Version 3.0"
    header[225:233], header[235:243] = f"{START:%m/%d/%y}".encode(), f"{START:%H:%M:%S}".encode()
    struct.pack_into("<H4xH", header, 370, len(signals), rate_hz)
    struct.pack_into("<i", header, 864, len(frames) if declared is None else declared)
    struct.pack_into("<ifi", header, 886, len(header) + frames.nbytes, 0, 1)
    for index, label in enumerate(signals):
        struct.pack_into(
            "<10s9xff32xf8xf", header, 900 + 75 * index, label.encode(), index, 1, 204.8, 1
        )
    path.write_bytes(header + frames.tobytes() + struct.pack("<Bll", 2, 0, 0))
    return path


def write_nicolet_data(path, signals, rate_hz=256):
    frames = _frames(signals).astype("<i2")
    path.write_bytes(frames.tobytes())
    fields = {"elec_names": f"[{','.join(signals)}]", "start_ts": f"{START}.000"}
    fields |= {"sample_freq": rate_hz, "num_channels": len(signals), "num_samples": len(frames)}
    fields |= {"conversion_factor": 1.0, "rec_id": 1, "adm_id": 1, "pat_id": 1}
    path.with_suffix(".head").write_text("".join(f"{k}={v}\n" for k, v in fields.items()))
    return path


def write_fieldtrip(path, signals, rate_hz=256):
    frames = _frames(signals)
    data = {"label": np.array(list(signals), object)[:, None], "fsample": float(rate_hz)}
    data |= {"trial": frames.T, "time": np.arange(len(frames)) / rate_hz}
    scipy.io.savemat(path, {"night": data}, appendmat=False)
    return path


def write_micromed(
    path, signals, rate_hz=256, *, pause=None, note=None, multiples=None, code="cp1252"
):
    """A label gives the negative electrode after a slash."""
    names = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
    zones = dict.fromkeys([*names.split(","), "EVENT A", "EVENT B", "TRIGGER"], bytes(132))
    zones["ORDER"] = np.arange(len(signals), dtype="<u2").tobytes()
    ranges = (0, 65535, 32768, -32768, 32768)
    zones["LABCOD"] = b"".join(
        struct.pack("<2x6s6s5ih8xH82x", *f"{label}/G2".encode(code).split(b"/")[:2], *ranges, 0, n)
        for label, n in zip(signals, multiples or [1] * len(signals), strict=True)
    )
    if note:
        zones["NOTE"] = struct.pack("<I40s", note[0] * rate_hz, note[1].encode(code))
    if pause:  # each piece's sample by the clock, and in the file
        marks = (rate_hz, 0, (1 + sum(pause)) * rate_hz, pause[0] * rate_hz)
        zones["TRONCA"] = struct.pack("<4I8x", *marks)
    header, body = bytearray(640), b""
    header[:30], header[175] = b"* MICROMED  Brain-Quick file *", 4
    for index, (name, zone) in enumerate(zones.items()):
        entry = (name.ljust(8).encode(), len(header) + len(body), len(zone))
        struct.pack_into("<8sII", header, 176 + 16 * index, *entry)
        body += zone
    began = (START - datetime.timedelta(seconds=bool(pause))).timetuple()
    struct.pack_into("6b", header, 128, began[2], began[1], began[0] - 1900, *began[3:6])
    sizes = (len(header) + len(body), len(signals), 2 * len(signals), rate_hz, 2)
    struct.pack_into("<I4H", header, 138, *sizes)
    path.write_bytes(header + body + (_frames(signals) + 32768).astype("<u2").tobytes())
    return path


NATUS_STEP_UV = -8711 / (2**21 - 0.5) * 2**6


def write_natus(path, signals, rate_hz=256, *, pause=None, note=None, headbox=20):
    """A Quantum study with a packet to a second, every sample stored whole."""

    def opening(schema):
        return struct.pack("<16xHHi", schema, 1, START_US // 10**6).ljust(352, b"\0")

    inputs, count = 276, len(signals)
    samples = bytearray(opening(9).ljust(8656, b"\0"))
    struct.pack_into(f"<dii{inputs}i", samples, 352, rate_hz, inputs, 8, *range(inputs))
    struct.pack_into("<i88xi", samples, 4464, headbox, 6)
    struct.pack_into(f"<{inputs}h", samples, 4560, *[0] * count, *[1] * (inputs - count))
    struct.pack_into(f"<{inputs}h", samples, 6608, *[32767] * inputs)
    lead = b"\0" + (2**count - 1).to_bytes(35, "little") + b"\xff\xff" * count
    packets = np.round(_frames(signals) / NATUS_STEP_UV).astype("<i4").reshape(-1, rate_hz, count)
    index = opening(3)
    for second, packet in enumerate(packets):
        stamp = _true_time(second, pause) * rate_hz
        index += struct.pack("<3i2h", len(samples), stamp, second * rate_hz, rate_hz, 0)
        samples += b"".join(lead + frame.tobytes() for frame in packet)
    stretch = (path.stem.encode(), 0, stamp + rate_hz - 1, 0, len(packets) * rate_hz)
    path.write_bytes(opening(1) + struct.pack("<2i48x256s4i", 1, 1, *stretch))

    names = ", ".join(f'"{name}"' for name in [*signals, *(f"C{n}" for n in range(count, inputs))])
    entries = [(2, f'(.(."ChanNames", ({names})))')]
    if note:
        stamp = _true_time(note[0], pause) * rate_hz
        entries.append((1, f'(.(."Stamp", {stamp}), (."Text", "{note[1]}"))'))
    notes, previous = opening(3), 0
    for kind, text in entries:
        notes += struct.pack("<4i", kind, len(text) + 18, previous, 0) + text.encode() + b"\0\0"
        previous = len(text) + 18
    parts = {".erd": samples, ".etc": index, ".ent": notes + bytes(16), ".eeg": opening(1)}
    for suffix, content in parts.items():
        path.with_suffix(suffix).write_bytes(content)
    return path


def write_mef(path, signals, rate_hz=256, *, pause=None, note=None):
    import mef3io

    with mef3io.Writer(str(path), units="uV") as writer:
        for label, samples in signals.items():
            if pause:
                samples = np.insert(samples, pause[0] * rate_hz, [np.nan] * pause[1] * rate_hz)
            writer.write(label, samples, START_US, fs=rate_hz)
        if note:
            stamp = START_US + _true_time(note[0], pause) * 10**6
            writer.write_annotations([{"time": stamp, "text": note[1]}])
    return path


def write_nwb(path, signals, rate_hz=256, *, pause=None, note=None):
    import pynwb

    contents = pynwb.NWBFile("night", "1", START.replace(tzinfo=datetime.UTC))
    group = contents.create_electrode_group("L", "depth", "left", contents.create_device("amp"))
    contents.add_electrode_column("label", "the contact's name")
    for label in signals:
        contents.add_electrode(group=group, location="left", label=label)
    frames, timing = _frames(signals), {"rate": float(rate_hz)}
    if pause:
        times_s = np.arange(len(frames)) / rate_hz
        timing = {"timestamps": times_s + pause[1] * (times_s >= pause[0])}
    contents.add_acquisition(
        pynwb.ecephys.ElectricalSeries(
            name="ieeg",
            data=frames.astype(np.int16),
            electrodes=contents.create_electrode_table_region(list(range(len(signals))), "all"),
            conversion=1e-6,
            **timing,
        )
    )
    if note:
        contents.add_epoch(*[float(_true_time(note[0], pause))] * 2, tags=[note[1]])
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(contents)
    return path


def write_wfdb(path, signals, rate_hz=256):
    import wfdb

    count = len(signals)
    wfdb.wrsamp(
        path.stem,
        rate_hz,
        ["mV"] * count,
        list(signals),
        d_signal=_frames(signals).astype(int),
        fmt=["16"] * count,
        adc_gain=[1000] * count,
        baseline=[0] * count,
        base_datetime=START,
        write_dir=str(path.parent),
    )
    return path


def write_ncs(path, label, samples, rate_hz=256, *, stamps_s=None, counts=None):
    """One Neuralynx channel, in records of `counts` samples that begin at `stamps_s`."""
    fields = {"FileType": "NCS", "FileVersion": 3.4, "TimeCreated": f"{START:%Y/%m/%d %H:%M:%S}"}
    fields |= {"TimeClosed": fields["TimeCreated"], "ApplicationName": 'Pegasus "2.1.3 "'}
    fields |= {"SamplingFrequency": rate_hz, "ADBitVolts": "0.000001", "AcqEntName": label}
    fields |= {"NumADChannels": 1, "ADChannel": 0, "InputRange": 32767, "InputInverted": True}
    lines = ["######## Neuralynx Data File Header", *(f"-{k} {v}" for k, v in fields.items())]
    content = "\r\n".join([*lines, ""]).encode().ljust(16384, b"\0")
    edges = np.cumsum([0, *(counts or [512] * (len(samples) // 512))])
    for index, record in enumerate(np.split(-samples.astype("<i2"), edges[1:-1])):
        stamp = START_US + round(1e6 * (stamps_s[index] if stamps_s else edges[index] / rate_hz))
        content += struct.pack("<Q3I1024s", stamp, 0, rate_hz, len(record), record.tobytes())
    path.write_bytes(content)
    return path


def write_neuralynx(path, signals, rate_hz=256):
    for number, (label, samples) in enumerate(signals.items()):
        write_ncs(path.with_stem(f"x{number}") if number else path, label, samples, rate_hz)
    return path


def write_blackrock(path, signals, rate_hz=250, *, after_zero=b""):
    count, began = len(signals), START.timetuple()
    content = struct.pack(
        "<8s2BI272x2I", b"NEURALCD", 2, 3, 314 + 66 * count, 30000 // rate_hz, 30000
    )
    content += struct.pack("<8HI", *began[:2], 0, *began[2:6], 0, count)
    for number, label in enumerate(signals):
        name, unit = (text.encode() + b"\0" + after_zero for text in (label, "uV"))
        content += struct.pack("<2sH16s2x4h16s20x", b"CC", number, name, *[-8191, 8191] * 2, unit)
    frames = _frames(signals).astype("<i2")
    path.write_bytes(content + struct.pack("<B2I", 1, 0, len(frames)) + frames.tobytes())
    return path


def write_nihon_kohden_1200(path, signals, inputs, rate_hz=256):
    """EEG-1200A: a stub of the older layout, and then tables that lead to the samples."""
    version, frames = b"EEG-1200A V01.00", _frames(signals)
    write_nihon_kohden(path, {"Fp1": np.zeros(rate_hz)}, rate_hz)
    content = version + path.read_bytes()[16:]
    content += struct.pack("<x16sBI10x", version, 1, len(content) + 32)
    content += struct.pack("<x16sHxQ20x", version, 1, len(content) + 48)
    began, tenths = f"{START:%Y%m%d%H%M%S%f}".encode(), len(frames) * 10 // rate_hz
    content += struct.pack("<B19s20s2I20xI", 1, b"TIME", began, rate_hz, tenths, len(inputs))
    content += b"".join(struct.pack("<H8x", number) for number in inputs)
    digital = np.round(np.pad(frames, [(0, 0), (0, 1)]) * 65536 / 6400) + 32768
    path.write_bytes(content + digital.astype("<u2").tobytes())
    names = (f"{number:04}={label}" for number, label in zip(inputs, signals, strict=True))
    path.with_suffix(".21E").write_text("\n".join(["[ELECTRODE]", *names]))
    return path


WRITERS = {
    ".gdf": write_gdf,
    ".cnt": write_neuroscan,
    ".data": write_nicolet_data,
    ".mat": write_fieldtrip,
    ".TRC": write_micromed,
    ".stc": write_natus,
    ".mefd": write_mef,
    ".nwb": write_nwb,
    ".hea": write_wfdb,
}
