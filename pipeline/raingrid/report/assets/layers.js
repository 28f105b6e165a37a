// The layers that the map can show, each drawn in classes of colour with a legend.

// Values on a grid, with a title and perhaps a note for the legend.
async function layerOf(name, options, { data, packed, model, places }) {
  if (name === "rainfall") return rainfallLayer(options, data, model, places);
  if (name === "changes") {
    return {
      values: Float32Array.from(data.changes.percent.flat(), (percent) => percent ?? NaN),
      grid: data.changes.grid,
      title: "Greatest change of any depth from the build before (%)",
      isChange: true,
    };
  }
  const { description, units } = data.map.bands[name];
  return {
    values: await unpackedArray(packed.layers[name], Float32Array),
    grid: places.grid,
    title: units === "1" ? description : `${description} (${units})`,
  };
}

function rainfallLayer(
  { row, column, quantity, nameOf, climate },
  { table, about },
  model,
  places,
) {
  const [{ minutes }, frequency] = [table.durations[row], table.frequencies[column]];
  const depthIn = (cell) =>
    climate.depth((each) => model.depth(cell, each, frequency.return_period), minutes);
  const cautions = table.flags[row][column].map((flag) => about.flag_meanings[flag] ?? flag);
  return {
    values: places.everywhere((cell) => quantity.of(depthIn(cell), minutes)),
    grid: places.grid,
    title: `${quantity.label}, ${durationText(minutes)}, ${nameOf(frequency)}`,
    note: [climateNote(climate.description, about), ...cautions.map(sentence)].join(" "),
  };
}

function classedPicture({ values, grid, title, note = "", isChange = false }) {
  const { edges, names } = classesOf(values.filter(Number.isFinite).sort(), isChange);
  const colours = [...edges, null].map((_, index) => [
    ...colourAt(isChange ? DIVERGING : SEQUENTIAL, index / Math.max(edges.length, 1)),
    255,
  ]);
  const pixels = new ImageData(grid.columns, grid.rows);
  values.forEach((value, index) => {
    if (!Number.isNaN(value))
      pixels.data.set(colours[edges.findLastIndex((edge) => value >= edge) + 1], 4 * index);
  });
  const canvas = html("canvas", { width: grid.columns, height: grid.rows });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  showLegend(title, colours, edges, names);
  byId("legend-note").textContent = note;
  return { canvas, grid };
}

// A few values get a class each. Otherwise the end classes are open, so that peaks do not wash out the rest.
function classesOf(sorted, isChange) {
  const [low, high] = [0.01, 0.99].map((share) => sorted[Math.floor(share * sorted.length)] ?? 0);
  if (isChange) {
    const rises = roundSteps(0, Math.max(-low, high, 1), 4).slice(1);
    return { edges: [...rises.map((edge) => -edge).reverse(), ...rises] };
  }
  const distinct = sorted.filter((value, index) => value !== sorted[index - 1]);
  if (distinct.length <= 8)
    return {
      edges: [...distinct.slice(1)],
      names: Array.from(distinct, (value) => rounded(value)),
    };
  return { edges: roundSteps(low, high, 12).slice(1, -1) };
}

function showLegend(title, colours, edges, names) {
  const isCrowded = 8 * edges.join(" ").length > byId("legend").clientWidth;
  const label = (index) =>
    names
      ? html("span", {}, names[index])
      : html("span", { class: "edge" }, isCrowded && index % 2 ? "" : String(edges[index] ?? ""));
  byId("legend-title").textContent = title;
  byId("legend").replaceChildren(
    ...colours.map((colour, index) =>
      html("div", { style: `background: rgb(${colour.slice(0, 3)})` }, label(index)),
    ),
  );
}
