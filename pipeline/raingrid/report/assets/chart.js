// Charts of lines, dots, bands and bars, and the colours that they share with the map.

// Each runs from light to dark or through white, so that colour-blind readers and grey printers can follow it.
const SEQUENTIAL = [
  "#fbfad0",
  "#d5edb4",
  "#94d4b6",
  "#4fb8c0",
  "#2a8fbd",
  "#2660a6",
  "#27348b",
  "#131a52",
];
const CURVE_COLOURS = ["#8cc152", "#1fa187", "#1f77c4", "#35298f", "#a0175b"];
const DIVERGING = ["#d55e00", "#f7f7f7", "#0072b2"];
const [INK, BLUE, ORANGE] = ["#16212e", "#1c64a8", "#d9480f"];

function colourAt(ramp, share) {
  const axis = ramp.map((_, index) => index / (ramp.length - 1));
  return [1, 3, 5].map((at) =>
    Math.round(
      interpolate(
        share,
        axis,
        ramp.map((hex) => parseInt(hex.slice(at, at + 2), 16)),
      ),
    ),
  );
}

// About `count` round numbers that span the range.
function roundSteps(low, high, count) {
  const rough = (high - low || Math.abs(high) || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((each) => each * power >= rough);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

// Where an axis starts and ends, its levels, and its scale. A logarithmic one has levels 1, 2, 5, 10 and so on.
function verticalAxis(values, isLog, range) {
  if (!isLog || !values.length) {
    const levels = roundSteps(...(range ?? [0, Math.max(0, ...values)]), 5);
    return { low: levels[0], high: levels.at(-1), levels, scaled: Number };
  }
  const [low, high, levels] = [Math.min(...values) / 1.1, Math.max(...values) * 1.1, []];
  for (let level = roundLength(high); level >= low; level = roundLength(0.6 * level))
    levels.unshift(level);
  return { low, high, levels, scaled: Math.log };
}

// `ticks` are [x, text]. A series has a colour, perhaps a name, and points that suit its shape:
// [x, y] for a line, [x, y, hint] for dots, [x, low, high] for a band and [x, y, hint, end] for bars.
// The vertical axis starts at zero, unless it is logarithmic or has a `yRange` of [low, high].
function chart({
  title,
  xLabel,
  yLabel,
  ticks,
  series,
  width,
  height = 300,
  isLog = false,
  yRange,
}) {
  const shown = series
    .map((each) => ({ ...each, points: each.points.filter(([, y]) => Number.isFinite(y)) }))
    .filter((each) => each.points.length);
  const xs = [...shown.flatMap((each) => each.points), ...ticks].map(([x]) => x);
  const ys = shown.flatMap(({ shape, points }) =>
    points.flatMap((point) => point.slice(1, shape === "band" ? 3 : 2)),
  );
  const { low, high, levels, scaled } = verticalAxis(ys, isLog, yRange);
  const [left, right, top, bottom] = [54, width - 22, 10, height - 38];
  const share = (value, from, to) => (value - from) / (to - from || 1);
  const [least, most] = [Math.min(...xs), Math.max(...xs)];
  const across = (x) => left + (right - left) * share(x, least, most);
  const down = (y) => bottom - (bottom - top) * share(scaled(y), scaled(low), scaled(high));
  const text = (x, y, anchor, words, more) =>
    svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const levelText = (level) =>
    level && levels[1] - levels[0] < 0.001 ? level.toExponential() : rounded(level);
  const rule = (d) => svg("path", { d, class: "rule" });

  const plot = svg("svg", {
    class: "chart",
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": title,
  });
  for (const level of levels) {
    plot.append(
      rule(`M${left} ${down(level)}H${right}`),
      text(left - 6, down(level) + 4, "end", levelText(level)),
    );
  }
  plot.append(rule(`M${left} ${top}H${right}V${bottom}H${left}Z`));
  let free = 0;
  for (const [x, words] of ticks) {
    if (across(x) - 3.4 * words.length < free) continue;
    plot.append(
      rule(`M${across(x)} ${top}V${bottom}`),
      text(across(x), bottom + 15, "middle", words),
    );
    free = across(x) + 3.4 * words.length + 5;
  }
  plot.append(
    text((left + right) / 2, height - 5, "middle", xLabel, { class: "axis" }),
    text(-(top + bottom) / 2, 11, "middle", yLabel, { class: "axis", transform: "rotate(-90)" }),
    ...shown.flatMap((each) => marksOf(each, across, down)),
  );
  const key = shown
    .filter((each) => each.name)
    .map((each) => html("span", {}, sampleOf(each), each.name));
  return html("figure", {}, plot, html("figcaption", { class: "key" }, ...key));
}

function marksOf({ points, colour, shape = "line", dash = "none", weight = 1.6 }, across, down) {
  const path = (corners) => "M" + corners.map(([x, y]) => `${across(x)} ${down(y)}`).join("L");
  const hinted = (tag, attributes, hint) =>
    svg(tag, { fill: colour, ...attributes }, hint && svg("title", {}, hint));
  if (shape === "band") {
    const upper = points.map(([x, , high]) => [x, high]).reverse();
    return [svg("path", { d: path([...points, ...upper]), fill: colour, opacity: 0.16 })];
  }
  if (shape === "bars") {
    const edge = points.length <= 100 ? "#fff" : "none";
    return points.map(([x, y, hint, end]) =>
      hinted(
        "path",
        {
          d: path([
            [x, 0],
            [x, y],
            [end, y],
            [end, 0],
          ]),
          stroke: edge,
        },
        hint,
      ),
    );
  }
  if (shape === "dots" || points.length === 1) {
    return points.map(([x, y, hint]) =>
      hinted("circle", { cx: across(x), cy: down(y), r: 3 }, hint),
    );
  }
  return [
    svg("path", {
      d: path(points),
      fill: "none",
      stroke: colour,
      "stroke-width": weight,
      "stroke-dasharray": dash,
    }),
  ];
}

function sampleOf(series) {
  const samples = {
    band: [
      [0, 0, 10],
      [18, 0, 10],
    ],
    dots: [[9, 5]],
  };
  const points =
    samples[series.shape] ??
    (series.points.length === 1
      ? samples.dots
      : [
          [0, 5],
          [18, 5],
        ]);
  return svg("svg", { width: 18, height: 10 }, ...marksOf({ ...series, points }, Number, Number));
}

// As wide as the element that is to hold it.
function drawChart(holder, options) {
  holder.replaceChildren(chart({ width: Math.max(holder.clientWidth, 280), ...options }));
}
