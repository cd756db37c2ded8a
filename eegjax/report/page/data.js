// Unpacking the blocks that review.py writes. The scripts are joined into one module.

const LEVELS = 254;
const UNSCORED = 255;
const NO_SIGNAL = -32768;
const STEP_OFFSET = 128;

const blocks = document.getElementById("blocks").children;

// A block is given by its number in this page, or as the text that the browser has kept.
const blockText = (block) => (typeof block === "string" ? block : blocks[block].textContent);

async function unpack(block) {
  const text = atob(blockText(block));
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function readIndex() {
  return JSON.parse(new TextDecoder().decode(await unpack(blocks.length - 1)));
}

// An array for each channel, in units of eeg.step, with NaN where there is no signal.
async function readChannels({ block, length }) {
  const bytes = await unpack(block);
  const samples = new Int16Array(bytes.length / 2);
  for (let i = 0; i < samples.length; i++) {
    const step = (bytes[i] | (bytes[samples.length + i] << 8)) - STEP_OFFSET;
    samples[i] = (i ? samples[i - 1] : 0) + step;
  }
  const values = new Float32Array(samples).map((value) => (value === NO_SIGNAL ? NaN : value));
  return Array.from({ length: values.length / length }, (_, channel) =>
    values.subarray(channel * length, (channel + 1) * length),
  );
}

function elapsed(seconds) {
  if (seconds < 0) return `-${elapsed(-seconds)}`; // in the file before
  const whole = Math.floor(seconds);
  const pair = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${pair(whole / 60)}:${pair(whole)}`;
}

// The same, to a hundredth of a second.
function exactly(seconds) {
  if (seconds < 0) return `-${exactly(-seconds)}`;
  const [whole, fraction] = hundredths(seconds).split(".");
  return elapsed(Number(whole)) + `.${fraction}`.replace(/\.?0*$/, "");
}

// Seconds from h:mm:ss, m:ss or s, with a decimal point or comma. NaN for anything else.
function parseTime(text) {
  if (/^\s*-\d/.test(text)) return -parseTime(text.trim().slice(1));
  const [, whole, fraction = "0"] =
    text.trim().match(/^(\d+(?::[0-5]?\d){0,2})(?:[.,](\d*))?(?: *s)?$/) ?? [];
  const mayBeThousands = /^[1-9]\d{0,2},\d{3}\b/.test(text.trim());
  if (!whole || mayBeThousands) return NaN;
  return whole.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) + Number(`0.${fraction}`);
}

// A recording's clock has no zone; UTC keeps the reader's own out of it.
function timeOfDay(recording, seconds) {
  return new Date(Date.parse(`${recording.start}Z`) + seconds * 1000).toISOString().slice(11, 19);
}

const rounded = (value) => String(Number(value.toPrecision(3)));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
