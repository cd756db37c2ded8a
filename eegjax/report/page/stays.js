// Recordings that are joined into stays, and the seizures that run through them.

// Gives each scored recording its stay, {name, patient, recordings, duration, start, trends}, and
// its reach: how far the stay goes on from its first sample. A start counts seconds from 1970.
function joinStays(index) {
  const stays = new Map();
  for (const recording of index.recordings.filter(isScored).sort((a, b) => a.offset - b.offset)) {
    const { stayName: name, patient } = recording;
    if (!stays.has(name)) stays.set(name, { name, patient, recordings: [], trends: index.trends[name] });
    (recording.stay = stays.get(name)).recordings.push(recording);
  }
  for (const stay of stays.values()) {
    const [first] = stay.recordings;
    const hasClock = stay.recordings.every(({ start, clockUntil }) => start && clockUntil === null);
    stay.start = hasClock ? Date.parse(`${first.start}Z`) / 1000 - first.offset : null;
    stay.duration = stay.recordings.reduce((end, x) => Math.max(end, x.offset + x.duration), 0);
    for (const recording of stay.recordings) recording.reach = stay.duration - recording.offset;
  }
  index.stays = [...stays.values()];
}

const inStay = (recording, event) => ({ ...event, recording, onset: event.onset + recording.offset });

// The recording that holds this second of the stay.
const recordingAt = ({ recordings }, seconds) =>
  recordings.findLast(({ offset, duration }) => offset <= seconds && seconds < offset + duration);

// The possible seizures that run into it from earlier files, on its own time.
function continuedInto(recording) {
  const earlier = recording.stay?.recordings.filter(({ offset }) => offset < recording.offset) ?? [];
  return earlier
    .flatMap((each) => eventsToDecide(each).filter(mayBeSeizure).map((event) => inStay(each, event)))
    .map((event) => ({ ...event, onset: event.onset - recording.offset }))
    .filter((event) => endOf(event) > ROUNDING_SECONDS);
}

// Its detections that run out of it, once its stay's review has begun. Unless they are listed,
// training would take their rest for background, if the next file alone is reviewed.
function dueCrossings({ stay, detections, duration }) {
  const crossing = detections.filter((each) => endOf(each) > duration + ROUNDING_SECONDS);
  return crossing.length && stay?.recordings.some(({ review }) => review.rows.size) ? crossing : [];
}

// Events that overlap, or meet where a file ends, are one seizure, and an accepted one stands for
// any undecided twin. patients.py counts the same. Their onsets are on the stay's time.
function seizuresOf({ recordings }) {
  const events = recordings
    .flatMap((each) => eventsBy(each, each.standing).map((event) => inStay(each, event)))
    .sort((a, b) => a.onset - b.onset);
  const accepted = events.filter(isAccepted);
  const undecided = events.filter(({ decision }) => decision === "undecided");
  return [accepted, undecided.filter((x) => !accepted.some((y) => overlap(x, y)))].flatMap(united);
}

// `events` are in order of onset.
function united(events) {
  const whole = [];
  for (const { onset, duration, decision, recording } of events) {
    const last = whole.at(-1);
    const slack = last?.recording === recording ? 0 : ROUNDING_SECONDS;
    if (!last || onset >= endOf(last) + slack) whole.push({ onset, duration, decision, recording });
    else last.duration = Math.max(last.duration, onset + duration - last.onset);
  }
  return whole;
}
