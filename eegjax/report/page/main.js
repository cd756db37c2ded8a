// Where the reviewer is, and how that changes.

const GAINS = [0.1, 0.2, 0.5, 1, 2, 5];

const index = await readIndex().catch((error) => {
  showFault("This report cannot be unpacked. Use a newer browser, or copy the file again.");
  throw error;
});
const place = { listed: [], recording: null, number: 0, part: null, pageStart: 0, gain: 1 };
place.montage = "banana"; // the one that is wanted, which a recording may lack
let reviewer = stored(REVIEWER_STORE, "sessionStorage") ?? stored(REVIEWER_STORE) ?? "";
const currentEvent = () => place.recording.events[place.number];
const showsCandidates = () => byId("candidates").ariaPressed === "true";

const currentView = () => ({
  montage: place.montage,
  highpass: Number(byId("highpass").value),
  lowpass: Number(byId("lowpass").value),
  mains: byId("mains").value.split(" ").filter(Boolean).map(Number),
  showsEcg: byId("ecg").checked,
});

let latestDrawing = 0;
let filtered = {}; // turning a page or dragging an edge needs no new traces

async function readRows(eeg, part, view) {
  const key = JSON.stringify([part, view]);
  if (filtered.key !== key) {
    const channels = await readChannels(part);
    const withValues = (row) => ({ ...row, values: trace(channels, row.terms, view, index.rate) });
    filtered = { key, rows: rowsOf(eeg, view).map(withValues) };
  }
  return filtered.rows;
}

async function draw(event = currentEvent()) {
  const drawing = ++latestDrawing;
  const [{ recording, part }, view] = [place, currentView()];
  document.body.ariaBusy = true;
  showEvent(index, recording, place.number, view);
  showOnset(recording, event);
  const [levels, rows] = await Promise.all([
    recording.timeline && unpack(recording.timeline.block),
    event?.eeg && readRows(event.eeg, part, view),
  ]);
  if (drawing !== latestDrawing) return; // the reviewer has moved on
  if (levels) drawTimeline(byId("timeline"), recording, levels, event, index.threshold);
  if (rows) drawEeg(byId("eeg"), event, rows, index.rate, place);
  document.body.ariaBusy = false;
}

function chooseRecording(recording, number = 0) {
  place.recording = recording;
  showRecording(recording, chooseEvent);
  markCurrent(byId("recordings"), recording.item);
  chooseEvent(number);
}

function chooseEvent(number) {
  place.number = number;
  markCurrent(byId("events"), byId("events").children[number]);
  centreOn(currentEvent()?.onset);
}

const lastPageOf = ({ start, length }) =>
  Math.max(start + Math.ceil(length / index.rate) - PAGE_SECONDS, start);

function centreOn(seconds) {
  const parts = currentEvent()?.eeg?.parts;
  if (!parts) return draw();
  const part = parts.findLast(({ start }) => start <= seconds) ?? parts[0];
  turnTo(part, Math.round(seconds) - PAGE_SECONDS / 2);
}

function turnTo(part, seconds) {
  const { parts } = currentEvent().eeg;
  Object.assign(place, { part, pageStart: clamp(seconds, part.start, lastPageOf(part)) });
  byId("earlier").disabled = place.pageStart === parts[0].start;
  byId("later").disabled = place.pageStart === lastPageOf(parts.at(-1));
  draw();
}

// The middle of a long event is skipped.
function turnPage(direction, { shiftKey }) {
  const parts = currentEvent()?.eeg?.parts;
  if (!parts) return;
  const { part, pageStart } = place;
  const next = parts[parts.indexOf(part) + direction];
  const isAtEdge = pageStart === (direction > 0 ? lastPageOf(part) : part.start);
  if (isAtEdge && next) turnTo(next, pageStart);
  else turnTo(part, pageStart + direction * (shiftKey ? 1 : PAGE_SECONDS));
}

function stepRecording(direction) {
  const next = place.listed[place.listed.indexOf(place.recording) + direction];
  if (next) chooseRecording(next);
}

// Past a recording's last event comes the first of the next recording that has any.
function stepEvent(direction) {
  if (place.recording.events[place.number + direction])
    return chooseEvent(place.number + direction);
  const { listed } = place;
  for (let i = listed.indexOf(place.recording) + direction; listed[i]; i += direction) {
    const count = listed[i].events.length;
    if (count) return chooseRecording(listed[i], direction > 0 ? 0 : count - 1);
  }
}

function stepGain(direction) {
  place.gain = GAINS[GAINS.indexOf(place.gain) + direction] ?? place.gain;
  draw();
}

function stepMontage() {
  const eeg = currentEvent()?.eeg;
  if (!eeg) return;
  const names = Object.keys(eeg.montages);
  place.montage = names[(names.indexOf(montageOf(eeg, currentView())) + 1) % names.length];
  draw();
}

// After marks have changed. The event in view stays there, wherever it now is in the list.
function relist(recordings) {
  const [{ recording }, before] = [place, currentEvent()];
  for (const each of recordings) listEvents(each, showsCandidates());
  showProgress(index.recordings);
  for (const each of recordings) if (each.item) markProgress(each);
  showRecording(recording, chooseEvent);
  const number = recording.events.findIndex(({ id }) => id === before?.id);
  if (number < 0 || recording.events[number].eeg !== before.eeg) {
    return chooseEvent(number < 0 ? clamp(place.number, 0, recording.events.length - 1) : number);
  }
  place.number = number;
  markCurrent(byId("events"), byId("events").children[number]);
  draw();
}

function toggleCandidates() {
  byId("candidates").ariaPressed = !showsCandidates();
  relist(index.recordings);
}

function applyFilter() {
  place.listed = listRecordings(index, byId("filter").value, chooseRecording);
  markCurrent(byId("recordings"), place.recording?.item);
}

// The review carries on where it stopped.
async function begin() {
  const copies = new Map();
  for (const recording of index.recordings.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const identified = (event) => ({ ...event, id: idOf(event) });
    recording.detections = recording.events.map(identified);
    recording.candidates = recording.candidates.map(identified);
    recording.marked = (recording.marked ?? []).map(identified);
    const [name, fingerprint] = [recording.name, recording.fingerprints?.[0]];
    recording.copies = (fingerprint && copies.get(fingerprint)) || [];
    recording.review = recording.copies[0]?.review ?? { name, fingerprint, rows: new Map() };
    recording.copies.push(recording);
    copies.set(fingerprint, recording.copies);
    refresh(recording);
    if (fingerprint) adoptFormerMarks(recording);
  }
  joinStays(index);
  loadOwnTable(index);
  for (const recording of index.recordings) listEvents(recording, false);
  await Promise.all(index.recordings.map(fetchExcerpts));
  showIndex(index);
  byId("reviewer").defaultValue = reviewer;
  showProgress(index.recordings);
  applyFilter();
  const firstOpen = (recording) => eventsToDecide(recording).find((event) => !isVerdict(event));
  const opening = place.listed.find(firstOpen) ?? place.listed[0];
  chooseRecording(opening, Math.max(opening.events.indexOf(firstOpen(opening)), 0));
}
