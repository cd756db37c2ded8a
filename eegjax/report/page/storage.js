// What the browser keeps: decisions by their EEG's fingerprint, and the EEG of accepted events.

const STORE = "eegjax-review-3:";
const FORMER_STORES = ["eegjax-review-1:", "eegjax-review-2:"]; // by a digest of the file's path
const UNDO_STORE = "eegjax-undo";
const REVIEWER_STORE = "eegjax-reviewer";
const EXCERPTS = "eegjax-excerpts";
const LONGEST_WAIT_MS = 3000; // for the excerpts, which the review can do without

function stored(key, storage = "localStorage") {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

// Returns whether the browser has kept it.
function store(key, value, storage = "localStorage") {
  try {
    window[storage].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

function formerMarks(recording, id) {
  const [first, second] = FORMER_STORES.map((prefix) => stored(prefix + id));
  const decided = Object.entries(first ?? {}).filter(([, decision]) => decision);
  return (
    second ??
    decided.map(([key, decision]) => {
      const [onset, duration] = key.split("+").map(Number);
      const mark =
        key === "free"
          ? { id: WHOLE, onset: 0, duration: recording.duration, decision: "read" }
          : { id: idOf({ onset, duration }), onset, duration, decision };
      return { ...mark, changed: "", note: "" };
    })
  );
}

// Takes in what the pages of earlier releases have kept for this recording.
function adoptFormerMarks(recording) {
  const rows = new Map();
  for (const id of [...recording.formerIds, recording.id]) merge(rows, formerMarks(recording, id));
  if (!rows.size) return;
  merge(rows, recording.review.rows.values());
  recording.review.rows = rows;
  keep(recording);
}

// Another tab may have written.
function refresh({ review }) {
  if (!review.fingerprint) return;
  const latest = new Map();
  merge(latest, (stored(STORE + review.fingerprint) ?? []).filter(({ isListed }) => !isListed));
  merge(latest, review.rows.values());
  review.rows = latest;
}

// With what is left to do: if the EEG is replaced, no later page can work that out.
function keep(recording) {
  const { fingerprint, rows } = recording.review;
  const listed = leftToDo(recording).map((mark) => ({ ...mark, isListed: true }));
  if (!store(STORE + fingerprint, [...rows.values(), ...listed])) {
    showFault("This browser is not keeping your decisions. Export them before you close the page.");
  }
}

// Excerpts are too large for localStorage, where they would crowd out the decisions.
function withExcerpts(mode, act) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(EXCERPTS);
    opening.onupgradeneeded = () => opening.result.createObjectStore(EXCERPTS);
    opening.onerror = reject;
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(EXCERPTS, mode);
      const request = act(transaction.objectStore(EXCERPTS));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = reject;
      opening.result.close();
    };
    setTimeout(reject, LONGEST_WAIT_MS);
  }).catch(() => undefined);
}

const excerptKey = ({ review }, { id }) => `${review.fingerprint} ${id}`;
const mayBeSeizure = ({ decision }) => ["accepted", "undecided"].includes(decision);

// The next scoring cannot know of a decision that is only in the browser, and may leave out its EEG.
function keepExcerpt(recording, mark, source) {
  const key = excerptKey(recording, mark);
  const marks = [...recording.review.rows.values()].filter(({ id }) => id === mark.id);
  if (!marks.some(mayBeSeizure)) return withExcerpts("readwrite", (all) => all.delete(key));
  if (!source?.eeg) return;
  const parts = source.eeg.parts.map((part) => ({ ...part, block: blockText(part.block) }));
  const excerpt = { ...source, id: mark.id, evidence: 0, eeg: { ...source.eeg, parts } };
  withExcerpts("readwrite", (all) => all.put(excerpt, key));
}

async function fetchExcerpts(recording) {
  const lacking = recording.events.filter((each) => each.isMarked && mayBeSeizure(each) && !each.eeg);
  const fetched = await Promise.all(
    lacking.map((event) => withExcerpts("readonly", (all) => all.get(excerptKey(recording, event)))),
  );
  recording.marked.push(...fetched.filter(Boolean));
  if (lacking.length) listEvents(recording, false);
}
