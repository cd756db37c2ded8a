// What keys, buttons and the pointer do.

const GRIP_PIXELS = 8;
const pointer = { x: NaN, edge: null }; // over the EEG; the edge that it drags

const pointedSeconds = () => Math.round(10 * secondsAt(byId("eeg"), place.pageStart, pointer.x)) / 10;

function openExport() {
  if (index.classifies) return;
  catchUp(index.recordings);
  showExport(index.recordings);
}

function openDays() {
  if (index.classifies) return;
  listFolders(index, place.recording);
  byId("days-dialog").showModal();
  showDays(index);
}

// A key that is held down, or the second half of a double click, must not act on an unseen event.
const once = (act) => (input) => input.repeat || input.detail > 1 || act();

// Each action with its keys, and its button if it has one.
const ACTIONS = [
  { keys: ["arrowdown", "j"], act: () => stepEvent(1) },
  { keys: ["arrowup", "k"], act: () => stepEvent(-1) },
  { keys: ["n"], act: () => stepRecording(1) },
  { keys: ["p"], act: () => stepRecording(-1) },
  { keys: ["arrowright"], button: "later", act: (input) => turnPage(1, input) },
  { keys: ["arrowleft"], button: "earlier", act: (input) => turnPage(-1, input) },
  { keys: ["home"], act: () => centreOn(currentEvent()?.onset) },
  { keys: ["end"], act: () => currentEvent() && centreOn(endOf(currentEvent())) },
  { keys: ["+", "="], button: "larger", act: () => stepGain(1) },
  { keys: ["-"], button: "smaller", act: () => stepGain(-1) },
  { keys: ["m"], act: stepMontage },
  { keys: ["o"], act: once(() => moveEdge("onset", pointedSeconds())) },
  { keys: ["x"], act: once(() => moveEdge("end", pointedSeconds())) },
  { keys: ["a"], button: "accept", act: once(() => judge("accepted")) },
  { keys: ["r"], button: "reject", act: once(() => judge("rejected")) },
  { keys: ["u"], button: "undo", act: once(undo) },
  { keys: ["w"], act: once(withdraw) },
  { keys: ["f"], button: "free", act: once(toggleSeizureFree) },
  { keys: ["c"], button: "candidates", act: toggleCandidates },
  { keys: ["d"], button: "show-days", act: openDays },
  { keys: ["t"], button: "show-trends", act: openTrends },
  { keys: ["v"], button: "show-reviewers", act: openReviewers },
  { keys: ["l"], button: "load", act: () => index.classifies || byId("table").click() },
  { keys: ["e"], button: "export", act: openExport },
  { keys: [], button: "download", act: once(() => download(index.recordings)) },
  { keys: [], button: "cancel", act: () => byId("export-dialog").close() },
  { keys: [], button: "close-days", act: () => byId("days-dialog").close() },
  { keys: [], button: "close-reviewers", act: () => byId("reviewers-dialog").close() },
  { keys: [], button: "close-trends", act: () => byId("trends-dialog").close() },
  { keys: [], button: "zoom-in", act: () => zoomTrends(0.5) },
  { keys: [], button: "zoom-out", act: () => zoomTrends(2) },
  { keys: [], button: "zoom-whole", act: () => zoomTrends(Infinity) },
  { keys: [], button: "sign", act: once(sign) },
  { keys: [], button: "dismiss", act: () => showNews() },
];

function listen() {
  for (const { button, act } of ACTIONS) if (button) byId(button).onclick = act;
  document.onkeydown = onKey;
  document.onpointerdown = () => showHint("");
  window.onresize = () => draw() && moveTrends(0);
  window.onstorage = ({ key }) => {
    const changed = index.recordings.filter(({ review }) => STORE + review.fingerprint === key);
    if (changed.length) catchUp(changed);
  };
}

function onKey(press) {
  const { key, target } = press;
  // A browser clicks the focused button for each repeat.
  if (press.repeat && key === "Enter") return press.preventDefault();
  if (press.altKey || document.querySelector("[open]")) return;
  if (!press.repeat) showHint("");
  if (target.type === "text") {
    if (key === "Escape") target.value = target.defaultValue;
    if (key === "Escape" || key === "Enter") target.blur();
  } else if (target === byId("filter")) {
    if (key !== "Enter" || !place.listed.length) return;
    target.blur();
    chooseRecording(place.listed[0]);
  } else if (press.ctrlKey || press.metaKey) {
    if (key === "z" && !press.repeat && !press.shiftKey) undo();
  } else if (target.tagName === "SELECT" && (key.startsWith("Arrow") || key === "Escape")) {
    if (key === "Escape") target.blur(); // the arrows are the box's own
  } else {
    const action = ACTIONS.find(({ keys }) => keys.includes(key.toLowerCase()));
    if (action) press.preventDefault();
    action?.act(press);
  }
}

byId("filter").oninput = applyFilter;
byId("reviewer").onblur = ({ target }) => {
  if (document.activeElement !== target && target.value !== reviewer) typeReviewer(target.value);
};
byId("folder").onchange = () => showDays(index);
byId("view").onchange = ({ target }) => {
  if (target === byId("montage")) place.montage = target.value;
  draw();
};
for (const edge of ["onset", "end"]) {
  byId(edge).onblur = ({ target }) => {
    if (document.activeElement === target) return; // the window was left, and the typing goes on
    const typed = target.value;
    target.value = target.defaultValue;
    if (typed !== target.defaultValue) typeEdge(edge, typed);
  };
}
byId("table").onchange = async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  try {
    const text = decodeTable(new Uint8Array(await file.arrayBuffer()));
    showLoaded(index, file.name, loadTable(index, text));
    relist(index.recordings);
  } catch (error) {
    showNews(`${file.name} is not loaded: ${error.message}.`);
  }
  target.value = ""; // so that the same file can be loaded again
};
byId("timeline").onclick = (click) =>
  chooseEvent(eventAt(click.target, place.recording, click.offsetX));

byId("heads").onclick = ({ offsetX, target }) => {
  const head = currentEvent().spread[Math.floor((offsetX / target.clientWidth) * HEAD_SLOTS)];
  if (head) centreOn(head.at + 2);
};

function draggedSeconds() {
  const [{ stay, offset }, seconds] = [place.recording, pointedSeconds()];
  const isEarlier = pointer.edge === "onset" && seconds < 0 && recordingAt(stay, offset + seconds);
  return isEarlier ? seconds : withinReach(currentEvent(), pointer.edge, seconds);
}

function edgeInReach() {
  const [event, canvas] = [currentEvent(), byId("eeg")];
  const [from, to] = [-1, 1].map((side) =>
    secondsAt(canvas, place.pageStart, pointer.x + side * GRIP_PIXELS),
  );
  const edges = { onset: event.onset, end: endOf(event) };
  return Object.keys(edges).find((edge) => from <= edges[edge] && edges[edge] <= to);
}

byId("eeg").onpointermove = ({ offsetX, target }) => {
  pointer.x = offsetX;
  target.style.cursor = pointer.edge || edgeInReach() ? "ew-resize" : "";
  if (pointer.edge) draw(withEdge(currentEvent(), pointer.edge, draggedSeconds()));
};
byId("eeg").onpointerdown = ({ offsetX, pointerId, target }) => {
  pointer.x = pointer.downAt = offsetX;
  pointer.edge = edgeInReach();
  if (pointer.edge) target.setPointerCapture(pointerId);
};
byId("eeg").onpointerup = () => {
  if (pointer.edge && pointer.x !== pointer.downAt) moveEdge(pointer.edge, draggedSeconds());
  pointer.edge = null;
};
byId("eeg").onpointerleave = () => Object.assign(pointer, { x: NaN, edge: null });

await begin();
listen();
