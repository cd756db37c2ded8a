// The reviewer's changes, and taking them back.

const SHORTEST_SECONDS = 0.5; // of an event whose edge is moved
const MOST_UNDONE = 1000;

// This tab's changes, the last at the end. They outlast a reload.
const changes = stored(UNDO_STORE, "sessionStorage") ?? [];

function write(recording, mark, name = reviewer) {
  const written = decide(recording, mark, name);
  keep(recording);
  keepExcerpt(recording, written, recording.events.find(({ id }) => id === mark.id)?.source);
  relist(recording.copies);
  return written;
}

function record(mark, recording = place.recording) {
  const before = recording.review.rows.get(keyOf({ ...mark, reviewer }));
  const after = write(recording, mark);
  changes.push({ name: recording.name, fingerprint: recording.review.fingerprint, before, after });
  store(UNDO_STORE, changes.slice(-MOST_UNDONE), "sessionStorage");
}

// The event in view with whatever another tab has done to it, which an edit here must not erase.
function freshEvent() {
  const id = currentEvent()?.id;
  catchUp(place.recording.copies);
  return currentEvent()?.id === id ? currentEvent() : undefined;
}

function catchUp(recordings) {
  recordings.forEach(refresh);
  relist(recordings);
}

function judge(decision) {
  const event = freshEvent();
  if (!event) return;
  record({ ...event, decision });
  const [dispute] = reviewer === CONSENSUS ? allDisputes() : [];
  if (dispute) goToDispute(dispute);
  else stepEvent(1);
}

function withdraw() {
  const event = freshEvent();
  if (!event?.isMarked) return;
  if (reviewerOf(event) === reviewer) record({ ...event, decision: "withdrawn" });
  else showHint("Not withdrawn: only the reviewer who made a decision can withdraw it.");
}

// Takes back the last change, and shows its event.
function undo() {
  const holders = ({ fingerprint }) =>
    index.recordings.filter(({ review }) => review.fingerprint === fingerprint);
  const last = changes.findLastIndex((change) => holders(change).length);
  if (last < 0) return showHint("Nothing to undo in this tab. W withdraws the decision in view.");
  const [change] = changes.splice(last, 1);
  const { name, fingerprint, before, after } = change;
  const recording = holders(change).find((each) => each.name === name) ?? holders(change)[0];
  catchUp(recording.copies);
  if (recording.review.rows.get(keyOf(after))?.changed === after.changed) {
    const restored = write(recording, before ?? { ...after, decision: "withdrawn" }, reviewerOf(after));
    const previous = changes.findLast((x) => x.fingerprint === fingerprint && keyOf(x.after) === keyOf(after));
    if (previous && previous.after.changed === before?.changed) previous.after = restored;
  } else {
    showHint("Not undone: this event has been changed since, in another tab or a loaded table.");
  }
  store(UNDO_STORE, changes.slice(-MOST_UNDONE), "sessionStorage");
  const numberOf = () => recording.events.findIndex(({ id }) => id === after.id);
  if (numberOf() < 0 && after.origin === "candidate" && !showsCandidates()) toggleCandidates();
  chooseRecording(recording, Math.max(numberOf(), 0));
}

// `edge` is "onset" or "end".
function withEdge(event, edge, seconds) {
  const [onset, end] = edge === "onset" ? [seconds, endOf(event)] : [event.onset, seconds];
  return { ...event, onset, duration: end - onset };
}

// A dragged edge stops short of the other one, at the recording's start, and at the stay's end.
const withinReach = (event, edge, seconds) =>
  edge === "onset"
    ? clamp(seconds, 0, Math.min(endOf(event), place.recording.duration) - SHORTEST_SECONDS)
    : Math.min(Math.max(seconds, event.onset + SHORTEST_SECONDS), place.recording.reach);

// A row lies in the file in which it starts, so the part in the file before gets a row of its own.
// Returns whether there is such a file.
function beginEarlier(event, seconds) {
  const { recording } = place;
  const earlier = recordingAt(recording.stay, recording.offset + seconds);
  if (!earlier) return false;
  if (!isAccepted(event)) {
    showHint(`Not changed: that time is in ${earlier.name}. Accept the event, then move its onset there.`);
    return true;
  }
  const part = { onset: recording.offset + seconds - earlier.offset, duration: -seconds };
  record({ ...part, id: idOf(part), decision: "accepted", origin: "drawn" }, earlier);
  record(withEdge(event, "onset", 0));
  showHint(`Its first ${rounded(-seconds)} s are marked in ${earlier.name}. The two parts count as one seizure.`);
  return true;
}

function moveEdge(edge, seconds) {
  const event = Number.isFinite(seconds) && freshEvent();
  if (!event) return;
  if (edge === "onset" && seconds < 0 && beginEarlier(event, seconds)) return;
  if (Math.abs(withinReach(event, edge, seconds) - seconds) < 0.005) {
    return record(withEdge(event, edge, seconds));
  }
  const [first, last] = [0, Infinity].map((far) => exactly(withinReach(event, edge, far)));
  showHint(`Not changed: the ${edge} must lie between ${first} and ${last}.`);
}

function typeEdge(edge, text) {
  const seconds = parseTime(text);
  if (Number.isNaN(seconds)) {
    showHint(`Not changed: "${text}" is no time. Type it as 0:01:10.5, 1:10.5 or 70.5.`);
  }
  moveEdge(edge, seconds);
}

function toggleSeizureFree() {
  catchUp(place.recording.copies);
  const { recording } = place;
  const decision = isReadInFull(recording) ? "withdrawn" : "read";
  if (!byId("free").hidden) record({ id: WHOLE, onset: 0, duration: recording.duration, decision });
}
