// The page's text and lists. Names only ever go in as text.

const GROUPS = { ok: "Ranked by evidence", failed: "Failed", pending: "Not scored yet" };
const SIDES = { left: "left", right: "right", bilateral: "both" };
const MARKS = { accepted: "seizure", rejected: "rejected", undecided: "" };

const byId = (id) => document.getElementById(id);
const joined = (...parts) => parts.filter(Boolean).join(" \u00b7 ");
const total = (items, count) => items.reduce((sum, item) => sum + count(item), 0);
const evidenceOf = ({ detections }) =>
  detections.reduce((most, each) => Math.max(most, each.evidence), 0);

function element(tag, className, textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}

function setText(id, text) {
  byId(id).textContent = text;
}

// `strength` is from 0 to 1.
function listItem(title, strength, onclick, item = element("button", "item")) {
  Object.assign(item, { title, onclick, tabIndex: -1 });
  if (!item.children.length) {
    item.append(...["title", "state", "detail", "strength"].map((name) => element("span", name)));
  }
  const bar = item.querySelector(".strength");
  item.querySelector(".title").textContent = title;
  bar.hidden = !(strength > 0);
  bar.style.width = `${3 + 97 * strength}%`;
  return item;
}

function markState(item, detail, state, text) {
  item.querySelector(".detail").textContent = detail;
  Object.assign(item.querySelector(".state"), { textContent: text }).dataset.state = state;
}

function markCurrent(list, item) {
  list.querySelector("[aria-current]")?.removeAttribute("aria-current");
  item?.setAttribute("aria-current", "true");
  item?.scrollIntoView({ block: "nearest" });
}

function showIndex(index) {
  const scored = index.recordings.filter((recording) => recording.status === "ok");
  const count = (status) => total(index.recordings, (recording) => recording.status === status);
  const hours = total(scored, (recording) => recording.duration) / 3600;
  setText(
    "totals",
    joined(
      `${counted(scored.length, "recording")} scored`,
      `${Number(rounded(hours)).toLocaleString("en")} h`,
      !index.classifies &&
        counted(
          total(scored, (recording) => recording.detections.length),
          "event",
        ),
      count("failed") && `${count("failed")} failed`,
      count("pending") && `${count("pending")} not scored yet`,
    ),
  );
  setText("caveat", index.caveat && `About this detector: ${index.caveat}`);
  setText(
    "settings",
    joined(
      index.detector,
      !index.detector.includes(index.method) && index.method,
      index.threshold !== null && `threshold ${rounded(index.threshold)}`,
      index.hasBaseline && "with a baseline",
    ),
  );
  for (const id of ["export", "load", "show-days", "undo", "who"]) byId(id).hidden = index.classifies;
  byId("show-trends").hidden = !index.stays.some(({ trends }) => trends);
  const candidates = total(scored, (recording) => recording.candidates.length);
  byId("candidates").hidden = !candidates;
  byId("candidates").prepend(`${counted(candidates, "candidate")} `);
}

// Returns the recordings in the order in which they are listed.
function listRecordings(index, filter, choose) {
  const strongest = index.recordings.reduce((most, each) => Math.max(most, evidenceOf(each)), 0);
  const fitting = index.recordings.filter(({ name, patient }) =>
    [name, patient].some((text) => text.toLowerCase().includes(filter.toLowerCase())),
  );
  const list = document.createDocumentFragment();
  const listed = Object.entries(GROUPS).flatMap(([status, heading]) => {
    const members = fitting.filter((recording) => recording.status === status);
    if (members.length) list.append(element("h4", "", `${heading} (${members.length})`));
    for (const recording of members) {
      recording.item = listItem(recording.name, evidenceOf(recording) / strongest, () =>
        choose(recording),
      );
      markProgress(recording);
      list.append(recording.item);
    }
    return members;
  });
  byId("recordings").replaceChildren(list);
  return listed;
}

function markProgress(recording) {
  const progress = progressOf(recording);
  const texts = {
    done: isReadInFull(recording) ? "read in full" : "reviewed",
    begun: `${countDecided(recording)}/${eventsToDecide(recording).length}`,
  };
  const { reason, verdict, duration, warnings } = recording;
  const finding = index.classifies ? verdict : counted(eventsToDecide(recording).length, "event");
  const detail = reason || joined(finding, elapsed(duration), warnings && "warning");
  markState(recording.item, detail, progress, texts[progress] ?? "");
}

function showRecording(recording, choose) {
  const { name, start, duration, timeline, warnings, events } = recording;
  setText("name", name);
  setText("warnings", warnings);
  setText("left-out", recording.leftOut ? `Channels left out: ${recording.leftOut}` : "");
  setText(
    "facts",
    !isScored(recording)
      ? ""
      : joined(
          recording.stay.recordings.length > 1 &&
            `file ${recording.stay.recordings.indexOf(recording) + 1} of ${recording.stay.recordings.length} in the stay`,
          elapsed(duration),
          start && `began at ${timeOfDay(recording, 0)}`,
          `highest score ${rounded(timeline.peak)}`,
        ),
  );
  byId("timeline").hidden = !isScored(recording);
  const strongest = evidenceOf(recording);
  // A typed time is taken as a click begins, and that click is lost if its item is replaced.
  const list = byId("events");
  const items = [...list.children];
  const kept = new Map(items.map((item) => [item.dataset.id, item]));
  const wanted = events.map((event, number) => {
    const detail = joined(
      `${Math.round(event.duration)} s`,
      event.isCandidate && !isVerdict(event) && "candidate",
      event.eeg ? SIDES[event.onsetSide] : "no EEG",
    );
    const strength = event.isCandidate ? 0 : event.evidence / strongest;
    const item = listItem(elapsed(event.onset), strength, () => choose(number), kept.get(event.id));
    const isBlind = reviewer && reviewer !== CONSENSUS && !isVerdict(event);
    if (recording.standing.get(event.id)?.isDisputed && !isBlind) markState(item, detail, "disputed", "disputed");
    else markState(item, detail, event.decision, MARKS[event.decision]);
    item.dataset.id = event.id;
    return item;
  });
  const isUnchanged = wanted.length === items.length && wanted.every((x, i) => x === items[i]);
  if (!isUnchanged) list.replaceChildren(...wanted);
}

function whyNoEeg(index, recording, event) {
  if (recording.status === "failed") return `Failed: ${recording.reason}`;
  if (recording.status === "pending")
    return "Not scored yet. Its shard is at work, or the run was stopped.";
  if (index.classifies)
    return recording.verdict
      ? `Verdict: ${recording.verdict}`
      : "The stages are in this recording's _stages.tsv.";
  const [continued] = continuedInto(recording);
  if (!event && continued) return `An event runs on into this file. It is decided in ${continued.recording.name}.`;
  if (!event)
    return "No event was detected. That does not show that the recording is seizure-free.";
  const remedy = "eegjax review opens the whole recording.";
  if (!event.source) return `A reviewer marked this event, and this scoring lacks it. ${remedy}`;
  if (event.unreadable) return "The EEG of this event could not be read from the recording.";
  return `This report holds EEG for its ${index.eventsWithEeg} strongest events only. ${remedy}`;
}

function showEvent(index, recording, number, view) {
  const event = recording.events[number];
  const eeg = event?.eeg;
  byId("controls").hidden = !event;
  byId("eeg").hidden = byId("paging").hidden = !eeg;
  byId("instead").hidden = Boolean(eeg);
  const hasEvents =
    recording.detections.length ||
    continuedInto(recording).length ||
    recording.events.some((x) => x.isMarked && mayBeSeizure(x));
  byId("free").hidden = hasEvents || recording.status !== "ok" || index.classifies;
  byId("free").ariaPressed = isReadInFull(recording);
  setText("message", eeg ? "" : whyNoEeg(index, recording, event));
  if (!event) return;
  const kind = event.isCandidate ? "Candidate" : "Event";
  const alike = recording.events.filter((each) => each.isCandidate === event.isCandidate);
  setText("event-title", `${kind} ${alike.indexOf(event) + 1} of ${alike.length}`);
  for (const [edge, seconds] of Object.entries({ onset: event.onset, end: endOf(event) })) {
    const input = byId(edge);
    const isBeingTyped = input.value !== input.defaultValue && input.dataset.id === event.id;
    input.defaultValue = exactly(seconds);
    input.dataset.id = event.id;
    if (!isBeingTyped) input.value = input.defaultValue;
  }
  setText(
    "event-facts",
    joined(
      `${Math.round(event.duration)} s`,
      recording.start &&
        event.onset < (recording.clockUntil ?? Infinity) &&
        `at ${timeOfDay(recording, event.onset)}`,
      endOf(event) > recording.duration + ROUNDING_SECONDS && "runs on into the next file",
      event.source && `peak ${rounded(event.peak)}`,
      event.note,
      othersText(recording, event),
      event.channels.length && `highest overall: ${event.channels.join(", ")}`,
    ),
  );
  byId("event-facts").title = byId("event-facts").textContent;
  byId("accept").ariaPressed = event.decision === "accepted";
  byId("reject").ariaPressed = event.decision === "rejected";
  if (eeg) showView(eeg, view);
}

function showView(eeg, view) {
  const montage = montageOf(eeg, view);
  const { rows, leftOut, caveat } = eeg.montages[montage];
  for (const option of byId("montage").options) option.disabled = !(option.value in eeg.montages);
  byId("montage").value = montage;
  byId("ecg").disabled = eeg.ecg === null;
  setText(
    "eeg-facts",
    joined(
      "negative up",
      rows.some(({ isLeading }) => isLeading) && "highest in red",
      leftOut && `${rows.length} of ${rows.length + leftOut} channels`,
      eeg.parts.length > 1 && "middle skipped",
      caveat,
    ),
  );
}

function showProgress(recordings) {
  const events = total(recordings, (recording) => eventsToDecide(recording).length);
  setText(
    "progress",
    events ? `${total(recordings, countDecided)} of ${counted(events, "event")} decided` : "",
  );
}

function showNews(...lines) {
  byId("news-lines").replaceChildren(...lines.filter(Boolean).map((line) => element("p", "", line)));
  byId("news").hidden = !lines.length;
}

// It lies over the page, so that nothing moves under the pointer.
const showHint = (message) => setText("hint", message);

function showFault(message) {
  setText("fault", message);
  byId("fault").hidden = false;
}
