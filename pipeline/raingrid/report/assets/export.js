// What a reader takes away: CSV files, and the commands that give the same sheet or storm.

// As writers/spreadsheet.py writes a cell.
function csvCell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : "";
  // A spreadsheet would run text that starts like a formula.
  const text = value.replace(/^'*[=+\-@\t\r]/, "'$&");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// A row as the commands give it: in the chosen units, and with `aep` if frequencies are named so.
function exported(record, { units, byAep }) {
  const inMm = /_mm(?=$|_h$)/;
  return Object.entries(record).flatMap(([name, value]) => {
    if (inMm.test(name))
      return [[name.replace(inMm, `_${units}`), (value ?? NaN) / MM_PER_UNIT[units]]];
    const aep = ["aep", Number((1 / record.return_period).toFixed(9))];
    return byAep && name === "recurrence_interval" ? [[name, value], aep] : [[name, value]];
  });
}

// The name tells apart the files of different places, climates and units.
function downloadCsv(records, shown, kind, details = []) {
  const rows = records.map((each) => exported(each, shown));
  const lines = [
    rows[0].map(([name]) => name),
    ...rows.map((row) => row.map(([, value]) => csvCell(value))),
  ];
  // Without the byte-order mark, Excel misreads accents and the degree sign.
  const file = new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" });
  const parts = [
    kind,
    placeLabel(shown),
    ...details,
    shown.climate.fileLabel,
    shown.units,
    shown.byAep && "aep",
  ];
  html("a", {
    href: URL.createObjectURL(file),
    download: `${parts.filter(Boolean).join("_")}.csv`,
  }).click();
}

const placeLabel = ({ catchment, result, place: [easting, northing] }) =>
  catchment?.id ?? result.rows[0][0].site_id ?? `E${Math.round(easting)}_N${Math.round(northing)}`;

// For a POSIX shell, as Python's shlex.quote.
const quoted = (word) =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`;

const frequencyOption = (frequency) =>
  isInterval(frequency)
    ? ["--recurrence-interval", frequency.recurrence_interval]
    : ["--return-period", frequency.return_period];

// The page does not know the build's folder, so `start` has BUILD in its place.
function commandLine(start, options, { place, catchment, climate, units }, data) {
  const measured = data.areal_reduction.flatMap((name) => ["--areal-reduction", name]);
  const where = catchment
    ? ["--catchments", "BUILD/catchments.gpkg", "--catchment-id", catchment.id, ...measured]
    : ["--at", ...place.map((metres) => rounded(metres, 10))];
  const words = [...(data.about.site ? [] : where), ...options, ...climate.options];
  if (units !== data.defaults.units) words.push("--units", units);
  return [start, ...words.map(String).map(quoted)].join(" ");
}

function sheetCommand(shown, data) {
  const { frequencies, preferred } = shown.result;
  const areDefault = frequencies.every(({ label }) => preferred.includes(label));
  const options = [
    ...(areDefault ? [] : frequencies.flatMap(frequencyOption)),
    ...Object.entries(shown.labels).flatMap(([name, text]) => [
      `--${name.replace("_", "-")}`,
      text,
    ]),
  ];
  return commandLine("raingrid sheet BUILD sheet.html", options, shown, data);
}

function stormCommand(shown, profile, stepMin, data) {
  const { result, row, column } = shown;
  const options = [
    ...["--duration", result.durations[row].label, ...frequencyOption(result.frequencies[column])],
    ...["--profile", profile, "--step", `${stepMin}min`],
  ];
  return commandLine("raingrid storm BUILD", options, shown, data);
}
