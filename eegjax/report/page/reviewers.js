// What stands when several people review one recording, and how far they agree.
// reviewers.py and agreement.py have the same rules.

const reviewerOf = ({ reviewer }) => reviewer ?? "";
const inOrder = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const byAge = (a, b) => inOrder(a.changed, b.changed) || inOrder(reviewerOf(a), reviewerOf(b));
const isAccepted = ({ decision }) => decision === "accepted";
const isRejected = ({ decision }) => decision === "rejected";
const byIds = (marks) => new Map(marks.map((mark) => [mark.id, mark]));

// Those who have given a verdict. Rows without a name count as one reviewer's.
const reviewersOf = (rows) => [...new Set([...rows.values()].filter(isVerdict).map(reviewerOf))].sort();

// Any overlap joins two seizures. A rejection may be long, so most of it must be shared.
const areOneEvent = (a, b) =>
  reviewerOf(a) !== reviewerOf(b) &&
  overlap(a, b) > Math.max(...[a, b].map((mark) => (isRejected(mark) ? mark.duration / 2 : 0)));

// Whoever has no mark of it has rejected it by reading in full, or within a longer stretch.
function verdictOf(name, event, cleared) {
  const own = event.filter((mark) => reviewerOf(mark) === name);
  if (own.some(isAccepted)) return "accepted";
  const clears = (stretch) => stretch.id === WHOLE || event.some((mark) => covers(stretch, mark));
  const isCleared = () => !own.some(({ changed }) => changed) && cleared.some(clears);
  return own.some(isRejected) || isCleared() ? "rejected" : undefined;
}

// Each event as {marks, verdicts by reviewer, isDisputed}, in order of onset.
function judgedEvents(rows) {
  const all = [...rows.values()];
  const events = all.filter(isEvent).sort((a, b) => a.onset - b.onset || inOrder(keyOf(a), keyOf(b)));
  const groups = new Map(events.map(({ id }) => [id, new Set([id])]));
  events.forEach((one, i) => {
    for (let j = i + 1; events[j]?.onset < endOf(one); j++) {
      if (!areOneEvent(one, events[j])) continue;
      const ids = new Set([...groups.get(one.id), ...groups.get(events[j].id)]);
      for (const id of ids) groups.set(id, ids);
    }
  });
  const members = new Map(events.map(({ id }) => [groups.get(id), []]));
  for (const mark of events) members.get(groups.get(mark.id)).push(mark);
  const clearing = all.filter((mark) => isVerdict(mark) && !isAccepted(mark));
  const cleared = reviewersOf(rows).map((name) => [name, clearing.filter((x) => reviewerOf(x) === name)]);
  return [...members.values()].map((marks) => {
    const given = cleared.map(([name, own]) => [name, verdictOf(name, marks, own)]);
    const verdicts = new Map(given.filter(([, verdict]) => verdict));
    return { marks, verdicts, isDisputed: !verdicts.has(CONSENSUS) && new Set(verdicts.values()).size > 1 };
  });
}

function settled({ marks, verdicts, isDisputed }, id) {
  const own = marks.filter((mark) => mark.id === id).sort(byAge);
  let seizures = own.filter(isAccepted);
  const latest = seizures.at(-1) ?? own.findLast(isVerdict) ?? own.at(-1);
  if (verdicts.has(CONSENSUS)) {
    const agreed = marks.filter((mark) => mark.reviewer === CONSENSUS && isVerdict(mark));
    const same = agreed.find((mark) => mark.id === id);
    if (same) return same;
    if (verdicts.get(CONSENSUS) === "rejected" || isRejected(latest)) {
      return { ...latest, decision: "rejected" };
    }
    seizures = [agreed.find(isAccepted)];
  }
  if (!seizures.length) return latest;
  const onset = Math.min(...seizures.map((mark) => mark.onset));
  const duration = Math.max(...seizures.map((mark) => mark.onset - onset + mark.duration));
  return { ...latest, onset, duration, decision: isDisputed ? "undecided" : "accepted", isDisputed };
}

const hasSeveral = (rows) => new Set([...rows.values()].map(reviewerOf)).size > 1;

// The mark that stands for each id, whoever made it.
function standing(rows) {
  if (!hasSeveral(rows)) return byIds([...rows.values()]);
  const isKept = ({ decision }) => decision !== "withdrawn";
  const marks = byIds([...rows.values()].sort((a, b) => isKept(a) - isKept(b) || byAge(a, b)));
  for (const event of judgedEvents(rows)) {
    for (const { id } of event.marks) marks.set(id, settled(event, id));
  }
  return marks;
}

// The marks, by id, that a reviewer works on.
function viewOf(rows, name) {
  const own = [...rows.values()].filter((mark) => reviewerOf(mark) === name);
  if (!name || name === CONSENSUS) {
    const kept = own.filter((mark) => mark.decision !== "withdrawn" && isDecision(mark));
    return byIds([...standing(rows).values(), ...kept]);
  }
  const offered = judgedEvents(rows)
    .filter(({ marks, verdicts }) => !verdicts.has(name) && !marks.some((x) => x.reviewer === name))
    .flatMap(({ marks }) => marks.find(isAccepted) ?? [])
    .map((mark) => ({ ...mark, decision: "undecided", note: "" }));
  return byIds([...own, ...offered]);
}

// The seconds whose middle lies in a mark.
function secondsOf(marks) {
  const seconds = new Set();
  for (const mark of marks) {
    const [first, stop] = [mark.onset, endOf(mark)].map((edge) => Math.ceil(edge - 0.5));
    for (let second = first; second < stop; second++) seconds.add(second);
  }
  return seconds;
}

// From a list of {rows, duration}, a list of {pair, event, second}. The last two count what is
// seizure for both, for the first only, for the second only, and for neither.
function agreement(recordings) {
  const tallies = new Map();
  for (const { rows, duration } of recordings) {
    const names = reviewersOf(rows).filter((name) => name !== CONSENSUS);
    const events = names.length > 1 ? judgedEvents(rows) : [];
    for (const pair of names.flatMap((a, i) => names.slice(i + 1).map((b) => [a, b]))) {
      const key = pair.join("\t");
      if (!tallies.has(key)) tallies.set(key, { pair, event: [0, 0, 0, 0], second: [0, 0, 0, 0] });
      const count = (by, [first, second]) => tallies.get(key)[by][2 * !first + !second]++;
      const shared = events.filter(({ verdicts }) => pair.every((name) => verdicts.has(name)));
      for (const { verdicts } of shared) count("event", pair.map((x) => verdicts.get(x) === "accepted"));
      const own = shared.flatMap(({ marks }) => marks).filter((x) => pair.includes(reviewerOf(x)));
      const seizures = pair.map((name) => secondsOf(own.filter((x) => isAccepted(x) && reviewerOf(x) === name)));
      const seen = [...secondsOf(own)];
      for (const second of seen) count("second", seizures.map((each) => each.has(second)));
      if (pair.every((reviewer) => rows.get(keyOf({ id: WHOLE, reviewer }))?.decision === "read")) {
        const length = Math.ceil(duration - 0.5);
        tallies.get(key).second[3] += length - seen.filter((second) => second < length).length;
      }
    }
  }
  return [...tallies.keys()].sort().map((key) => tallies.get(key));
}

// Cohen's. It is NaN where both give one and the same answer throughout.
const kappa = ([a, b, c, d]) => (2 * (a * d - b * c)) / ((a + b) * (b + d) + (a + c) * (c + d));
