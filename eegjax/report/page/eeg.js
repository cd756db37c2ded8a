// One page of EEG, negative up.

const PAGE_SECONDS = 10;
const CHAIN_GAP = 0.4; // in rows

function secondsAt(canvas, pageStart, offsetX) {
  const share = (offsetX - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
  return pageStart + clamp(share, 0, 1) * PAGE_SECONDS;
}

function drawEeg(canvas, event, rows, rate, { recording, part, pageStart, gain }) {
  const { context, height, span } = surface(canvas);
  const [{ spacing, step, hasUnit }, { start, length }] = [event.eeg, part];
  const [top, bottom] = [16, height - 18];
  const x = (seconds) => MARGIN.left + clamp((seconds - pageStart) / PAGE_SECONDS, 0, 1) * span;

  let place = -0.3;
  const beginsChain = (i) => i > 0 && rows[i].chain !== rows[i - 1].chain;
  const places = rows.map((_, i) => (place += beginsChain(i) ? 1 + CHAIN_GAP : 1));
  const rowHeight = (bottom - top) / Math.max(place + 1.9, 4); // with room for the scale bar
  const pixelsPerStep = (rowHeight * gain * step) / spacing;

  const [onset, end] = [x(event.onset), x(endOf(event))];
  box(context, inkOf(event), onset, top, end - onset, bottom - top, 0.045);
  box(context, inkOf(event), onset, top - 3, end - onset, 3);
  for (const [name, seconds, align] of [
    ["onset", event.onset, "left"],
    ["end", endOf(event), "right"],
  ]) {
    if (seconds < pageStart || seconds > pageStart + PAGE_SECONDS) continue;
    box(context, inkOf(event), x(seconds) - 1, top, 2, bottom - top, 0.35);
    label(context, name, x(seconds), 6, { align, ink: inkOf(event), size: 10 });
  }
  for (let second = pageStart; second <= pageStart + PAGE_SECONDS; second++) {
    box(context, "line", Math.round(x(second)), top, 1, bottom - top);
    if (second < pageStart + PAGE_SECONDS) {
      label(context, elapsed(second), x(second), bottom + 10, { align: "center", size: 10 });
    }
  }

  for (const { offset } of recording.stay.recordings.slice(1)) {
    const seam = offset - recording.offset;
    if (seam <= pageStart || seam >= pageStart + PAGE_SECONDS) continue;
    for (let y = top; y < bottom; y += 8) box(context, "muted", Math.round(x(seam)), y, 1, 4);
    const isCrowded = [onset, end].some((edge) => Math.abs(edge - x(seam)) < 55);
    label(context, "new file", x(seam), isCrowded ? bottom - 8 : 6, { align: "center", size: 10 });
  }

  const first = Math.round((pageStart - start) * rate);
  const last = Math.min(first + PAGE_SECONDS * rate + 1, length);
  context.lineJoin = "round";
  context.lineWidth = 0.9;
  rows.forEach(({ name, isLeading, isEcg, values }, row) => {
    const middle = top + places[row] * rowHeight;
    const ink = isEcg ? "ecg" : isLeading ? "event" : "ink";
    const scale = isEcg ? pixelsPerStep / gain : pixelsPerStep;
    channelLabel(context, name, middle, { ink, bold: isLeading });
    context.beginPath();
    let isDrawing = false;
    for (let i = first; i < last; i++) {
      const isKnown = !Number.isNaN(values[i]);
      const point = [x(start + i / rate), middle + values[i] * scale];
      if (isKnown) context[isDrawing ? "lineTo" : "moveTo"](...point);
      isDrawing = isKnown;
    }
    context.strokeStyle = colour(ink);
    context.stroke();
  });

  const [left, right] = [x(pageStart + PAGE_SECONDS - 1), x(pageStart + PAGE_SECONDS)];
  box(context, "accent", left, bottom - 4, right - left, 2);
  box(context, "accent", left, bottom - 2 - rowHeight, 2, rowHeight);
  const amplitude = `${rounded(spacing / gain)} ${hasUnit ? "\u00b5V" : "units"}`;
  label(context, amplitude, left - 5, bottom - 10, { ink: "accent", bold: true });
  label(context, "1 s", (left + right) / 2, bottom - 11, {
    align: "center",
    ink: "accent",
    bold: true,
  });
}
