// The site sheet's location map: the site or catchment among its nearest gauges and towns, with the whole atlas inset.

const [LOCATION_WIDTH, LOCATION_HEIGHT, INSET_SIDE] = [340, 262, 70];
const MOST_TOWN_MARKS = 12;
const [OUTSIDE, LAND, COAST] = ["#e3eaf0", "#faf8f1", "#7d8b99"];

// Fits the bounds in the middle of a box, and converts from the grid to the paper.
function paperFrame([west, south, east, north], left, top, width, height) {
  const scale = Math.min(width / (east - west), height / (north - south));
  const at = ([easting, northing]) => [
    left + width / 2 + scale * (easting - (west + east) / 2),
    top + height / 2 - scale * (northing - (south + north) / 2),
  ];
  const corner = (place) => at(place).map((each) => each.toFixed(1));
  const path = (rings) => rings.map((ring) => `M${ring.map(corner).join("L")}Z`).join("");
  return { scale, at, path };
}

function locationMap({ coast, place, catchment, nearby }) {
  const outline = catchment?.rings ?? [];
  const reachOf = (places) =>
    [0, 1].map((axis) => Math.max(...places.map((each) => Math.abs(each[axis] - place[axis]))));
  const ownM = reachOf([place, ...outline.flat()]);
  // An atlas with no gauges is framed by its towns.
  const framed = nearby.gauges.length ? nearby.gauges : nearby.towns.slice(0, 4);
  const reachM = reachOf([place, ...framed.map(({ item }) => placeOf(item))]).map(
    (metres, axis) => 1.12 * Math.max(metres, ownM[axis], 500),
  );
  const bounds = [-1, 1].flatMap((side) =>
    place.map((metres, axis) => metres + side * reachM[axis]),
  );
  const { scale, at, path } = paperFrame(
    bounds,
    INSET_SIDE,
    8,
    LOCATION_WIDTH - INSET_SIDE - 20,
    LOCATION_HEIGHT - 24,
  );
  const spots = (items) => items.map(({ item }) => ({ name: item.name, spot: at(placeOf(item)) }));
  const gauges = spots(nearby.gauges);
  const bySize = nearby.towns.toSorted((one, other) => other.item.population - one.item.population);
  const towns = townMarks(spots(bySize), [at(place), ...gauges.map(({ spot }) => spot)]);
  const pin = svg("path", {
    d: "M0 0C-3-7-7-10-7-15a7 7 0 0 1 14 0C7-10 3-7 0 0Z",
    transform: `translate(${at(place)})`,
    fill: ORANGE,
    stroke: "#fff",
  });
  return svg(
    "svg",
    {
      class: "location",
      viewBox: `0 0 ${LOCATION_WIDTH} ${LOCATION_HEIGHT}`,
      role: "img",
      "aria-label": "Location map",
    },
    svg("rect", { width: "100%", height: "100%", fill: OUTSIDE }),
    svg("path", {
      d: path(coast),
      fill: LAND,
      "fill-rule": "evenodd",
      stroke: COAST,
      "stroke-width": 0.6,
    }),
    ...gridLines(at, scale),
    svg("path", {
      d: path(outline),
      fill: ORANGE,
      "fill-opacity": 0.12,
      "fill-rule": "evenodd",
      stroke: ORANGE,
      "stroke-width": 1.4,
    }),
    ...towns,
    ...gaugeMarks(gauges),
    // A pin marks a site, or a catchment that is too small to see.
    scale * Math.max(...ownM) < 5 && pin,
    inset(coast, place),
    paperScaleBar(scale),
    svg("rect", {
      width: "100%",
      height: "100%",
      fill: "none",
      stroke: COAST,
      "stroke-width": 1.5,
    }),
  );
}

// Numbered as in the list beside the map. The nearest is drawn last, on top.
function gaugeMarks(gauges) {
  return gauges
    .map(({ spot }, index) =>
      svg(
        "g",
        { transform: `translate(${spot})` },
        svg("circle", { r: 6, fill: "#fff", stroke: INK }),
        svg("text", { y: 3, "text-anchor": "middle", "font-weight": 600 }, String(index + 1)),
      ),
    )
    .reverse();
}

// The first towns whose names find room on either side, clear of the edges, the inset and the other marks.
function townMarks(towns, spots) {
  const taken = [
    [0, 0, INSET_SIDE, 96],
    [0, LOCATION_HEIGHT - 18, 120, LOCATION_HEIGHT],
    ...spots.map(([x, y], index) => [x - 7, y - (index ? 7 : 22), x + 7, y + 7]),
  ];
  const isFree = ([left, top, right, bottom]) =>
    left > 2 &&
    top > 12 &&
    right < LOCATION_WIDTH - 34 &&
    bottom < LOCATION_HEIGHT - 2 &&
    taken.every((box) => right < box[0] || left > box[2] || bottom < box[1] || top > box[3]);
  const marks = [];
  for (const {
    name,
    spot: [x, y],
  } of towns) {
    const boxOn = (side) => {
      const ends = [x + 3 * side, x + (8 + 4.8 * name.length) * side].sort(
        (one, other) => one - other,
      );
      return [ends[0], y - 6, ends[1], y + 6];
    };
    const side = [1, -1].find((each) => isFree(boxOn(each)));
    if (!side || marks.length === MOST_TOWN_MARKS) continue;
    taken.push(boxOn(side).map((edge, index) => edge + (index < 2 ? -6 : 6)));
    marks.push(
      svg(
        "g",
        { class: "town", transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` },
        svg("rect", { x: -1.7, y: -1.7, width: 3.4, height: 3.4, fill: INK }),
        svg("text", { x: 5 * side, y: 3, "text-anchor": side > 0 ? "start" : "end" }, name),
      ),
    );
  }
  return marks;
}

function gridLines(at, scale) {
  const [stepM, origin] = [roundLength(120 / scale), at([0, 0])];
  const lines = (axis, length, sign) => {
    const ends = [0, length].map((edge) => (sign * (edge - origin[axis])) / scale / stepM);
    const first = Math.ceil(Math.min(...ends));
    return Array.from(
      { length: Math.floor(Math.max(...ends)) - first + 1 },
      (_, index) => (first + index) * stepM,
    ).map((metres) => [origin[axis] + sign * scale * metres, `${rounded(metres / 1000, 7)} km`]);
  };
  const rule = (d) => svg("path", { d, stroke: "#ccd4dc", "stroke-width": 0.5 });
  const label = (x, y, anchor, words) =>
    svg("text", { x, y, "text-anchor": anchor, class: "faint" }, words);
  return [
    ...lines(0, LOCATION_WIDTH, 1).flatMap(([x, words]) => [
      rule(`M${x} 0V${LOCATION_HEIGHT}`),
      x > INSET_SIDE && x < LOCATION_WIDTH - 75 && label(x + 2, 9, "start", words),
    ]),
    ...lines(1, LOCATION_HEIGHT, -1).flatMap(([y, words]) => [
      rule(`M0 ${y}H${LOCATION_WIDTH}`),
      y > 22 && label(LOCATION_WIDTH - 3, y - 2, "end", words),
    ]),
  ];
}

function inset(coast, place) {
  const bounds = boundsOf([place, ...coast.flat()]);
  const height = clamp(
    (INSET_SIDE * (bounds[3] - bounds[1])) / (bounds[2] - bounds[0] || 1),
    36,
    96,
  );
  const { at, path } = paperFrame(bounds, 4, 4, INSET_SIDE - 8, height - 8);
  const [cx, cy] = at(place);
  return (
    coast.length > 0 &&
    svg(
      "g",
      {},
      svg("rect", {
        x: -1,
        y: -1,
        width: INSET_SIDE + 1,
        height: height + 1,
        fill: "#fff",
        stroke: COAST,
        "stroke-width": 0.6,
      }),
      svg("path", { d: path(coast), fill: "#c3cdd7", "fill-rule": "evenodd" }),
      svg("circle", { cx, cy, r: 3, fill: ORANGE, stroke: "#fff" }),
    )
  );
}

function paperScaleBar(scale) {
  const metres = roundLength(80 / scale);
  return svg(
    "g",
    { transform: `translate(8 ${LOCATION_HEIGHT - 8})` },
    svg("path", {
      d: `M0-4V0H${metres * scale}V-4`,
      fill: "none",
      stroke: INK,
      "stroke-width": 1.2,
    }),
    svg("text", { x: metres * scale + 4, y: 0 }, lengthText(metres)),
  );
}
