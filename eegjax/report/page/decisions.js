// What the reviewer decided, beside what the detector found. decisions.py has the same rules.
// A review is {name, fingerprint, rows}. Copies of one EEG share theirs.

const MOST_UNSEEN_SECONDS = 5; // of a detection, for a decision on other times to hold for it

const isEvent = ({ decision }) => ["accepted", "rejected", "undecided"].includes(decision);
const isVerdict = ({ decision }) => ["accepted", "rejected", "read"].includes(decision);
// The other rows of a table only list what was still to do, and follow from the detections.
const isDecision = ({ decision, changed }) => decision !== "undecided" || changed;
const endOf = ({ onset, duration }) => onset + duration;
const overlap = (a, b) => Math.max(Math.min(endOf(a), endOf(b)) - Math.max(a.onset, b.onset), 0);
const covers = (one, other) =>
  other.duration - overlap(one, other) <= Math.min(other.duration / 2, MOST_UNSEEN_SECONDS);
const isReadInFull = ({ marks }) => marks.get(WHOLE)?.decision === "read";

// Of two versions of a mark the later stands. If they tie, the incoming one was edited by hand.
// Returns each change as [the version that gave way, if any; the one that stands].
function merge(rows, incoming) {
  const changes = [];
  for (const mark of incoming) {
    const own = rows.get(keyOf(mark));
    const wins = !own || mark.changed >= own.changed;
    if (wins) rows.set(keyOf(mark), mark);
    // A withdrawn detection is exported as undecided.
    const isOwnExport = own?.decision === "withdrawn" && own.changed === mark.changed;
    if (isOwnExport && !isVerdict(mark)) continue;
    if (!own || !isSame(own, mark)) changes.push(wins ? [own, mark] : [mark, own]);
  }
  return changes;
}

// Returns the mark that it has made.
function decide({ review }, { id, onset, duration, decision, origin = "" }, reviewer) {
  const key = keyOf({ id, reviewer });
  const earlier = review.rows.get(key);
  // Later than the version that it replaces, even where another computer's clock was ahead.
  const moment = Math.max(Date.now(), Date.parse(earlier?.changed) + 1 || 0);
  const [changed, note] = [new Date(moment).toISOString(), earlier?.note ?? ""];
  review.rows.set(key, { id, onset, duration, decision, changed, note, origin, reviewer });
  return review.rows.get(key);
}

function unsettled(found, marks) {
  const events = [...marks.values()].filter(isEvent);
  return found
    .filter((each) => !events.some((mark) => mark.id === each.id || covers(mark, each)))
    .map((source) => {
      const { changed = "", reviewer = "" } = marks.get(source.id) ?? {}; // a withdrawn one
      const origin = source.isCandidate ? "candidate" : "";
      return { ...source, source, decision: "undecided", changed, note: "", origin, reviewer };
    });
}

// Every marked event stays in view, whatever a later scoring finds, with the EEG that is nearest.
function listEvents(recording, withCandidates) {
  const { detections, candidates } = recording;
  const marks = (recording.marks = viewOf(recording.review.rows, reviewer));
  recording.standing = standing(recording.review.rows);
  const found = [...detections, ...candidates];
  const marked = [...marks.values()].filter(isEvent).map((mark) => {
    const near = [...found, ...recording.marked]
      .filter((each) => each.id === mark.id || overlap(each, mark))
      .sort((a, b) => (b.id === mark.id) - (a.id === mark.id) || overlap(b, mark) - overlap(a, mark));
    const source = near.find(({ eeg }) => eeg) ?? near[0];
    return { channels: [], ...source, ...mark, source, isMarked: true };
  });
  const open = unsettled(withCandidates ? found : detections, marks);
  recording.events = [...marked, ...open].sort((a, b) => a.onset - b.onset);
}

// Candidates are an offer, and so is what a later scoring finds in a recording read in full.
const eventsToDecide = (recording) =>
  recording.events.filter(
    (event) => event.isMarked || !(event.isCandidate || isReadInFull(recording)),
  );
const countDecided = (recording) => recording.events.filter(isVerdict).length;

// It is none once a later scoring has detected the event.
const originOf = (mark, { detections }) =>
  mark.origin && !detections.some((each) => covers(mark, each)) ? mark.origin : "";
// To reject what was never detected says nothing of the rest of the recording.
const isBegun = (recording, marks) =>
  [...marks.values()].some(
    (mark) => isVerdict(mark) && !(mark.decision === "rejected" && originOf(mark, recording)),
  );

// The events that these marks decide or leave open, in order of onset.
function eventsBy(recording, marks) {
  const open = isReadInFull({ marks }) ? [] : unsettled(recording.detections, marks);
  return [...marks.values(), ...open].filter(isEvent).sort((a, b) => a.onset - b.onset);
}

// "done", "begun" or "unreviewed". That nothing was detected is not a review.
function progressOf(recording, marks = recording.marks) {
  if (!isBegun(recording, marks)) return "unreviewed";
  return eventsBy(recording, marks).every(isVerdict) ? "done" : "begun";
}

// What is left to do is listed, so that training knows a review that is half done.
function leftToDo(recording) {
  const marks = standing(recording.review.rows);
  if (isReadInFull({ marks })) return [];
  const due = isBegun(recording, marks) ? recording.detections : dueCrossings(recording);
  return unsettled(due, marks).map(({ id, onset, duration, changed, reviewer }) => {
    return { id, onset, duration, decision: "undecided", changed, note: "", reviewer };
  });
}

function tableRows(recording) {
  const marks = [...recording.review.rows.values(), ...leftToDo(recording)];
  const rows = marks.map((mark) => [keyOf(mark), { ...mark, origin: originOf(mark, recording) }]);
  return [...new Map(rows).values()];
}
