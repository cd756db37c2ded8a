"""MNE's browser on a whole recording, in Qt or in matplotlib."""

import itertools
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import mne
import numpy as np

from eegjax import console
from eegjax.errors import InputError, require
from eegjax.recordings.labels.reviewers import EVENTS
from eegjax.recordings.labels.vocabulary import Role, role_of
from eegjax.recordings.recording import Annotation, Recording
from eegjax.report.montages import row_spacing
from eegjax.report.window.annotating import FROM_FILE, LABELS
from eegjax.report.window.lazy_raw import LazyRaw, Traces

PAGE_S, MOST_ROWS = 10, 26
LOOK_EVERY_MS = 500
MOST_TEXTS, MOST_NOTES = 20, 500  # of the file's own; the browser lists each text as a label
SCALE_SAMPLES = 5  # pages, spread over the recording
COLOURS = dict(zip(LABELS.values(), ("#1d7a46", "#5f6b7a", "#c8400c", "#2b6cb0"), strict=True))
OFFERED = [LABELS[decision] for decision in EVENTS]
NO_DISPLAY = (
    "no display to open a window on; use a desktop or ssh -X, or review in report.html, "
    "which any browser opens"
)

Look = Callable[[list[Annotation]], None]


def require_display() -> None:
    if sys.platform not in ("darwin", "win32"):
        variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
        require(any(map(os.environ.get, variables)), NO_DISPLAY)


def browse(
    recording: Recording,
    traces: Traces,
    annotations: Sequence[Annotation],
    title: str,
    start_s: float,
    look: Look,
) -> None:
    """Returns when the window is closed. `look` gets the annotations often, and at the end."""
    as_text = matplotlib.rc_context({"text.parse_math": False})  # a note may hold dollar signs
    with mne.utils.use_log_level("error"), as_text, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "libpyside: Failed to disconnect")  # on every closing
        raw = LazyRaw(traces, recording.start if np.isinf(recording.clock_until_s) else None)
        shown = [*annotations, *_context(recording)]
        raw.set_annotations(mne.Annotations(*([each[i] for each in shown] for i in range(3))))

        def look_now() -> None:
            own = raw.annotations
            columns = own.onset.tolist(), own.duration.tolist(), own.description.tolist()
            look(list(map(Annotation, *columns)))

        try:
            window = raw.plot(
                duration=PAGE_S,
                start=max(min(start_s, recording.duration_s - PAGE_S), 0),
                n_channels=MOST_ROWS,
                order=np.arange(len(traces.names)),
                scalings=_scalings(traces),
                color={"eeg": "#1c2430", "misc": "#2b6cb0", "ecg": "#1d7a46"},
                title=title,
                remove_dc=False,
                clipping=None,
                decim=1,
                precompute=False,  # which would read the whole recording
                show=False,
            )
        except (ImportError, RuntimeError) as error:
            raise InputError(f"MNE cannot open its browser: {error}") from None
        _offer_labels(window)
        try:
            (_run_matplotlib if hasattr(window, "canvas") else _run_qt)(window, look_now)
        finally:
            look_now()


def _run_qt(window: Any, look_now: Callable[[], None]) -> None:
    from qtpy import QtCore, QtWidgets

    application = QtWidgets.QApplication.instance()
    assert application is not None  # the window made it
    interrupted: list[bool] = []

    def tick() -> None:
        look_now()
        if interrupted:
            window.close()

    timer = QtCore.QTimer()
    timer.timeout.connect(tick)
    timer.start(LOOK_EVERY_MS)
    window.gotClosed.connect(application.quit)
    window.show()
    # An exception cannot pass through Qt's loop.
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
    try:
        application.exec()
    finally:
        timer.stop()
        signal.signal(signal.SIGINT, previous)
    if interrupted:
        raise KeyboardInterrupt


def _run_matplotlib(figure: Any, look_now: Callable[[], None]) -> None:
    from matplotlib import pyplot

    require(
        figure.canvas.required_interactive_framework,
        "matplotlib cannot open a window; check the display, or install the extra qt: "
        "pip install '.[qt]'",
    )
    timer = figure.canvas.new_timer(interval=LOOK_EVERY_MS)
    timer.add_callback(look_now)
    timer.start()
    pyplot.show(block=True)


def _offer_labels(window: Any) -> None:
    """MNE has no public way to offer a label that no annotation has yet."""
    try:
        state = window.mne
        state.new_annotation_labels = sorted({*state.new_annotation_labels, *OFFERED})
        state.annotation_colors = COLOURS
        window._setup_annotation_colors()
        if hasattr(window, "canvas"):
            state.draggable_annotations = True
            window._draw_annotations()
        else:
            state.current_description = state.new_annotation_labels[0]
            state.fig_annotation._update_description_cmbx()
            state.fig_annotation._update_regions_colors()
            state.overview_bar.update_annotations()
    except AttributeError:
        console.warn("with this version of MNE, add the label Seizure yourself")


def _context(recording: Recording) -> list[Annotation]:
    """Its gaps and its own notes."""
    notes = [each for each in recording.annotations if 0 <= each.onset_s < recording.duration_s]
    if len(notes) > MOST_NOTES or len({each.text for each in notes}) > MOST_TEXTS:
        telling = [each for each in notes if role_of(each.text) is not Role.NONE][:MOST_TEXTS]
        console.warn(f"of the file's {len(notes)} notes, {len(telling)} on seizures are shown")
        notes = telling
    notes += [
        Annotation(before.stop_s, after.start_s - before.stop_s, "no signal")
        for before, after in itertools.pairwise(recording.segments)
        if after.start_s > before.stop_s
    ][:MOST_NOTES]
    # The Qt browser tells annotations apart by their onsets, and no mark has one of these.
    return [
        Annotation(round(onset_s, 2) + 0.0095, duration_s, FROM_FILE + console.printable(text))
        for onset_s, duration_s, text in notes
    ]


def _scalings(traces: Traces) -> dict[str, float]:
    """Half the height of a row."""
    page = PAGE_S * traces.rate_hz
    starts = np.linspace(0, max(traces.length - page, 0), SCALE_SAMPLES).astype(int)
    samples = np.concatenate([traces.signals(start, start + page) for start in starts])
    is_eeg = np.array(traces.types[1:]) == "eeg"
    return {
        "misc": traces.score_scale,
        "eeg": row_spacing(samples[:, is_eeg], traces.rate_hz) / 2 * 1e-6,
        "ecg": (float(f"{np.quantile(np.abs(samples[:, -1]), 0.995):.1g}") or 1000) * 1e-6,
    }
