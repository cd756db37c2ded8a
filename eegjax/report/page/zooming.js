// The dialog of a stay's trends: zooming, moving, and clicking through to the EEG.

const NARROWEST_SECONDS = 120;
const CLICK_PIXELS = 6;
const shownTrends = { stay: null, rows: null, from: 0, to: 1, dragged: null };

const trendEvents = ({ recordings }) =>
  recordings.flatMap((each) => each.events.map((event) => inStay(each, event)));
const trendWidth = () => byId("trends").clientWidth - TREND_MARGIN.left - TREND_MARGIN.right;
const secondsPerPixel = () => (shownTrends.to - shownTrends.from) / trendWidth();
const trendSeconds = ({ offsetX }) =>
  shownTrends.from + clamp(offsetX - TREND_MARGIN.left, 0, trendWidth()) * secondsPerPixel();

async function openTrends() {
  const stays = index.stays.filter(({ trends }) => trends);
  if (!stays.length) return;
  const text = ({ patient, start, duration, recordings }) =>
    joined(
      patient,
      start !== null && new Date(start * 1000).toISOString().slice(0, 16).replace("T", " "),
      `${rounded(duration / 3600)} h`,
      recordings.length > 1 ? counted(recordings.length, "file") : recordings[0].name,
    );
  const options = stays.map((stay) => new Option(text(stay), index.stays.indexOf(stay)));
  options.sort((a, b) => a.text.localeCompare(b.text, "en", { numeric: true }));
  byId("stay").replaceChildren(...options);
  byId("stay").value = index.stays.indexOf(place.recording.stay?.trends ? place.recording.stay : stays[0]);
  byId("trends-dialog").showModal();
  byId("trends").focus();
  await chooseStay();
}

// The last one keeps its zoom.
async function chooseStay() {
  const stay = index.stays[byId("stay").value];
  document.body.ariaBusy = true;
  if (stay !== shownTrends.stay) {
    const rows = await readTrends(stay.trends, index.trendDefinitions);
    if (stay !== index.stays[byId("stay").value]) return;
    Object.assign(shownTrends, { stay, rows, from: 0, to: stay.duration });
  }
  setText("trends-message", stay.trends.groups.length ? "" : "No trends were kept for these recordings.");
  showTrends(shownTrends.from, shownTrends.to - shownTrends.from);
  document.body.ariaBusy = false;
}

function showTrends(from, length) {
  const { stay } = shownTrends;
  if (!stay || !byId("trends-dialog").open) return;
  shownTrends.from = clamp(from, 0, stay.duration - length);
  shownTrends.to = shownTrends.from + length;
  drawTrends(byId("trends"), shownTrends, trendEvents(stay), index);
  setText("trends-span", `${elapsed(Math.round(length))} shown, in steps of ${stay.trends.step} s`);
}

function zoomTrends(factor, around = (shownTrends.from + shownTrends.to) / 2) {
  const { from, to, stay } = shownTrends;
  const length = Math.min(Math.max((to - from) * factor, NARROWEST_SECONDS), stay.duration);
  showTrends(around - ((around - from) * length) / (to - from), length);
}

function moveTrends(seconds) {
  showTrends(shownTrends.from + seconds, shownTrends.to - shownTrends.from);
}

// The report holds the EEG of events only. For any other time it gives the command that shows it.
function clickThrough(seconds) {
  const { stay } = shownTrends;
  const distance = (event) => Math.max(event.onset - seconds, seconds - endOf(event), 0);
  const [near] = trendEvents(stay).sort((a, b) => distance(a) - distance(b));
  if (near && distance(near) <= CLICK_PIXELS * secondsPerPixel()) {
    byId("trends-dialog").close();
    return chooseRecording(near.recording, near.recording.events.findIndex(({ id }) => id === near.id));
  }
  const recording = recordingAt(stay, seconds);
  if (!recording) return setText("trends-message", "Nothing was scored at this time.");
  const name = recording.name.replace(/^-/, "./-");
  const quoted = /^[\w./-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  const command = `eegjax review OUT ${quoted} --at=${Math.floor(seconds - recording.offset)}`;
  byId("trends-message").replaceChildren("No event is here. To see this EEG, run ", element("code", "", command));
}

byId("stay").onchange = chooseStay;
byId("trends").onwheel = (wheel) => {
  wheel.preventDefault();
  if (Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) moveTrends(wheel.deltaX * secondsPerPixel());
  else zoomTrends(2 ** clamp(wheel.deltaY / (wheel.deltaMode ? 3 : 120), -1, 1), trendSeconds(wheel));
};
byId("trends").onpointerdown = ({ offsetX, pointerId, target }) => {
  shownTrends.dragged = { first: offsetX, last: offsetX, hasMoved: false };
  target.setPointerCapture(pointerId);
};
byId("trends").onpointermove = ({ offsetX }) => {
  const { dragged } = shownTrends;
  if (!dragged || !(dragged.hasMoved ||= Math.abs(offsetX - dragged.first) > 3)) return;
  moveTrends((dragged.last - offsetX) * secondsPerPixel());
  dragged.last = offsetX;
};
byId("trends").onpointerup = (click) => {
  const isClick = shownTrends.dragged?.hasMoved === false && click.offsetX >= TREND_MARGIN.left;
  shownTrends.dragged = null;
  if (isClick) clickThrough(trendSeconds(click));
};
byId("trends-dialog").onkeydown = (press) => {
  const half = (shownTrends.to - shownTrends.from) / 2;
  const act = {
    "+": () => zoomTrends(0.5),
    "=": () => zoomTrends(0.5),
    "-": () => zoomTrends(2),
    Home: () => zoomTrends(Infinity),
    ArrowLeft: () => moveTrends(-half),
    ArrowRight: () => moveTrends(half),
  }[press.key];
  if (!act || press.ctrlKey || press.metaKey || press.target.tagName === "SELECT") return;
  press.preventDefault();
  act();
};
