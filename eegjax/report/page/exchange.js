// Loading and exporting labels.tsv, and saying what that changed.

const MOST_CHANGES_NAMED = 20;
// Reviews of EEG that is not scored here. They decide nothing, and are exported as they came.
const setAside = new Map();

function putAside(name, fingerprint, marks) {
  const key = fingerprint || name;
  if (!setAside.has(key)) setAside.set(key, { name, fingerprint, rows: new Map() });
  merge(setAside.get(key).rows, marks);
  return setAside.get(key);
}

// Gives a function from a name and a fingerprint to the recording, as in scored_folder.py.
function recordingFinder(recordings) {
  const scored = recordings.filter(({ status }) => status === "ok");
  const byName = new Map(scored.map((each) => [plainName(each.name), each]));
  for (const each of scored) byName.set(each.name, each);
  const holders = new Map(scored.flatMap((each) => each.fingerprints.map((key) => [key, []])));
  for (const each of scored) for (const key of each.fingerprints) holders.get(key).push(each);
  return ({ name, fingerprint }) => {
    const named = byName.get(name) ?? byName.get(plainName(name));
    if (!fingerprint || named?.fingerprints.includes(fingerprint)) return named;
    const fitting = holders.get(fingerprint) ?? [];
    return fitting.every(({ review }) => review === fitting[0].review) ? fitting[0] : undefined;
  };
}

// Gives a row without a fingerprint the one that history.py would. Others go by their name.
function tie(rows, ties, find) {
  const others = new Map(rows.map(({ name }) => [name, new Set()]));
  for (const row of rows) {
    const { id, decision, changed } = row.mark;
    row.fingerprint ||= ties[[plainName(row.name), id, LABELS[decision], changed].join("\t")] ?? "";
    if (row.fingerprint) others.get(row.name).add(row.fingerprint);
  }
  for (const row of rows.filter(({ fingerprint }) => !fingerprint)) {
    const known = [...others.get(row.name)];
    row.fingerprint = known.find((x) => find(row)?.fingerprints.includes(x)) ?? known[0] ?? "";
  }
}

// Returns what to tell the reviewer. A table with a fault throws, and changes nothing.
function loadTable(index, text, isSaved = false) {
  const [rows, find] = [parseTable(text), recordingFinder(index.recordings)];
  tie(rows, index.ties, find);
  const incoming = new Map(rows.map(find).filter(Boolean).map((recording) => [recording, []]));
  for (const row of rows.filter(find)) incoming.get(find(row)).push(fitted(row, find(row), isSaved));
  const described = (mark) =>
    `${LABELS[mark.decision]} at ${hundredths(mark.onset)}\u2013${hundredths(endOf(mark))} s`;
  const conflicts = [];
  let added = 0;
  for (const [recording, marks] of incoming) {
    refresh(recording);
    for (const [loser, winner] of merge(recording.review.rows, marks.filter(isDecision))) {
      const isLoaded = marks.includes(winner);
      added += isLoaded;
      if (loser && isVerdict(loser)) {
        const text = `${described(loser)} gives way to the later ${described(winner)}.`;
        conflicts.push({ text: `${recording.name}: ${text}`, isLoaded });
      }
    }
    keep(recording);
  }
  const aside = rows.filter((row) => !find(row)).map((x) => putAside(x.name, x.fingerprint, [x.mark]));
  const byNameAlone = rows.some((row) => !row.fingerprint && find(row));
  return { added, conflicts, aside: new Set(aside), byNameAlone };
}

function showLoaded(index, source, { added, conflicts, aside, byNameAlone }) {
  const [unnamed, find] = [conflicts.length - MOST_CHANGES_NAMED, recordingFinder(index.recordings)];
  const names = [...aside].map(({ name }) => name);
  const replaced = names.filter((name) => find({ name }));
  const absent = names.filter((name) => !find({ name }));
  const some = (own) => `${counted(own.length, "recording")}, such as ${own[0]}.`;
  showNews(
    source && `${counted(added, "decision")} taken from ${source}.`,
    byNameAlone && "Its rows have no fingerprints, so they are matched by file name alone.",
    replaced.length &&
      "Decisions on other EEG of the same name are set aside, and only kept for the export: " +
        some(replaced),
    absent.length && `Not scored here, and only kept for the export: ${some(absent)}`,
    ...conflicts.slice(0, MOST_CHANGES_NAMED).map(({ text }) => text),
    unnamed > 0 && `And ${unnamed} more like these.`,
  );
}

// The page holds the output folder's table as it last was. That this is behind is no news.
function loadOwnTable(index) {
  const loaded = loadTable(index, JSON.parse(atob(byId("labels").textContent)), true);
  loaded.conflicts = loaded.conflicts.filter(({ isLoaded }) => isLoaded);
  for (const { name, fingerprint } of index.earlier) {
    const marks = stored(STORE + fingerprint);
    if (marks?.length) loaded.aside.add(putAside(name, fingerprint, marks));
  }
  if (loaded.added || loaded.aside.size) showLoaded(index, loaded.added && "labels.tsv", loaded);
  if (index.labelsFault) showFault(index.labelsFault);
}

function showExport(recordings) {
  const count = (progress) => total(recordings, (x) => progressOf(x, x.standing) === progress);
  const lines = [
    `${counted(count("done"), "recording")} reviewed: labelled.`,
    `${counted(count("begun"), "recording")} with events undecided or disputed: training will leave these out.`,
    `${counted(count("unreviewed"), "recording")} not reviewed: these stay unlabelled.`,
  ];
  if (!reviewer) lines.push("You have given no name. If another person reviews too, type yours first.");
  byId("export-counts").replaceChildren(...lines.map((line) => element("li", "", line)));
  byId("export-dialog").showModal();
}

function download(recordings) {
  const text = formatTable([
    ...distinct(recordings).map((each) => ({ ...each.review, marks: tableRows(each) })),
    ...[...setAside.values()].map((review) => ({ ...review, marks: [...review.rows.values()] })),
  ]);
  const table = new Blob([text], { type: "text/tab-separated-values" });
  const link = { href: URL.createObjectURL(table), download: "labels.tsv" };
  Object.assign(document.createElement("a"), link).click();
  byId("export-dialog").close();
}
