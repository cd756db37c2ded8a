// Drawing a stay's trends on one axis of time. docs/reference/trends.md defines them.

const TREND_MARGIN = { left: 150, right: 14, top: 4, bottom: 32 };
const POWER_COLOURS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];
const AEEG_TICKS = [5, 10, 25, 100];
const SIDE_INKS = { left: "accent", right: "event", all: "accent" };

// Linear up to 10 uV and logarithmic above, as on aEEG monitors.
const aeegShare = (microvolts) =>
  clamp((microvolts <= 10 ? microvolts / 10 : Math.log10(microvolts)) / 2.5, 0, 1);

// Rows of bytes: {score, spectrogram[group][frequency], aeeg[group][margin], quality[fault]}.
async function readTrends({ block, bins, groups }, { frequencies, faults }) {
  const bytes = await unpack(block);
  for (let i = 1; i < bytes.length; i++) bytes[i] += bytes[i - 1];
  let taken = 0;
  const row = () => bytes.subarray(taken * bins, ++taken * bins);
  return {
    score: row(),
    spectrogram: groups.map(() => frequencies.map(row)),
    aeeg: groups.map(() => [row(), row()]),
    quality: groups.length ? faults.map(row) : [],
  };
}

// A value for each column of pixels: the mean over its bins of what their bytes stand for, or the
// highest. NaN where none is known.
function pooled(row, columns, valueOf, isHighest = false) {
  return Float32Array.from(columns, ([first, stop]) => {
    let [sum, most, count] = [0, -Infinity, 0];
    for (let bin = first; bin < stop; bin++) {
      if (row[bin] === UNSCORED) continue;
      sum += valueOf[row[bin]];
      most = Math.max(most, valueOf[row[bin]]);
      count++;
    }
    return count ? (isHighest ? most : sum / count) : NaN;
  });
}

// What each column shows. Power is averaged first, and the asymmetry is taken from that.
function trendColumns(rows, { bins, step }, definitions, from, to, width) {
  const columns = Array.from({ length: width }, (_, x) => {
    const [left, right] = [x, x + 1].map((edge) => (from + ((to - from) * edge) / width) / step);
    return [Math.floor(left), Math.min(Math.max(Math.floor(right), Math.floor(left) + 1), bins)];
  });
  const table = (valueOf) => Float64Array.from({ length: UNSCORED }, (_, code) => valueOf(code));
  const scale = (name) => table((code) => definitions.scales[name][0] + definitions.scales[name][1] * code);
  const [power, aeeg, share] = [scale("spectrogram").map((x) => 10 ** x), scale("aeeg"), scale("quality")];
  const spectrogram = rows.spectrogram.map((own) => own.map((row) => pooled(row, columns, power)));
  const band = definitions.frequencies.flatMap((hz, i) => (hz >= definitions.asymmetryFrom ? [i] : []));
  const [left, right] = spectrogram;
  const asymmetry = (of) =>
    columns.map((_, x) => total(band, (i) => of((right[i][x] - left[i][x]) / (right[i][x] + left[i][x]))) / band.length);
  return {
    score: pooled(rows.score, columns, table((code) => code / LEVELS), true),
    spectrogram,
    aeeg: rows.aeeg.map((own) => own.map((row) => pooled(row, columns, aeeg).map((x) => 10 ** x))),
    relative: right && asymmetry((ratio) => ratio),
    symmetryIndex: right && asymmetry(Math.abs),
    quality: rows.quality.map((row) => pooled(row, columns, share)),
  };
}

// `rows` run from the top down.
function drawRaster(context, rows, colourOf, top, height) {
  const image = new ImageData(rows[0].length, rows.length);
  rows.forEach((row, y) =>
    row.forEach((value, x) => Number.isNaN(value) || image.data.set([...colourOf(value), 255], 4 * (y * row.length + x))),
  );
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(canvas, TREND_MARGIN.left, top, image.width, height);
}

// Each panel is {title, detail, weight, ticks as [share of its height, text], draw}.
function trendPanels(context, shown, trends, { faults, frequencies }, threshold) {
  const bars = (ink, lows, highs, { top, height }, opacity = 1) =>
    highs.forEach((high, x) => {
      const low = lows[x] ?? lows;
      if (Number.isNaN(high + low)) return;
      const y = top + height * (1 - Math.max(low, high));
      box(context, ink, TREND_MARGIN.left + x, y, 1, Math.max(Math.abs(high - low) * height, 1), opacity);
    });
  const level = (threshold - trends.low) / (trends.high - trends.low);
  const score = { title: "Score", detail: "highest", weight: 3, ticks: [[level, rounded(threshold)]] };
  const panels = [{ ...score, draw: (area) => bars("ink", 0, shown.score, area) }];
  if (!trends.groups.length) return panels;
  const [low, high] = trends.decibels;
  const powerColour = (power) => blend(POWER_COLOURS, clamp((10 * Math.log10(power) - low) / (high - low), 0, 1));
  const sided = (what, group) => (group === "all" ? what : `${what}, ${group}`);
  trends.groups.forEach((group, i) =>
    panels.push({
      title: sided("Spectrum", group),
      detail: `Hz; ${low} to ${high} dB`,
      weight: 4,
      ticks: [5, 10, 20].map((hz) => [(frequencies.indexOf(hz) + 0.5) / frequencies.length, hz]),
      draw: ({ top, height }) => drawRaster(context, shown.spectrogram[i].toReversed(), powerColour, top, height),
    }),
  );
  trends.groups.forEach((group, i) =>
    panels.push({
      title: sided("aEEG", group),
      detail: `\u00b5V; ${trends.channels[i]}`,
      weight: 3.3,
      ticks: AEEG_TICKS.map((value) => [aeegShare(value), value]),
      draw: (area) => bars(SIDE_INKS[group], ...shown.aeeg[i].map((own) => own.map(aeegShare)), area),
    }),
  );
  if (shown.relative) {
    panels.push({
      title: "Asymmetry",
      detail: "grey: symmetry index",
      weight: 3.3,
      ticks: [[0.75, "R 0.5"], [0.5, "0"], [0.25, "L 0.5"]],
      draw(area) {
        const [upper, lower] = [1, -1].map((sign) => shown.symmetryIndex.map((x) => 0.5 + (sign * x) / 2));
        bars("muted", lower, upper, area, 0.22);
        bars("event", 0.5, shown.relative.map((x) => (x > 0 ? 0.5 + x / 2 : NaN)), area);
        bars("accent", 0.5, shown.relative.map((x) => (x <= 0 ? 0.5 + x / 2 : NaN)), area);
      },
    });
  }
  panels.push({
    title: "Signal faults",
    detail: "share of channels",
    weight: 2.4,
    ticks: faults.map((fault, i) => [1 - (i + 0.5) / faults.length, fault, false]),
    draw({ top, height }) {
      box(context, "gap", TREND_MARGIN.left, top, shown.score.length, height); // for what is unknown
      drawRaster(context, shown.quality, (x) => blend(HEAT_COLOURS, Math.min(x, 1)), top, height);
    },
  });
  return panels;
}

// Ticks at round times of the clock. Without one, time counts from the stay's first sample.
function drawClock(context, { start }, from, to, x, y, span) {
  const shortest = ((to - from) * 70) / span;
  const tick = TICK_SECONDS.find((each) => each >= shortest) ?? Math.ceil(shortest / DAY) * DAY;
  const first = Math.ceil((from + (start ?? 0)) / tick) * tick;
  for (let moment = first; moment - (start ?? 0) <= to; moment += tick) {
    const [at, text] = [x(moment - (start ?? 0)), new Date(moment * 1000).toISOString()];
    box(context, "muted", Math.round(at), y, 1, 4);
    const time = start === null ? elapsed(moment) : text.slice(11, tick < 60 ? 19 : 16);
    label(context, time, at, y + 11, { align: "center", size: 10 });
    const isCrowded = DAY - (moment % DAY) < shortest; // by the next midnight's date
    if (start !== null && (moment % DAY === 0 || (moment === first && !isCrowded))) {
      label(context, text.slice(0, 10), at, y + 24, { align: "center", size: 10, ink: "ink" });
    }
  }
}

function nightsOf({ start }, [dusk, dawn], from, to) {
  const nights = [];
  for (let day = Math.floor((start + from) / DAY) - 1; start !== null && day * DAY < start + to; day++) {
    nights.push({ onset: day * DAY + dusk * 3600 - start, duration: (24 - dusk + dawn) * 3600 });
  }
  return nights;
}

// `events` are on the stay's time.
function drawTrends(canvas, { stay, rows, from, to }, events, { trendDefinitions, threshold }) {
  const { context, width, height } = surface(canvas);
  const { left, right, bottom } = TREND_MARGIN;
  const span = Math.floor(width - left - right);
  const x = (seconds) => left + clamp((seconds - from) / (to - from), 0, 1) * span;
  const shown = trendColumns(rows, stay.trends, trendDefinitions, from, to, span);
  const panels = trendPanels(context, shown, stay.trends, trendDefinitions, threshold);
  panels.unshift({ title: "Events", detail: "", weight: 1.1, ticks: [], draw() {} });
  const unit = Math.min((height - TREND_MARGIN.top - bottom) / total(panels, (x) => x.weight), 50);
  let top = TREND_MARGIN.top;
  for (const { title, detail, weight, ticks, draw } of panels) {
    const area = { top, height: unit * weight - 5 };
    box(context, "ground", left, top, span, area.height, 0.5);
    for (const night of nightsOf(stay, trendDefinitions.night, from, to)) {
      box(context, "night", x(night.onset), top, x(endOf(night)) - x(night.onset), area.height);
    }
    shown.score.forEach((value, column) => {
      if (Number.isNaN(value)) box(context, "gap", left + column, top, 1, area.height);
    });
    draw(area);
    const middle = top + area.height / 2;
    label(context, title, 0, middle - (detail ? 7 : 0), { align: "left", ink: "ink", bold: true });
    label(context, detail, 0, middle + 7, { align: "left", size: 10, most: left - 46 });
    for (const [share, text, hasLine = true] of ticks) {
      const y = top + area.height * (1 - share);
      label(context, text, left - 4, y, { size: 9 });
      if (hasLine) box(context, "muted", left, Math.round(y), span, 1, 0.25);
    }
    top += unit * weight;
  }
  for (const { offset } of stay.recordings) {
    if (from < offset && offset < to) box(context, "muted", Math.round(x(offset)), top - 5, 1, 4, 0.5);
  }
  const visible = events.filter((event) => endOf(event) >= from && event.onset <= to);
  for (const event of visible.sort((a, b) => isRejected(b) - isRejected(a) || isAccepted(a) - isAccepted(b))) {
    const length = Math.max(x(endOf(event)) - x(event.onset), 3);
    box(context, inkOf(event), x(event.onset), TREND_MARGIN.top, length, unit * panels[0].weight - 5);
  }
  box(context, "muted", left, top - 1, span, 1);
  drawClock(context, stay, from, to, x, top, span);
}
