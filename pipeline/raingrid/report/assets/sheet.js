// The site sheet. `raingrid sheet` and the page both lay it out here.

const NEAREST_GAUGES = 6;
const NEAREST_TOWNS = 400;
const MOST_WARNINGS = 5;
const MOST_FINDING_KINDS = 6;
const DISCLAIMER = "Made with raingrid. It is not an official product of any weather service.";

// `site` has the result, its place (and lonlat and catchment, if any), the units, the labels and
// the command. `about` is rendering.py's, and `record` is gauge_data.py's, for a one-gauge site.
function siteSheet(site, { about, coast, gauges, towns, record }) {
  const cautions = cautionsOf(site.result, about.flag_meanings);
  const nearby = {
    gauges: nearestTo(gauges, site.place, NEAREST_GAUGES),
    towns: nearestTo(towns, site.place, NEAREST_TOWNS),
  };
  const first = [
    sheetSummary(site, { about, coast, nearby, record }),
    sheetTablePart(site, "depth", cautions, about),
    sheetPart("Notes and warnings", "", sheetCautions(cautions, site.result, about)),
  ];
  const second = [
    sheetTablePart(site, "intensity", cautions, about),
    sheetCurves(site),
    record && sheetFindings(record),
    ...sheetSources(site, about),
  ];
  const pages = site.result.durations.length === 1 ? [[...first, ...second]] : [first, second];
  return pages.map((sections, index) =>
    html(
      "article",
      { class: "paper" },
      sheetHeader(site, about, cautions),
      html("div", { class: "body" }, html("div", {}, ...sections)),
      sheetFooter(about, `Part ${index + 1} of ${pages.length}`),
    ),
  );
}

// A page that is read alone must say what its figures are for.
function sheetHeader({ catchment, lonlat, place, labels, result }, about, cautions) {
  const position = lonlat ? degreesText(lonlat) : metresText(place);
  const where = catchment ? `Catchment ${catchment.id}` : position;
  const title = labels.site_name || about.site?.name || where;
  const details = [
    title !== where && where,
    labels.project && `Project: ${labels.project}`,
    labels.author && `Author: ${labels.author}`,
  ].filter(Boolean);
  const basis = [
    catchment ? "Areal rainfall." : "Point rainfall.",
    climateNote(result.rows[0][0].climate, about),
    about.source && sentence(`source: ${about.source}`),
  ].filter(Boolean);
  const gridded = cautions.find(({ flag }) => flag === "gridded_only");
  const content = [
    html(
      "p",
      { class: "ends" },
      html("span", {}, about.title),
      html("b", {}, "Design rainfall site sheet"),
    ),
    html("h1", {}, title),
    details.length > 0 && html("p", { class: "labels" }, details.join(" · ")),
    html("p", { class: "basis" }, basis.join(" ")),
    gridded && html("p", { class: "banner" }, html("b", {}, "gridded_only: "), gridded.text),
  ];
  return html("header", {}, html("div", {}, ...content));
}

function sheetFooter(about, number) {
  const build = `Build ${about.build_id} · raingrid ${about.version}`;
  const line = html("p", { class: "ends" }, html("span", {}, build), html("span", {}, number));
  return html("footer", {}, html("div", {}, line));
}

const sheetPart = (heading, note, ...content) =>
  html("section", {}, html("h2", {}, heading, html("small", {}, note)), ...content);

// An atlas has a location map beside its facts, one gauge has its maxima, and a table has neither.
function sheetSummary(site, { about, coast, nearby, record }) {
  const facts = sheetFacts(site, about, nearby.towns, record);
  if (!about.site) {
    const gauges = nearby.gauges.length > 0 && sheetGauges(nearby.gauges, site);
    const map = locationMap({ ...site, coast, nearby });
    return html("div", { class: "halves" }, map, html("div", {}, facts, gauges));
  }
  if (!record) return facts;
  const options = maximaChart(record.series, quantityOf("depth", site.units));
  const figure = chart({ ...options, width: 400, height: 250 });
  return html("div", { class: "halves" }, figure, html("div", {}, facts));
}

function sheetFacts({ result, place, catchment, lonlat }, about, towns, record) {
  const position =
    about.site && lonlat ? degreesText(lonlat) : `${metresText(place)} (${about.crs})`;
  const awayM = about.site ? distanceM(place, placeOf(about.site)) : 0;
  const facts = {
    [catchment ? "Centre" : "Site"]: position,
    Near: nearText(towns),
    "Depths are for": awayM > 50 && `${about.site.name}, ${kmText(awayM)} away`,
    Area: catchment && areaText(result),
    "Areal reduction": catchment && arealReductionText(result, about),
    Climate: capitalised(result.rows[0][0].climate),
    Season: about.season
      ? `${about.season} only; return periods are of that season's maximum`
      : "The whole year",
    Source: about.source,
    Method: about.method,
    Records: !about.site && `${recordsText(about)}, on ${lengthText(about.cell_m)} cells`,
    "Rainfall grid": about.gridded && capitalised(about.gridded),
    ...(record && yearFacts(record, about)),
  };
  return definitionList(facts);
}

function sheetGauges(nearest, { catchment }) {
  const rows = nearest.map(({ item: gauge, metres }, index) => [
    html("th", { scope: "row" }, html("b", {}, String(index + 1)), gaugeName(gauge)),
    ...[gauge.station_id, (metres / 1000).toFixed(1), String(gauge.years ?? "")].map((text) =>
      html("td", {}, text),
    ),
  ]);
  const first = catchment ? "Gauges nearest the centre" : "Nearest gauges";
  return fillTable(html("table", { class: "gauges" }), [first, "Id", "km", "Years"], rows);
}

// Frequencies that do not fit across the paper go to a further table.
function sheetTablePart({ result, catchment, units }, kind, cautions, about) {
  const [quantity, columns] = [quantityOf(kind, units), result.sheet_columns];
  const withIntervals = hasIntervals(result);
  // A published partial-duration table is not relabelled, as its source may give other depths by AEP.
  const kindOf = (each) =>
    about.source && isInterval(each) ? "partial duration" : `${aepText(each)} AEP`;
  const headingOf = (each) => html("span", {}, periodText(each), html("small", {}, kindOf(each)));
  const tables = Array.from(
    { length: Math.ceil(result.frequencies.length / columns) },
    (_, block) => {
      const part = withFrequencies(result, (_, column) => Math.floor(column / columns) === block);
      return depthTable(part, { quantity, cautions, headingOf, withIntervals });
    },
  );
  const name = { depth: "rainfall depth", intensity: "mean intensity" }[kind];
  const notes = [
    withIntervals && "with 90% confidence intervals in grey",
    catchment && "ARF is the areal reduction factor",
    kind !== "depth" && cautions.some(({ letter }) => letter) && "letters refer to part 1",
  ];
  const heading = capitalised(`${catchment ? "areal " : ""}${name} (${quantity.unit})`);
  return sheetPart(heading, notes.filter(Boolean).join("; "), ...tables);
}

function sheetCurves({ result, units }) {
  const banded =
    result.frequencies.find(({ label }) => label === "100y") ?? result.frequencies.at(-1);
  const size = { width: 400, height: result.durations.length === 1 ? 170 : 240 };
  const curves = ["depth", "intensity"].map((kind) => {
    const quantity = quantityOf(kind, units);
    return chart({ ...curvesOf(result, { quantity, nameOf: periodText, banded }), ...size });
  });
  const heading = "Depth-duration-frequency and IDF curves";
  return sheetPart(heading, "", html("div", { class: "halves curves" }, ...curves));
}

// One line for each kind of finding, with its first example.
function sheetFindings({ finding_counts: kinds }) {
  const lines = kinds.slice(0, MOST_FINDING_KINDS).map(({ flag, action, count, when, reason }) => {
    const example = [when, reason].filter(Boolean).join(": ");
    const text = `${counted(count)} ${action}${count > 1 ? ", such as" : ","} ${example}`;
    return html("li", {}, html("b", {}, `${flag}: `), text);
  });
  const more = kinds.length - MOST_FINDING_KINDS;
  if (more > 0) lines.push(html("li", {}, `${more} more kinds.`));
  const list = html("ul", {}, ...(lines.length ? lines : [html("li", {}, "None.")]));
  return sheetPart("Quality findings", lines.length ? "quality.csv lists each one" : "", list);
}

function sheetSources({ command }, about) {
  // A line must not break inside an option, or the command could not be copied from the paper.
  const words = command.split(/( )/).map((word) => (word === " " ? word : html("span", {}, word)));
  const credits = [...about.attribution, about.town_credit, DISCLAIMER].filter(Boolean);
  const origin = `from build ${about.build_id}`;
  return [
    sheetPart("To reproduce this sheet", origin, html("code", {}, ...words)),
    sheetPart("Credits", "", html("p", { class: "credits" }, credits.map(sentence).join(" "))),
  ];
}

function sheetCautions(cautions, result, about) {
  // A count of the cells that raise a flag adds nothing to the flags of this place.
  const warnings = about.warnings.filter((text) => !(text.split(" ")[0] in about.flag_meanings));
  const general = [
    hasIntervals(result)
      ? "A 90% confidence interval should hold the true value nine times in ten."
      : "These depths have no confidence interval, but are uncertain all the same.",
    about.source
      ? "Values between those of the source's table are interpolated, and none is extrapolated."
      : "Durations may start at any time of day.",
    "AEP, the annual exceedance probability, is the chance that the depth is exceeded in any one year.",
    result.frequencies.some(isInterval) &&
      "ARI, the average recurrence interval, is the mean time between exceedances (a partial-duration frequency).",
  ];
  const more = warnings.length - MOST_WARNINGS;
  const ofBuild = [
    ...warnings.slice(0, MOST_WARNINGS),
    ...(more > 0 ? [`see the build's report for ${more} more`] : []),
  ];
  const scope = about.site ? "" : "whole atlas: ";
  return html(
    "ul",
    {},
    ...cautionItems(cautions),
    html("li", {}, general.filter(Boolean).join(" ")),
    ...ofBuild.map((text) => html("li", { class: "of-build" }, sentence(scope + text))),
  );
}
