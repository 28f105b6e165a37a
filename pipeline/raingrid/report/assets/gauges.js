// The sections below the map: the lists of gauges and findings, a gauge's card, and the variograms.

const ROWS_SHOWN = 100;
const FINDING_COLUMNS = {
  When: "when",
  Flag: "flag",
  mm: "value_mm",
  Action: "action",
  Reason: "reason",
};

// `columns` maps headings to keys. `open`, if given, is called when a row's first cell is clicked.
function fillList(table, records, columns, open) {
  const rows = records.slice(0, ROWS_SHOWN).map((record) =>
    Object.values(columns).map((key, column) => {
      const text = String(record[key] ?? "");
      return html("td", {}, open && text && !column ? linkButton(text, () => open(record)) : text);
    }),
  );
  const more = records.length - ROWS_SHOWN;
  const note = more > 0 ? `${counted(more)} more; search to find them` : !records.length && "None";
  if (note) rows.push([html("td", { colspan: Object.keys(columns).length }, note)]);
  fillTable(table, Object.keys(columns), rows);
}

// A list that shows only the records that hold every word in its search box.
function searchableList(search, table, records, columns, open) {
  let texts;
  search.oninput = () => {
    texts ??= records.map((record) =>
      folded(
        Object.values(columns)
          .map((key) => record[key])
          .join(" "),
      ),
    );
    const words = folded(search.value).split(" ");
    const found = records.filter((_, index) => words.every((word) => texts[index].includes(word)));
    fillList(table, found, columns, open);
  };
  fillList(table, records, columns, open);
}

function listGauges(gauges, open) {
  const columns = {
    Gauge: "station_id",
    Name: "name",
    Years: "years",
    Use: "use",
    "Why not fitted": "reason",
  };
  searchableList(byId("gauge-search"), byId("gauge-list"), gauges, columns, open);
}

function listFindings(findings, gauges, open) {
  const gaugeOf = new Map(gauges.map((gauge) => [gauge.station_id, gauge]));
  const named = findings.map((each) => ({ ...each, name: gaugeOf.get(each.station_id)?.name }));
  const columns = { Gauge: "station_id", Name: "name", ...FINDING_COLUMNS };
  const openOwn = ({ station_id }) => gaugeOf.has(station_id) && open(gaugeOf.get(station_id));
  searchableList(byId("finding-search"), byId("finding-list"), named, columns, open && openOwn);
}

// A one-gauge site's years, and its maxima against the fitted curves.
function showRecord(record, about, units) {
  byId("record-years").replaceChildren(definitionList(yearFacts(record, about)));
  drawChart(byId("record-chart"), maximaChart(record.series, quantityOf("depth", units)));
}

// One gauge: its use, the reason for that, its maxima against the fits, and its findings.
class GaugeCard {
  constructor({ model, places, findings, described, maxima }) {
    Object.assign(this, {
      model,
      places,
      findings,
      maxima,
      ...described,
      choice: byId("gauge-duration"),
    });
    this.choice.onchange = () => this.draw();
  }

  // Where the gauge's maxima of the nth duration start and end.
  span(duration) {
    const series = this.gauge.index * this.durations.length + duration;
    return this.maxima.starts.subarray(series, series + 2);
  }

  show(gauge) {
    this.gauge = gauge;
    const before =
      this.choice.value ||
      String(this.durations.findIndex(({ minutes }) => minutes === this.index_min));
    const options = this.durations
      .map(({ label }, index) => option(index, label))
      .filter((_, index) => this.span(index)[0] < this.span(index)[1]);
    this.choice.replaceChildren(...options);
    this.choice.parentNode.hidden = !options.length;
    if (options.some((each) => each.value === before)) this.choice.value = before;
    byId("gauge-title").textContent = `Gauge ${gauge.station_id} ${gauge.name ?? ""}`;
    const use = gauge.use === "not used" ? "Not used." : `Used for ${gauge.use}.`;
    byId("gauge-note").textContent = gauge.reason ? `${use} Not fitted: ${gauge.reason}.` : use;
    const own = this.findings.filter(({ station_id }) => station_id === gauge.station_id);
    fillList(byId("gauge-findings"), own, FINDING_COLUMNS);
    this.draw();
  }

  draw() {
    const { gauge, model, maxima } = this;
    if (!this.choice.value)
      return byId("gauge-chart").replaceChildren("This gauge has no annual maxima.");
    const { minutes } = this.durations[this.choice.value];
    const [first, end] = this.span(Number(this.choice.value));
    const observed = Array.from(maxima.tenths_mm.subarray(first, end), (tenths, index) => [
      maxima.years[first + index],
      tenths < 0 ? null : tenths / 10,
    ]);
    const used = gauge.easting === null ? [] : this.places.around(placeOf(gauge));
    const curve = (depthOf) => this.return_periods.map((years) => [years, depthOf(years)]);
    const series = {
      minutes,
      maxima: observed,
      curve: curve((years) => geometricMean(used, (cell) => model.depth(cell, minutes, years))),
      ownCurve: curve((years) => model.ownFit(gauge, minutes, years)),
    };
    drawChart(
      byId("gauge-chart"),
      maximaChart([series], quantityOf("depth", controls.units.value)),
    );
  }
}

// The semivariance of a mapped surface's residuals, and the model that kriging used.
function drawVariogram(holder, name, { variogram, empirical }) {
  const { model, nugget, partial_sill, range_m } = variogram;
  const ticks = roundSteps(0, Math.max(1000, ...empirical.distance_m) / 1000, 5);
  const rise = (lag) =>
    model === "exponential" ? -Math.expm1(-lag) : lag < 1 ? 1.5 * lag - lag ** 3 / 2 : 1;
  const curve = Array.from({ length: 61 }, (_, step) => (ticks.at(-1) * step) / 60).map((km) => [
    km,
    nugget + partial_sill * rise((1000 * km) / range_m),
  ]);
  const bins = empirical.distance_m.map((metres, bin) => [
    metres / 1000,
    empirical.semivariance[bin],
    `${empirical.pairs[bin]} pairs`,
  ]);
  drawChart(holder, {
    title: `Variogram of ${name}`,
    xLabel: "Distance (km)",
    yLabel: "Semivariance",
    height: 200,
    ticks: ticks.map((km) => [km, String(km)]),
    series: [
      { points: curve, colour: BLUE },
      { points: bins, colour: INK, shape: "dots" },
    ],
  });
}
