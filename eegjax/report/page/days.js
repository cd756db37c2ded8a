// A patient's seizures over the days: a row for each day, from midnight to midnight.

const DAY = 86400;
const LONGEST_PAUSE_DAYS = 3; // a longer time with no recording gets one row
const TALLEST_PICTURE = 16000; // browsers refuse a canvas of twice that
const TOTALS_WIDTH = 270;

const isScored = ({ status }) => status === "ok";

// By recording, the seizures that start in it, on its own time.
function seizuresByRecording(stays) {
  const found = new Map(stays.flatMap(({ recordings }) => recordings.map((each) => [each, []])));
  for (const { recording, onset, ...rest } of stays.flatMap(seizuresOf)) {
    found.get(recording).push({ ...rest, onset: onset - recording.offset });
  }
  return (recording) => found.get(recording) ?? [];
}

function tally(events) {
  const [accepted, undecided] = ["accepted", "undecided"].map((decision) =>
    events.filter((event) => event.decision === decision),
  );
  const length = (own) => `(${elapsed(Math.round(total(own, ({ duration }) => duration)))})`;
  return joined(
    accepted.length && `${counted(accepted.length, "seizure")} ${length(accepted)}`,
    undecided.length && `${undecided.length} undecided ${length(undecided)}`,
  );
}

// After the whole come the patients, and then each folder at any depth that is not just a patient's.
function listFolders({ recordings, stays }, current) {
  const [members, possibleSeizures] = [new Map([["", []]]), seizuresByRecording(stays)];
  for (const recording of recordings) {
    const parts = recording.name.split("/").slice(0, -1);
    const folders = parts.map((_, depth) => `${parts.slice(0, depth + 1).join("/")}/`);
    for (const key of new Set(["", recording.patient, ...folders])) {
      if (!members.has(key)) members.set(key, []);
      members.get(key).push(recording);
    }
  }
  const isRepeat = (key) => key.endsWith("/") && members.get(key.slice(0, -1))?.length === members.get(key).length;
  const options = [...members.keys()]
    .filter((key) => !isRepeat(key))
    .sort((a, b) => a.endsWith("/") - b.endsWith("/") || a.localeCompare(b, "en", { numeric: true }))
    .map((key) => new Option(joined(key || "All", tally(members.get(key).flatMap(possibleSeizures))), key));
  byId("folder").replaceChildren(...options);
  const isAlone = members.get(current.patient).length === 1 && !current.name.includes("/");
  byId("folder").value = isAlone ? "" : current.patient;
}

// Days count from 1970, and so do the onsets here, in seconds.
function sortIntoDays(recordings, possibleSeizures) {
  const [days, spans, undated] = [new Map(), [], []];
  const eachDay = (span, add) => {
    for (let day = Math.floor(span.onset / DAY); day * DAY < endOf(span); day++) {
      if (!days.has(day)) days.set(day, { recorded: [], drawn: [], begun: [] });
      add(days.get(day), day * DAY <= span.onset);
    }
  };
  for (const recording of recordings) {
    const start = Date.parse(`${recording.start}Z`) / 1000;
    const duration = recording.start ? (recording.clockUntil ?? recording.duration) : 0;
    if (duration) {
      spans.push({ onset: start, duration });
      eachDay(spans.at(-1), (day) => day.recorded.push(spans.at(-1)));
    }
    for (const event of possibleSeizures(recording)) {
      const placed = { ...event, onset: start + event.onset };
      if (event.onset >= duration) undated.push(event);
      else
        eachDay(placed, (day, isFirst) => {
          day.drawn.push(placed);
          if (isFirst) day.begun.push(placed);
        });
    }
  }
  spans.sort((a, b) => a.onset - b.onset);
  const doOverlap = spans.some((span, i) => i && overlap(spans[i - 1], span) > span.duration / 2);
  return { days, undated, doOverlap };
}

// Numbers of days, and null for a long pause.
function dayRows(days) {
  const rows = [];
  for (const day of [...days.keys()].sort((a, b) => a - b)) {
    const pause = rows.length ? day - rows.at(-1) - 1 : 0;
    if (pause > LONGEST_PAUSE_DAYS) rows.push(null);
    else for (let back = pause; back > 0; back--) rows.push(day - back);
    rows.push(day);
  }
  return rows;
}

function drawDays(canvas, days) {
  const rows = dayRows(days);
  const [top, rowHeight] = [20, Math.min(24, TALLEST_PICTURE / rows.length)];
  canvas.hidden = !rows.length;
  canvas.style.height = `${top + rows.length * rowHeight}px`;
  const { context, width, height } = surface(canvas);
  const span = width - MARGIN.left - TOTALS_WIDTH;
  context.fillStyle = "white"; // for those who save the picture
  context.fillRect(0, 0, width, height);
  for (let hour = 0; hour <= 24; hour += 3) {
    const x = MARGIN.left + Math.round((span * hour) / 24);
    box(context, "line", x, top - 4, 1, height);
    label(context, `${hour}:00`, x, 8, { align: "center", size: 10 });
  }
  rows.forEach((day, row) => {
    const [y, hasText] = [top + row * rowHeight, row % Math.ceil(12 / rowHeight) === 0];
    const date = day === null ? "\u22ee" : new Date(day * DAY * 1000).toISOString().slice(0, 10);
    if (hasText) channelLabel(context, date, y + rowHeight / 2);
    if (!days.has(day)) return;
    const x = (seconds) => MARGIN.left + clamp(seconds / DAY - day, 0, 1) * span;
    const bar = (each, ink, inset, opacity) => {
      const length = Math.max(x(endOf(each)) - x(each.onset), 3);
      box(context, ink, x(each.onset), y + inset, length, rowHeight - 2 * inset, opacity);
    };
    const { recorded, drawn, begun } = days.get(day);
    for (const each of recorded) bar(each, "recorded", rowHeight / 4);
    for (const each of drawn) if (!isVerdict(each)) bar(each, "event", rowHeight / 4);
    for (const each of drawn) if (isVerdict(each)) bar(each, "accepted", rowHeight / 12);
    const style = { align: "left", ink: "ink", most: TOTALS_WIDTH - 12 };
    if (hasText) label(context, tally(begun), MARGIN.left + span + 12, y + rowHeight / 2, style);
  });
}

function showDays({ recordings: all, stays }) {
  const [chosen, possibleSeizures] = [byId("folder").value, seizuresByRecording(stays)];
  const isFolder = !chosen || chosen.endsWith("/");
  const own = all.filter(({ name, patient }) => patient === chosen || (isFolder && name.startsWith(chosen)));
  const recordings = own.filter(isScored);
  const lacking = (status, what) => {
    const names = own.filter((recording) => recording.status === status).map(({ name }) => name);
    const some = names.slice(0, 3).join(", ") + (names.length > 3 ? " and others" : "");
    return names.length && `${counted(names.length, "file")} ${what}, so not counted: ${some}`;
  };
  const { days, undated, doOverlap } = sortIntoDays(recordings, possibleSeizures);
  const hours = total(recordings, ({ duration }) => duration) / 3600;
  setText(
    "days-totals",
    joined(
      tally(recordings.flatMap(possibleSeizures)) || (recordings.length ? "No seizure found" : "Nothing is scored"),
      `${rounded(hours)} h in ${counted(recordings.length, "recording")}`,
      `${total(recordings, ({ standing }) => isReadInFull({ marks: standing }))} read in full`,
    ),
  );
  setText(
    "days-caveats",
    joined(
      lacking("failed", "failed"),
      lacking("pending", "not scored yet"),
      undated.length && `Not drawn, for lack of a clock time: ${tally(undated)}`,
      doOverlap && "Recordings overlap in time: they are of several people, or their dates are not real",
    ),
  );
  drawDays(byId("days"), days);
}
