"""One patient's page for print, and its figures."""

import base64
import html
import importlib.resources
import string
from collections.abc import Iterable, Iterator, Sequence

from eegjax import __version__
from eegjax.recordings.channels.montage import a_few
from eegjax.recordings.labels.reviewers import overlap_s, reviewers_of
from eegjax.recordings.recording import Span
from eegjax.report.figures.stay import days_figure, trends_figure
from eegjax.report.onsets import EventOnset, load_onsets
from eegjax.report.patients import ACCEPTED, DISPUTED, HOUR_S, UNDECIDED, Patient, Seizure, clock_at
from eegjax.report.saved_labels import SavedLabels
from eegjax.report.scored_folder import ScoredFolder
from eegjax.report.stay_trends import NIGHT_HOURS, stay_trends, step_for
from eegjax.scoring.archive.outputs import FAILED, PENDING

PRINTED_BINS = 900
MOST_STAYS_DRAWN = 8  # the longest; a corpus's patient may have hundreds of separate clips


def patient_files(labels: SavedLabels, patient: Patient) -> dict[str, bytes]:
    """Gives the page and its figures, by how their file names end."""
    folder, figures, body = labels.folder, {}, list(_summary(labels, patient))
    if days := days_figure(patient.stays):
        figures["_days.svg"] = days
        body += ["<h2>Day by day</h2>", _figure(days, "Each mark is the start of an event.")]
    longest = sorted(patient.stays, key=lambda stay: -stay.span.stop_s)[:MOST_STAYS_DRAWN]
    for number, stay in enumerate(patient.stays, 1):
        if stay not in longest:
            continue
        shown = stay_trends(folder, stay.rows, step_for(stay.span.stop_s, PRINTED_BINS))
        figure = trends_figure(stay, shown, folder.scores(stay.rows[0].recording).threshold)
        figures[f"_trends_{number}.svg"] = figure
        title = f" of stay {number} of {len(patient.stays)}" * (len(patient.stays) > 1)
        caption = (
            f"From {stay.rows[0].recording} on, in steps of {shown.step_s} s. Triangles are "
            "seizures, circles undecided events, and the dashed line is the threshold. Blue is "
            f"night, {NIGHT_HOURS[0]}:00 to {NIGHT_HOURS[1]}:00, and dark grey is not scored. "
            "Behind the asymmetry is the brain symmetry index. The darker a fault, the more "
            "channels have it."
        )
        body += [f"<h2>Trends{title}</h2>", _figure(figure, caption)]
    if len(longest) < len(patient.stays):
        body.append(f"<p>Only the {len(longest)} longest stays are drawn.</p>")
    if rows := [_seizure(folder, each) for stay in patient.stays for each in stay.seizures]:
        header = ("Start", "Length", "Decision", "Onset side", "Onset channels", "File and time")
        body += ["<h2>Events</h2>", _table("seizures", header, rows)]
        body.append('<p class="small">Onsets are estimates, which no reviewer has confirmed.</p>')
    template = importlib.resources.files(__package__) / "page" / "patient.html"
    page = string.Template(template.read_text("utf-8")).substitute(
        version=__version__,
        name=html.escape(patient.name),
        detector=html.escape(next((x.detector for x in patient.rows if x.detector), "no scores")),
        body="\n".join(body),
    )
    return {".html": page.encode("utf-8", "backslashreplace"), **figures}


def _summary(labels: SavedLabels, patient: Patient) -> Iterator[str]:
    scored = [row.recording for stay in patient.stays for row in stay.rows]
    notes = []
    for status, what in ((FAILED, "Failed"), (PENDING, "Not scored yet")):
        if names := [row.recording for row in patient.rows if row.status == status]:
            notes.append(f"{what}, and so not counted: {a_few(names)}.")
    if scored:
        names = sorted({x or "unnamed" for name in scored for x in reviewers_of(labels.rows(name))})
        rejected = sum(stay.rejected for stay in patient.stays)
        yield "<p>{}</p>".format(
            html.escape(
                f"Files scored: {len(scored)}, with {patient.scored_s / HOUR_S:.2f} h of EEG; a "
                f"further {max(patient.unscored_s, 0) / HOUR_S:.2f} h within the stay is not "
                f"scored. Reviewers: {', '.join(names) or 'none yet'}. Detections rejected: "
                f"{rejected}. Events disputed: {patient.count(DISPUTED)}."
            )
        )
        kinds = {"Accepted": (ACCEPTED,), "With undecided": (ACCEPTED, DISPUTED, UNDECIDED)}
        rows = [
            (kind, str(patient.count(*states)), f"{per_day:.1f}", *map(_length, lengths_s))
            for kind, states in kinds.items()
            for per_day, *lengths_s in [patient.burden(*states)]
        ]
        header = ("", "Seizures", "A day", "In all", "Longest", "Most in an hour")
        yield _table("burden", header, rows)
        if patient.read_in_full < len(scored):
            notes.append(
                f"Files read in full: {patient.read_in_full} of {len(scored)}. In the others, a "
                "seizure that the detector missed is not counted."
            )
    else:
        notes.append("Nothing is scored, so nothing is known of seizures.")
    yield "<ul>{}</ul>".format("".join(f"<li>{html.escape(note)}</li>" for note in notes))


def _seizure(folder: ScoredFolder, seizure: Seizure) -> Sequence[str]:
    """Its onset is that of the first detection that it overlaps."""
    span, state, row = seizure
    own = Span(span.start_s - row.stay_offset_s, span.stop_s - row.stay_offset_s)
    saved, clock = load_onsets(folder, row.recording), clock_at(row, own.start_s)
    pairs = zip(folder.detections(row.recording), saved.events, strict=True) if saved else ()
    onset = next((onset for each, onset in pairs if overlap_s(each, own)), EventOnset(""))
    return (
        clock.isoformat(" ", "seconds") if clock else "",
        _length(own.stop_s - own.start_s),
        state,
        onset.side,
        ", ".join(onset.channels),
        f"{row.recording} at {_length(int(own.start_s))}",
    )


def _length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _table(name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>{}</tr>".format("".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in cells))

    body = "\n".join(line("td", row) for row in rows)
    return f'<table id="{name}"><thead>{line("th", header)}</thead><tbody>\n{body}</tbody></table>'


def _figure(svg: bytes, caption: str) -> str:
    image = f'<img alt="" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
    return f"<figure>{image}<figcaption>{html.escape(caption)}</figcaption></figure>"
