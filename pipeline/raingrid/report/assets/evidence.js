// The evidence for a reviewer, from report/evidence.py: growth, L-moment ratios and homogeneity.

const EVIDENCE_PERIODS = [1.1, 2, 5, 10, 100, 1000, 10000, 100000];

function evidenceGrowthChart({ observed_growth: observed, fitted_growth: fitted }) {
  const along = (rows) => rows.map(([years, ...rest]) => [reducedVariate(years), ...rest]);
  const rarest = Math.max(observed[0][0], ...fitted.map(([years]) => years));
  return {
    title: "Pooled growth curve",
    xLabel: "Return period (years)",
    yLabel: "Annual maximum over the median",
    ticks: EVIDENCE_PERIODS.filter((years) => years <= rarest).map((years) => [
      reducedVariate(years),
      counted(years),
    ]),
    series: [
      {
        name: "Atlas, at 90% of gauges",
        colour: BLUE,
        shape: "band",
        points: along(fitted).map(([x, , low, high]) => [x, low, high]),
      },
      {
        name: "Observed, all gauges pooled",
        colour: INK,
        shape: "dots",
        points: along(observed).map(([x, y]) => [x, y, `${y} times the median`]),
      },
      { name: "Atlas, at the median gauge", colour: BLUE, weight: 2.4, points: along(fitted) },
    ],
  };
}

function evidenceRatioChart({ gauges, ratio_curves: curves, mean_ratios: mean }) {
  const dots = gauges.map((each) => [
    each.l_skewness,
    each.l_kurtosis,
    `${each.station_id} ${each.name}`,
  ]);
  const extent = (axis, low, high) => [
    Math.floor(10 * Math.min(low, ...dots.map((dot) => dot[axis]))) / 10,
    Math.ceil(10 * Math.max(high, ...dots.map((dot) => dot[axis]))) / 10,
  ];
  const [[left, right], [bottom, top]] = [extent(0, 0, 0.4), extent(1, 0, 0.3)];
  const isInside = ([x, y]) => x >= left && x <= right && y >= bottom && y <= top;
  return {
    title: "L-moment ratio diagram",
    xLabel: "L-skewness",
    yLabel: "L-kurtosis",
    yRange: [bottom, top],
    ticks: roundSteps(left, right, 6).map((x) => [x, String(x)]),
    series: [
      { name: "Gauges", colour: "#8a97a680", shape: "dots", points: dots },
      ...Object.entries(curves).map(([name, points], index) => ({
        name,
        colour: CURVE_COLOURS[index + 1],
        dash: ["6 3", "none", "2 3"][index],
        points: points.filter(isInside),
      })),
      { name: "Weighted mean", colour: ORANGE, shape: "dots", points: [mean.slice(1)] },
    ],
  };
}

function evidenceTable(headings, rows) {
  const cells = rows.map(([first, ...rest]) => [
    html("th", { scope: "row" }, first),
    ...rest.map((value) => html("td", {}, String(value))),
  ]);
  return html("div", { class: "scroll tall", tabindex: 0 }, fillTable(html("table"), headings, cells));
}

function evidenceParts(data) {
  const part = (title, note, ...content) =>
    html("div", {}, html("h3", {}, title), html("p", { class: "small" }, note), ...content);
  const fixed = (value, digits) => (Number(value.toFixed(digits)) || 0).toFixed(digits); // no "-0.0"
  const [growth, ratios] = [html("div"), html("div")];
  const regions = data.regions.map(({ name, gauges, h, verdict }) => [
    name,
    counted(gauges),
    ...h.map((value) => fixed(value, 1)),
    verdict,
  ]);
  const discordant = data.discordant.map((each) => [
    `${each.station_id} ${each.name}`,
    each.years,
    ...[each.l_cv, each.l_skewness, each.l_kurtosis].map((ratio) => fixed(ratio, 2)),
    each.discordancy.toFixed(1),
  ]);
  const discordancyNote = data.critical_discordancy
    ? `${counted(data.discordant_count)} of ${counted(data.gauge_count)} gauges have D above ` +
      `${data.critical_discordancy}. A few in a hundred do by chance, or through one great storm. ` +
      "They are in the fit; check the worst."
    : "It needs five gauges.";
  const parts = [
    part(
      "Pooled growth curve",
      `${counted(data.gauge_years)} maxima at ${counted(data.gauge_count)} gauges with ` +
        `${data.fewest_years} years or more. One storm can reach many gauges, so the rarest ` +
        "points are less certain than their return periods suggest.",
      growth,
    ),
    part(
      "L-moment ratio diagram",
      "Gauges scatter by sampling error. Their mean should lie near the fitted distribution's curve.",
      ratios,
    ),
    part(
      "Heterogeneity",
      "Hosking and Wallis's H: under 1, one growth curve suits a region; from 2, it does not. " +
        "A large network seldom passes as a whole, which matters only if its growth is not mapped.",
      evidenceTable(["Region", "Gauges", "H1", "H2", "H3", "By H1"], regions),
    ),
    part(
      "Discordancy",
      discordancyNote,
      discordant.length
        ? evidenceTable(["Gauge", "Years", "L-CV", "L-skewness", "L-kurtosis", "D"], discordant)
        : "",
    ),
  ];
  return { parts, growth, ratios };
}

// `durations` has the evidence at each duration that is offered.
function showEvidence(container, durations) {
  const choices = durations.map((each, index) => option(index, durationText(each.duration_min)));
  const [choice, holder] = [html("select", {}, ...choices), html("div", { class: "pair" })];
  container.replaceChildren(
    html("label", { class: "inline" }, "Duration of the evidence ", choice),
    holder,
  );
  choice.onchange = () => {
    const data = durations[choice.value];
    const { parts, growth, ratios } = evidenceParts(data);
    holder.replaceChildren(...parts);
    drawChart(growth, evidenceGrowthChart(data));
    drawChart(ratios, evidenceRatioChart(data));
  };
  choice.onchange();
}
