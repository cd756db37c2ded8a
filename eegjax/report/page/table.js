// labels.tsv to and from reviews. review_table.py is its other reader and writer.

const LABELS_VERSION = 3;
// The fifth tells training that recordings without a row are unreviewed, not seizure-free.
const COLUMNS = ["file", "onset", "duration", "eventType", "eegjaxReview", "id", "changed", "note"];
COLUMNS.push("fingerprint", "origin", "reviewer");
const LABELS = {
  accepted: "sz",
  rejected: "bckg",
  undecided: "seizure?",
  read: "read in full",
  withdrawn: "withdrawn",
  note: "note",
};
const SPELLINGS = new Map([
  ...Object.entries(LABELS).map(([decision, text]) => [text, decision]),
  ["seizure", "accepted"],
  ["no seizure", "rejected"],
  ["background", "rejected"],
]);
const WHOLE = "whole"; // the id of the mark that says whether a recording was read in full
const CONSENSUS = "consensus"; // the reviewer whose rows settle what others dispute
const ROUNDING_SECONDS = 0.02;
const OVERRUN_SECONDS = 1; // past the recording's end; a time may have been rounded up

const hundredths = (value) => (Math.floor(value * 100 + 1e-6) / 100).toFixed(2);
const idOf = ({ onset, duration }) => `${hundredths(onset)}+${hundredths(duration)}`;
const squeezed = (text) => text.replace(/\s+/g, " ").trim();
// Each reviewer has a row of their own for an event.
const keyOf = ({ id, reviewer }) => (reviewer ? `${id} ${reviewer}` : id);
// A byte that is not UTF-8 is a surrogate in a name, its escape in a file, and U+FFFD in an export.
const plainName = (name) =>
  squeezed(name.normalize("NFC"))
    .replace(/[\udc80-\udcff]|\\udc[89a-f][0-9a-f]/gu, "\ufffd")
    .replace(/^\.\//, "");

// No spreadsheet takes a cell with either prefix for a formula.
function textCell(text, prefix) {
  const safe = /^[\p{L}\p{N}]|^$/u.test(text) ? text : prefix + text;
  return /[\t\r\n",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

// From a list of {name, fingerprint, marks}.
function formatTable(reviews) {
  const rows = reviews.flatMap(({ name, fingerprint, marks }) =>
    marks
      .toSorted((a, b) => a.onset - b.onset)
      .map((mark) => [
        textCell(name, "./"),
        hundredths(mark.onset),
        hundredths(mark.duration),
        LABELS[mark.decision],
        LABELS_VERSION,
        mark.id,
        mark.changed,
        ...[mark.note, fingerprint, mark.origin, mark.reviewer].map((x) => textCell(x ?? "", "'")),
      ]),
  );
  return [COLUMNS, ...rows].map((row) => `${row.join("\t")}\n`).join("");
}

// However a spreadsheet or an editor saved it.
function decodeTable(bytes) {
  const zeros = [0, 0];
  bytes.forEach((byte, i) => (zeros[i % 2] += byte === 0));
  if (Math.abs(zeros[0] - zeros[1]) > bytes.length / 4) {
    return new TextDecoder(zeros[1] > zeros[0] ? "utf-16le" : "utf-16be").decode(bytes);
  }
  const text = new TextDecoder().decode(bytes);
  const isLegacy = text.includes("\ufffd") && !/[^\x00-\x7f\ufffd]/.test(text);
  return isLegacy ? new TextDecoder("windows-1252").decode(bytes) : text;
}

// The rows below the header, each with its line and its cells by column.
function splitTable(text) {
  const lines = text.replace(/[\ufeff\u200b\x1a]/g, "").split(/\r\r\n|\r\n|\r|\n/);
  const key = (name) => name.toLowerCase().replace(/[^a-z]/g, "");
  const first = lines.findIndex((line) => key(line).includes("eegjaxreview"));
  if (first < 0) throw new Error("it has no column eegjaxReview, so it is no review's table");
  const separator = [..."\t;,|"].find((each) => lines[first].includes(each)) ?? "\t";
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|([^${separator}\n]*))([${separator}\n])`, "gy");
  const rows = [{ line: first + 1, cells: [] }];
  let line = first + 1;
  for (const [all, quoted, bare, end] of `${lines.slice(first).join("\n")}\n`.matchAll(cell)) {
    const content = squeezed(quoted?.replaceAll('""', '"') ?? bare).replace(/^'/, "");
    // A reviewer's initials may be NA.
    const isName = key(rows[0].cells[rows.at(-1).cells.length] ?? "") === "reviewer";
    rows.at(-1).cells.push(!isName && /^(#?n\/?a|nan|null|none|-)$/i.test(content) ? "" : content);
    line += all.split("\n").length - 1;
    if (end === "\n") rows.push({ line, cells: [] });
  }
  const header = rows[0].cells.map(key);
  const missing = COLUMNS.slice(0, 5).find((name) => !header.includes(key(name)));
  if (missing) throw new Error(`line ${first + 1}: the header has no column ${missing}`);
  const isData = ({ cells }) =>
    cells.some(Boolean) &&
    !/^total$/i.test(cells[0]) &&
    !(/^(#|```)/.test(cells[0]) && !cells.slice(1).some((each) => /^[\d.,]+$/.test(each))) &&
    cells.map(key).join() !== header.join();
  return rows.filter(isData).map(({ line, cells }) => {
    if (cells.slice(header.length).some(Boolean)) {
      throw new Error(`line ${line}: more cells than the header has`);
    }
    const named = COLUMNS.map((name) => [name, cells[header.indexOf(key(name))] ?? ""]);
    return { line, ...Object.fromEntries(named) };
  });
}

function parseSeconds(text) {
  const digits = text.replace(/[ '\u2019]/g, "");
  if (/^\d(\.\d+)?e[+-]?\d\d?$/i.test(digits)) return Number(digits);
  const [, whole, fraction = "0"] =
    digits.match(/^\+?(\d+)(?:[.,](\d*))?$/) ??
    digits.match(/^(\d{1,3}(?:[.,]\d{3})+)[.,](\d\d?)$/) ??
    [];
  if (!whole || /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits)) {
    throw new Error(`expected seconds such as 1200.50, found "${text}"`);
  }
  return Number(`${whole.replace(/\D/g, "")}.${fraction}`);
}

// A time with no zone is in UTC.
function parseStamp(text) {
  const [, day, time, zone = "Z"] =
    text.match(/^(\d{4}-\d\d-\d\d)[T ](\d\d:[\d:.]+)(Z|[+-][\d:]+)?$/) ?? [];
  const moment = new Date(`${day}T${time}${zone}`);
  if (!day || Number.isNaN(moment.getTime())) {
    throw new Error("write changed as 2024-01-31T23:59:30.000Z, or empty it");
  }
  return moment.toISOString();
}

function parseMark(row) {
  if (parseInt(row.eegjaxReview) > LABELS_VERSION) {
    throw new Error("written by a newer eegjax; upgrade, and score again");
  }
  const [onset, duration] = [row.onset, row.duration].map(parseSeconds);
  const decision = SPELLINGS.get(row.eventType.toLowerCase());
  if (!decision) throw new Error(`is "${row.eventType}" a seizure? Write sz or bckg`);
  const id = /^\w[\w.+]*$/.test(row.id) ? row.id : idOf({ onset, duration });
  const [changed, { note, origin }] = [row.changed && parseStamp(row.changed), row];
  const reviewer = row.reviewer.toLowerCase() === CONSENSUS ? CONSENSUS : row.reviewer.normalize("NFC");
  const mark = { onset, duration, decision, changed, note, origin, reviewer };
  return { id: decision === "read" ? WHOLE : id, ...mark };
}

// Gives each row as {line, name, fingerprint, mark}.
function parseTable(text) {
  const earlier = new Map();
  return splitTable(text).map((row) => {
    try {
      if (!row.file) throw new Error("names no file; repeat the name on every row");
      const [name, fingerprint] = [row.file.replace(/^\.\//, ""), row.fingerprint.toLowerCase()];
      if (!/^((eeg|file|clock)-[0-9a-f]{24})?$/.test(fingerprint)) {
        throw new Error("the fingerprint is damaged; copy it from summary.csv");
      }
      const mark = parseMark(row);
      const key = () => [name, fingerprint, keyOf(mark)].join("\t");
      if (earlier.has(key())) mark.id = idOf(mark); // a row that was copied and edited
      if (earlier.has(key()) && !isSame(earlier.get(key()), mark)) {
        throw new Error("has the id of an earlier row; empty that cell, or drop it");
      }
      earlier.set(key(), mark);
      return { line: row.line, name, fingerprint, mark };
    } catch (error) {
      throw new Error(`line ${row.line}: ${error.message}`);
    }
  });
}

// The row's mark, once its recording is known. It may end in the next files of the stay, and one
// that was saved earlier stays whole though those files are now gone.
function fitted({ line, mark }, { name, duration, reach, review }, isSaved) {
  const isKnown = () => isSaved || [...review.rows.values()].some((own) => idOf(own) === idOf(mark));
  if (mark.onset >= duration || (endOf(mark) > reach + OVERRUN_SECONDS && !isKnown())) {
    throw new Error(`line ${line}: lies outside ${name}, which lasts ${exactly(duration)}`);
  }
  // Version 1 marked a recording as read by rejecting the whole of it.
  const isWhole = mark.onset === 0 && mark.duration >= duration - ROUNDING_SECONDS;
  const isRead = isWhole && mark.decision === "rejected" && !mark.changed;
  return isRead ? { ...mark, id: WHOLE, decision: "read" } : mark;
}

const isSame = (one, other) => one.decision === other.decision && idOf(one) === idOf(other);
