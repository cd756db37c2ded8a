// Where an event begins, and a row of heads that show how it spreads.

const HEAD_SLOTS = 5;

function onsetText({ onsetSide: side, onsetChannels: channels, onsetReason: reason }) {
  const where = side === "unclear" ? "side unclear" : side;
  return `Onset: ${joined(where, channels.join(", "), !channels.length && reason)}`;
}

// Seen from above, nose up. `recording.places` has the channels' places; a level is 0 to 100.
function drawHeads(canvas, { places }, { spread }) {
  const { context, width, height } = surface(canvas);
  const slot = width / HEAD_SLOTS;
  const radius = Math.min(slot / 2 - 4, (height - 20) / 2);
  spread.forEach(({ at, levels }, number) => {
    const [x, y] = [slot * (number + 0.5), radius + 6];
    context.strokeStyle = colour("muted");
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.moveTo(x - 4, y - radius);
    context.lineTo(x, y - radius - 4);
    context.lineTo(x + 4, y - radius);
    context.stroke();
    const dots = places.map((point, i) => ({ point, level: levels[i] })).filter(({ point }) => point);
    for (const { point, level } of dots.sort((a, b) => a.level - b.level)) {
      context.beginPath();
      context.arc(x + point[0] * radius, y - point[1] * radius, radius / 7, 0, 2 * Math.PI);
      context.fillStyle = `rgb(${heatColour(level === null ? UNSCORED : (level * LEVELS) / 100)})`;
      context.strokeStyle = colour("line");
      context.fill();
      context.stroke();
    }
    const text = number ? `+${Math.round(at - spread[0].at)} s` : elapsed(at);
    label(context, text, x, y + radius + 8, { align: "center", size: 10 });
    if (number) return;
    label(context, "L", x - radius, y - radius + 2, { align: "left", size: 9 });
    label(context, "R", x + radius, y - radius + 2, { size: 9 });
  });
}

function showOnset(recording, event) {
  byId("spread").hidden = !event?.onsetSide;
  if (!event?.onsetSide) return;
  setText("onset-text", onsetText(event));
  byId("onset-text").title = joined(onsetText(event), event.onsetChannels.length && event.onsetReason);
  byId("heads").hidden = !(event.spread?.length && recording.places?.some(Boolean));
  if (!byId("heads").hidden) drawHeads(byId("heads"), recording, event);
}
