// Who is reviewing, and the dialog of the reviewers' agreement and disputes.

const VERDICT_WORDS = { accepted: "seizure", rejected: "not a seizure" };

const shownName = (name) => name || "unnamed";
const distinct = (recordings) => recordings.filter(({ name, review }) => review.name === name);
const allReviewers = () => [...new Set(index.recordings.flatMap(({ review }) => reviewersOf(review.rows)))];
const verdictsText = ({ verdicts }) =>
  [...verdicts].map(([name, verdict]) => `${shownName(name)}: ${VERDICT_WORDS[verdict]}`).join(", ");

// One with a name sees the others' verdicts only after giving their own, and so is not led by them.
function othersText({ review }, event) {
  if (reviewer && reviewer !== CONSENSUS && !isVerdict(event)) return "";
  const judged = judgedEvents(review.rows).find(({ marks }) => marks.some(({ id }) => id === event.id));
  if (!judged || [...judged.verdicts.keys()].every((name) => name === reviewer)) return "";
  return joined(judged.isDisputed && "disputed", verdictsText(judged));
}

const allDisputes = () =>
  distinct(index.recordings).flatMap((recording) =>
    judgedEvents(recording.review.rows)
      .filter(({ isDisputed }) => isDisputed)
      .map((judged) => ({ recording, judged, mark: judged.marks.find(isAccepted) })),
  );

const unsigned = ({ review }) =>
  [...review.rows.values()].filter((mark) => !mark.reviewer && mark.decision !== "withdrawn");

function setReviewer(typed) {
  const name = squeezed(typed.normalize("NFC")).replace(/^'+/, "");
  const known = [CONSENSUS, ...allReviewers()].find((x) => x.toLowerCase() === name.toLowerCase());
  byId("reviewer").value = byId("reviewer").defaultValue = reviewer = known ?? name;
  store(REVIEWER_STORE, reviewer, "sessionStorage");
  if (reviewer !== CONSENSUS) store(REVIEWER_STORE, reviewer);
  catchUp(index.recordings);
}

function typeReviewer(typed) {
  const before = reviewer;
  setReviewer(typed);
  if (!before && reviewer && reviewer !== CONSENSUS && index.recordings.some((x) => unsigned(x).length)) {
    showHint("The decisions so far carry no name. If they are yours, press V to sign them.");
  }
}

// An event that this reviewer has decided under their name keeps that decision.
function sign() {
  catchUp(index.recordings);
  for (const recording of distinct(index.recordings)) {
    const marks = unsigned(recording);
    for (const mark of marks) {
      const own = recording.review.rows.get(keyOf({ ...mark, reviewer }));
      if (own && isVerdict(own)) continue;
      decide(recording, mark, reviewer).note = mark.note;
      decide(recording, { ...mark, decision: "withdrawn" }, "");
    }
    if (marks.length) keep(recording);
  }
  relist(index.recordings);
  showReviewers();
}

function goToDispute({ recording, mark }) {
  chooseRecording(recording, Math.max(recording.events.findIndex(({ id }) => id === mark.id), 0));
}

function tableRow(...cells) {
  const row = element("tr", "");
  for (const cell of cells) row.appendChild(element("td", "")).append(cell);
  return row;
}

function showReviewers() {
  const reviews = distinct(index.recordings).map(({ review, duration }) => ({ ...review, duration }));
  const figures = (counts) => {
    const [all, value] = [total(counts, Number), kappa(counts)];
    const share = all ? `${((100 * (counts[0] + counts[3])) / all).toFixed(1)}%` : "\u2013";
    return [all.toLocaleString("en"), share, Number.isNaN(value) ? "\u2013" : value.toFixed(2)];
  };
  const pairs = agreement(reviews).map(({ pair, event, second }) =>
    tableRow(pair.map(shownName).join(" and "), ...figures(event), ...figures(second)),
  );
  byId("agreement").tBodies[0].replaceChildren(...pairs);
  byId("agreement").hidden = !pairs.length;
  const disputes = allDisputes().map((dispute) => {
    const { recording, judged, mark } = dispute;
    const button = element("button", "", "Settle");
    button.onclick = () => {
      byId("reviewers-dialog").close();
      setReviewer(CONSENSUS);
      goToDispute(dispute);
    };
    return tableRow(recording.name, elapsed(mark.onset), verdictsText(judged), button);
  });
  byId("disputes").replaceChildren(...disputes);
  setText(
    "disputes-title",
    pairs.length ? `${counted(disputes.length, "disputed event")}` : "No recording has two reviewers yet",
  );
  const count = total(distinct(index.recordings), (recording) => unsigned(recording).length);
  byId("sign").hidden = !count || !reviewer || reviewer === CONSENSUS;
  setText("sign", `Sign ${counted(count, "unnamed decision")} as ${reviewer}`);
}

function openReviewers() {
  if (index.classifies) return;
  catchUp(index.recordings);
  showReviewers();
  byId("reviewers-dialog").showModal();
}
