// A result as a table, as curves and as cautions. An result has `durations`, `frequencies` and, for each
// pair of them, `rows[row][column]`: a row of `raingrid point` or `raingrid catchments`, in mm.

const MARKED_DURATIONS = ["5min", "15min", "1h", "3h", "6h", "12h", "1d", "2d", "4d", "10d", "25d"];

const depthOf = (each) => each.depth_mm ?? each.areal_mm ?? NaN;
const flagsOf = (each) => each.flags.split(";").filter(Boolean);
const hasIntervals = (result) => result.rows.flat().some((each) => each.lower_mm > 0);

// The same result with only the frequencies that pass a test.
function withFrequencies(result, isKept) {
  const kept = (list) => list.filter((_, column) => isKept(result.frequencies[column], column));
  return { ...result, frequencies: kept(result.frequencies), rows: result.rows.map(kept) };
}

// With only the preferred frequencies. The chosen one takes the place of the last, if it must.
function withPreferredFrequencies(result, chosen) {
  const labels = [...new Set([chosen.label, ...result.preferred])].slice(0, result.sheet_columns);
  return withFrequencies(result, ({ label }) => labels.includes(label));
}

function intervalText(each, minutes, quantity, between = "–") {
  if (!(each.lower_mm > 0)) return "";
  return [each.lower_mm, each.upper_mm]
    .map((mm) => quantity.boundText(quantity.of(mm, minutes)))
    .join(between);
}

const areaText = ({ rows }) =>
  `${Number(rounded(rows[0][0].area_km2)).toLocaleString("en", { maximumFractionDigits: 6 })} km²`;

// The areal reduction factor of some rows of a catchment, as a range if it varies among them.
function factorText(rows, decimals) {
  const factors = rows.map(({ arf }) => arf).filter((arf) => arf > 0);
  const ends = [Math.min(...factors), Math.max(...factors)].map((arf) => arf.toFixed(decimals));
  return factors.length ? [...new Set(ends)].join("–") : "–";
}

// The formulas that a catchment's result uses, and the range of their factors.
function arealReductionText({ rows }, { arf_titles: titles }) {
  const formulas = new Set(
    rows
      .flat()
      .map((each) => titles[each.arf_formula])
      .filter(Boolean),
  );
  return `${[...formulas].join("; ")}; factors of ${factorText(rows.flat(), 2)}`;
}

// Each flag that the result raises. One that holds for the whole table needs no letter to mark it.
function cautionsOf(result, meanings) {
  const raised = result.rows.flat().map(flagsOf);
  const letters = [..."abcdefghijklmnopqrstuvwxyz"];
  return [...new Set(raised.flat())].map((flag) => ({
    flag,
    letter: raised.every((flags) => flags.includes(flag)) ? "" : letters.shift(),
    text: sentence((meanings[flag] ?? flag).replaceAll("`", "")),
  }));
}

const cautionItems = (cautions) =>
  cautions.map(({ letter, text }) => html("li", {}, letter && html("b", {}, `(${letter}) `), text));

// `headingOf` gives what goes above a frequency's column.
function depthTable(result, { quantity, cautions, headingOf, withIntervals }) {
  const isAreal = "arf" in result.rows[0][0];
  const raisedBy = (cells) =>
    cautions.filter(({ flag }) => cells.every((each) => flagsOf(each).includes(flag)));
  const marks = (raised) => html("sup", {}, raised.map(({ letter }) => letter).join(""));
  const rows = result.durations.map(({ minutes }, row) => {
    const ofRow = raisedBy(result.rows[row]); // these are marked once, on the duration
    const cells = result.rows[row].map((each) =>
      html(
        "td",
        {},
        html("span", { class: "value" }, quantity.text(quantity.of(depthOf(each), minutes))),
        marks(raisedBy([each]).filter((caution) => !ofRow.includes(caution))),
        ...(withIntervals
          ? [" ", html("span", { class: "limits" }, intervalText(each, minutes, quantity))]
          : []),
      ),
    );
    const factor = isAreal && html("th", { class: "arf" }, factorText(result.rows[row], 2));
    return [html("th", { scope: "row" }, durationText(minutes), marks(ofRow)), factor, ...cells];
  });
  const table = html("table", {
    class: `depths ${withIntervals ? "with-limits" : ""} ${isAreal ? "areal" : ""}`,
  });
  return fillTable(
    table,
    ["Duration", ...(isAreal ? ["ARF"] : []), ...result.frequencies.map(headingOf)],
    rows,
  );
}

// Options for `chart`. The frequency `banded` is drawn with its confidence interval.
function curvesOf({ durations, frequencies, rows }, { quantity, nameOf, banded }) {
  const amounts = (each, minutes) =>
    [depthOf(each), each.lower_mm, each.upper_mm].map((mm) => quantity.of(mm, minutes));
  const band = (name, colour, points) => ({
    name,
    colour,
    shape: "band",
    points: points.map(([x, , low, high]) => [x, low, high]),
  });
  const line = (points) => points.map((point) => point.slice(0, 2));
  const shared = { title: `Curves of ${quantity.label}`, yLabel: quantity.label };
  if (durations.length === 1) {
    const ticks = frequencies.map((each) => [reducedVariate(each.return_period), nameOf(each)]);
    const points = rows[0].map((each, column) => [
      ticks[column][0],
      ...amounts(each, durations[0].minutes),
    ]);
    const curve = { name: durationText(durations[0].minutes), colour: BLUE, points: line(points) };
    return {
      ...shared,
      xLabel: "Frequency",
      ticks,
      series: [band("90% confidence interval", BLUE, points), curve],
    };
  }
  const series = frequencies.flatMap((frequency, column) => {
    const colour = `rgb(${colourAt(CURVE_COLOURS, (column + 0.5) / frequencies.length)})`;
    const points = durations.map(({ minutes }, row) => [
      Math.log(minutes),
      ...amounts(rows[row][column], minutes),
    ]);
    const curve = {
      name: nameOf(frequency),
      colour,
      dash: column % 2 ? "5 2" : "none",
      points: line(points),
    };
    return frequency === banded
      ? [
          { ...curve, weight: 2.6, dash: "none" },
          band("its 90% confidence interval", colour, points),
        ]
      : [curve];
  });
  const ticks = durations
    .filter(
      ({ label }) =>
        durations.length <= MARKED_DURATIONS.length || MARKED_DURATIONS.includes(label),
    )
    .map(({ minutes, label }) => [Math.log(minutes), label]);
  return { ...shared, xLabel: "Duration", isLog: true, ticks, series };
}

// Options for `chart`: annual maxima against fitted curves. Each series has its duration in `minutes`,
// its `maxima` as [year, mm], its `curve` as [return period, mm, lower, upper], and perhaps an `ownCurve`.
function maximaChart(series, quantity) {
  const plotted = (curve) =>
    curve.map(([years, ...depths]) => [
      reducedVariate(years),
      ...depths.map((mm) => quantity.of(mm)),
    ]);
  const drawn = series.flatMap(({ minutes, maxima, curve, ownCurve = [] }, index) => {
    const [colour, name] = [index < series.length - 1 ? ORANGE : BLUE, durationText(minutes)];
    // Gringorten's (1963) plotting position. A year with no depth has a rank, but no dot.
    const dots = maxima
      .toSorted((one, other) => one[1] - other[1])
      .map(([year, mm], rank) => [
        reducedVariate(1 / (1 - (rank + 0.56) / (maxima.length + 0.12))),
        quantity.of(mm),
        `${year}: ${quantity.text(quantity.of(mm))} ${quantity.unit}`,
      ]);
    const band = plotted(curve).map(([x, , low, high]) => [x, low, high]);
    return [
      { name: index ? "" : "90% confidence interval", colour, shape: "band", points: band },
      { name: `Fitted curve, ${name}`, colour, points: plotted(curve) },
      { name: "Gauge's own fit", colour: ORANGE, dash: "6 3", points: plotted(ownCurve) },
      {
        name: `${maxima.length} annual maxima`,
        colour: series.length > 1 ? colour : INK,
        shape: "dots",
        points: dots,
      },
    ];
  });
  return {
    title: "Annual maxima and fitted curves",
    xLabel: "Return period (years)",
    yLabel: `Annual maximum (${quantity.unit})`,
    ticks: [1.1, 2, 5, 10, 20, 50, 100, 200].map((years) => [reducedVariate(years), String(years)]),
    series: drawn,
  };
}
