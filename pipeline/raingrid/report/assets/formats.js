// Making elements, and writing numbers, durations, frequencies and places as text. Text always
// goes into the page as text, never as markup.

const byId = (id) => document.getElementById(id);

// Children that are false, null or empty are left out.
function setChildren(node, children) {
  node.replaceChildren(...children.filter((child) => child || child === 0));
  return node;
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return setChildren(node, children);
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const option = (value, text) => html("option", { value }, text);

const linkButton = (text, onclick) =>
  Object.assign(html("button", { class: "link" }, text), { onclick });

// Terms that have no text are left out.
function definitionList(texts) {
  const known = Object.entries(texts).filter(([, text]) => text);
  return html(
    "dl",
    {},
    ...known.flatMap(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]),
  );
}

function fillTable(table, headings, rows) {
  const head = html("tr", {}, ...headings.map((text) => html("th", { scope: "col" }, text)));
  const body = rows.map((cells) => html("tr", {}, ...cells));
  table.replaceChildren(html("thead", {}, head), html("tbody", {}, ...body));
  return table;
}

const MM_PER_UNIT = { mm: 1, in: 25.4 };

const rounded = (value, digits = 4) => String(Number(value.toPrecision(digits)));
const counted = (number) => number.toLocaleString("en");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const sentence = (text) => capitalised(text) + (/[.?]$/.test(text) ? "" : ".");
const kmText = (metres) => `${(metres / 1000).toFixed(metres < 1e5 ? 1 : 0)} km`;
const lengthText = (metres) =>
  metres >= 1000 ? `${rounded(metres / 1000)} km` : `${rounded(metres)} m`;

// To so many significant figures, keeping every whole digit and at most three decimals.
function figures(value, digits) {
  return value.toFixed(clamp(digits - 1 - Math.floor(Math.log10(value.toPrecision(digits))), 0, 3));
}

// Depth or intensity, in mm or inches: its value for a depth in mm, and how to write that.
function quantityOf(kind, units) {
  const isDepth = kind === "depth";
  const unit = isDepth ? units : `${units}/h`;
  function text(value) {
    if (Number.isNaN(value)) return "–";
    if (!isDepth) return figures(value, 3);
    return value.toFixed((units === "in" ? 2 : 1) + Number(value < 1)); // as the commands print it
  }
  return {
    unit,
    label: `${isDepth ? "Depth" : "Intensity"} (${unit})`,
    of: (depthMm, minutes) =>
      ((depthMm ?? NaN) / MM_PER_UNIT[units]) * (isDepth ? 1 : 60 / minutes),
    text,
    // A value and both ends of its interval must fit in a column of the sheet.
    boundText: (value) =>
      value >= 1 && value < 10 ? text(value) : figures(value, value < 1 ? 2 : 3),
  };
}

function durationText(minutes) {
  if (minutes % DAY_MIN === 0)
    return `${minutes / DAY_MIN} ${minutes === DAY_MIN ? "day" : "days"}`;
  return minutes % 60 === 0 ? `${minutes / 60} h` : `${rounded(minutes)} min`;
}

const aepText = (frequency) => `${rounded(100 / frequency.return_period, 3)}%`;

// Whether it is a partial-duration frequency, named by its average recurrence interval.
const isInterval = ({ label }) => label.startsWith("ari");

const periodText = (frequency) =>
  isInterval(frequency)
    ? `ARI ${rounded(frequency.recurrence_interval)}\u00a0yr`
    : `${rounded(frequency.return_period)} yr`;

function degreesText([lon, lat], decimals = 4) {
  const angle = (value, sides) =>
    `${Math.abs(value).toFixed(decimals)}° ${sides[Number(value < 0)]}`;
  return `${angle(lat, "NS")}, ${angle(lon, "EW")}`;
}

const metresText = ([easting, northing]) =>
  `Easting ${Math.round(easting)}, northing ${Math.round(northing)}`;

// The description of a seasonal atlas's climate names its season.
const climateNote = (description, { season }) =>
  `Climate: ${description}${season ? "" : ", whole year"}.`;

function recordsText({ gauges, years }) {
  if (!gauges) return "No gauges";
  return `${counted(gauges)} ${gauges === 1 ? "gauge" : "gauges"}${years ? `, ${years.join(" to ")}` : ""}`;
}

// Such as "3: 1961-1962, 1970".
function yearsText(years) {
  const firsts = years.filter((year) => !years.includes(year - 1));
  const lasts = years.filter((year) => !years.includes(year + 1));
  const runs = firsts.map((first, run) =>
    first === lasts[run] ? first : `${first}–${lasts[run]}`,
  );
  return years.length ? `${years.length}: ${runs.join(", ")}` : "None";
}

const yearFacts = (record, { start_month, season }) => ({
  "Years used": yearsText(record.years_used),
  "Years left out": yearsText(record.years_left_out),
  "Years start in":
    !season && new Date(2000, start_month - 1).toLocaleString("en", { month: "long" }),
});

const gaugeName = (gauge) => gauge.name || gauge.station_id;
const townName = ({ name, region }) => (region ? `${name}, ${region}` : name);
const placeOf = (item) => [item.easting, item.northing];
const distanceM = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

// The gauges or towns nearest to a place, each as an `item` with its distance in `metres`.
function nearestTo(items, [easting, northing], count) {
  const all = items.map((item) => ({
    item,
    metres: Math.hypot(item.easting - easting, item.northing - northing),
  }));
  if (count === 1 && all.length)
    return [all.reduce((best, each) => (each.metres < best.metres ? each : best))];
  return all.sort((one, other) => one.metres - other.metres).slice(0, count);
}

// From `nearestTo`: the nearest town, and a much larger one if any is within 30 km.
function nearText(towns) {
  if (!towns.length) return "";
  const size = ({ item }) => item.population ?? 0;
  const largest = towns
    .filter(({ metres }) => metres < 30_000)
    .reduce((best, each) => (size(each) > size(best) ? each : best), towns[0]);
  const named = size(largest) > 10 * size(towns[0]) ? [towns[0], largest] : [towns[0]];
  const phrases = named.map(({ item, metres }, index) => {
    const name = item.region === named[index + 1]?.item.region ? item.name : townName(item);
    return metres < 500 ? `at ${name}` : `${kmText(metres)} from ${name}`;
  });
  return capitalised(phrases.join(", "));
}

// West, south, east and north.
function boundsOf(places) {
  const extreme = (pick, axis) =>
    places.reduce((best, place) => pick(best, place[axis]), places[0][axis]);
  return [extreme(Math.min, 0), extreme(Math.min, 1), extreme(Math.max, 0), extreme(Math.max, 1)];
}

// The longest round length within this one, for a scale bar.
function roundLength(metres) {
  const power = 10 ** Math.floor(Math.log10(metres));
  return power * [5, 2, 1].find((each) => each * power <= metres);
}
