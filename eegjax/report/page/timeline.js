// A recording's score over time, above the heat map of its channels.

const HEAT_COLOURS = [
  [247, 249, 251],
  [253, 219, 160],
  [240, 130, 50],
  [190, 40, 20],
  [90, 10, 30],
];
const UNSCORED_COLOUR = [205, 210, 217];
const TICK_SECONDS = [1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200];

function blend(colours, share) {
  const place = share * (colours.length - 1);
  const below = Math.min(Math.floor(place), colours.length - 2);
  return colours[below].map((value, i) => value + (colours[below + 1][i] - value) * (place - below));
}

const heatColour = (level) => (level === UNSCORED ? UNSCORED_COLOUR : blend(HEAT_COLOURS, level / LEVELS));

// Where cells outnumber pixels, each pixel takes the highest, so that no brief event drops out.
function heatImage(levels, rows, bins, width, height) {
  const image = new ImageData(Math.min(bins, Math.ceil(width)), Math.min(rows, Math.ceil(height)));
  const highest = new Int16Array(image.width * image.height).fill(-1);
  levels.forEach((level, cell) => {
    const x = Math.floor(((cell % bins) * image.width) / bins);
    const pixel = Math.floor((Math.floor(cell / bins) * image.height) / rows) * image.width + x;
    if (level !== UNSCORED) highest[pixel] = Math.max(highest[pixel], level);
  });
  highest.forEach((level, pixel) => {
    image.data.set([...heatColour(level < 0 ? UNSCORED : level), 255], 4 * pixel);
  });
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawTimeline(canvas, recording, levels, current, threshold) {
  const { context, height, span } = surface(canvas);
  const { low, high, bins, binSeconds, heatBins, heatBinSeconds, channels } = recording.timeline;
  const [top, bottom] = [8, height - 18];
  const floor = channels.length ? Math.min(48, Math.round(0.4 * height)) : bottom;
  const x = (seconds) => MARGIN.left + clamp(seconds / recording.duration, 0, 1) * span;
  const y = (share) => floor - share * (floor - top);

  for (const event of [...continuedInto(recording), ...recording.events]) {
    const ink = inkOf(event);
    const width = Math.max(x(event.onset + event.duration) - x(event.onset), 3);
    box(context, ink, x(event.onset), 0, width, 4);
    box(context, ink, x(event.onset), 4, width, floor - 4, !event.recording && event.id === current?.id ? 0.25 : 0.08);
  }
  for (let bin = 0; bin < bins; bin++) {
    const [left, right] = [bin, bin + 1].map((edge) => Math.floor(x(edge * binSeconds)));
    const peak = y(levels[bin] / LEVELS);
    if (levels[bin] === UNSCORED) box(context, "line", left, top, right - left, floor - top);
    else box(context, "accent", left, peak, Math.max(right - left, 1), floor - peak + 1);
  }
  if (threshold === null) {
    channelLabel(context, rounded(high), top);
  } else {
    const level = y((threshold - low) / (high - low));
    for (let dash = 0; dash < span; dash += 8) box(context, "ink", MARGIN.left + dash, level, 4, 1);
    channelLabel(context, `score ${rounded(threshold)}`, level);
  }

  if (channels.length) {
    const [heatTop, heatHeight] = [floor + 5, bottom - floor - 5];
    const image = heatImage(levels.subarray(bins), channels.length, heatBins, span, heatHeight);
    const used = (image.width * recording.duration) / (heatBins * heatBinSeconds);
    context.imageSmoothingEnabled = false;
    context.drawImage(image, 0, 0, used, image.height, MARGIN.left, heatTop, span, heatHeight);
    const rowHeight = heatHeight / channels.length;
    for (let row = 0; row < channels.length; row += Math.ceil(8.5 / rowHeight)) {
      const ink = current?.channels.includes(channels[row]) ? "event" : "muted";
      channelLabel(context, channels[row], heatTop + (row + 0.5) * rowHeight, { size: 8, ink });
    }
  }

  const shortest = (recording.duration * 80) / span;
  const tick = TICK_SECONDS.find((each) => each >= shortest) ?? Math.ceil(shortest / 86400) * 86400;
  for (let seconds = 0; x(seconds) < MARGIN.left + span - 16; seconds += tick) {
    box(context, "muted", Math.round(x(seconds)), bottom, 1, 3);
    label(context, elapsed(seconds), x(seconds), bottom + 10, { align: "center", size: 10 });
  }
}

// The index of the event nearest to a click.
function eventAt(canvas, recording, offsetX) {
  const share = (offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
  const seconds = share * recording.duration;
  const distances = recording.events.map(({ onset, duration }) =>
    Math.max(onset - seconds, seconds - onset - duration),
  );
  return distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
}
