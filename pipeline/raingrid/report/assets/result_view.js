// The panel that shows a result: its headline, then a table, curves or a design storm.

// `shown` is what main.js has worked out: the result, the place or catchment, and the controls' values.
function showResult(shown, data) {
  const { result, quantity, row, column, nameOf } = shown;
  const [each, { minutes }] = [result.rows[row][column], result.durations[row]];
  const interval = intervalText(each, minutes, quantity, " to ");
  const name = `${durationText(minutes)}, ${nameOf(result.frequencies[column])}`;
  const amount = `${quantity.text(quantity.of(depthOf(each), minutes))} ${quantity.unit}`;
  byId("headline-name").textContent = name;
  byId("headline").textContent = amount;
  byId("to-answer").textContent = `${name}: ${amount} ↓`;
  byId("headline-limits").textContent = interval
    ? `90% confidence interval ${interval}`
    : "No confidence interval";
  byId("headline-arf").textContent =
    "arf" in each ? `Areal reduction factor ${factorText([each], 3)}` : "";
  byId("climate-note").textContent = climateNote(each.climate, data.about);
  byId("headline-cautions").textContent = cautionsOf({ rows: [[each]] }, data.about.flag_meanings)
    .map(({ text }) => text)
    .join(" ");
  showSubject(shown, data.about);
  const view = controls.view.value;
  for (const pane of document.querySelectorAll("[data-view]"))
    pane.hidden = pane.dataset.view !== view;
  const show = { table: showTable, curves: showCurves, storm: showStorm }[view];
  byId("cautions").replaceChildren(...cautionItems(show(shown, data)));
}

function showSubject({ place, name, catchment, lonlat, result }, about) {
  const [title, ...details] = catchment
    ? [
        `Catchment ${catchment.id}`,
        areaText(result),
        `Areal reduction: ${arealReductionText(result, about)}`,
      ]
    : [name, lonlat && degreesText(lonlat), !about.site && metresText(place)].filter(Boolean);
  byId("subject").textContent = title;
  byId("position").textContent = details.join(" · ");
}

// Each view gives the cautions that go with it.
function showTable({ result, quantity, row, column, nameOf, catchment }, { about }) {
  const cautions = cautionsOf(result, about.flag_meanings);
  controls.limits.disabled = !hasIntervals(result);
  const withIntervals = controls.limits.checked && hasIntervals(result);
  // On two lines, so that the columns stay narrow.
  function headingOf(frequency) {
    const [number, ...words] = nameOf(frequency)
      .replace(/^ARI (.*)/, "$1 ARI")
      .split(/\s/);
    return html("span", {}, number, " ", html("small", {}, words.join(" ")));
  }
  const table = depthTable(result, { quantity, cautions, withIntervals, headingOf });
  const cells = [...table.tBodies[0].rows].map((each) => [...each.querySelectorAll("td")]);
  cells[row][column].classList.add("chosen");
  table.onclick = ({ target }) => {
    const cell = target.closest("td");
    if (!cell) return;
    controls.duration.selectedIndex = cell.parentNode.sectionRowIndex;
    controls.frequency.selectedIndex = cells[cell.parentNode.sectionRowIndex].indexOf(cell);
    controls.duration.dispatchEvent(new Event("change", { bubbles: true }));
  };
  byId("table-title").textContent = `${quantity.label}${catchment ? " over the catchment" : ""}`;
  table.setAttribute("aria-labelledby", "table-title");
  byId("depths").replaceChildren(table);
  showWholeColumns(table, result.frequencies.length, column);
  return cautions;
}

// The first frequency on show. It is kept, so that a click on a cell does not move the table.
let firstColumn = 0;

// Shows as many whole columns as fit, the wanted one among them, and buttons that lead to the rest.
// A column that was partly hidden could be misread, as 0.963 for 963.
function showWholeColumns(table, count, wanted) {
  const columns = [...table.rows].map((row) => [...row.cells].slice(-count));
  const showFrom = (first, size) =>
    columns.forEach((cells) =>
      cells.forEach((cell, at) => (cell.hidden = at < first || at >= first + size)),
    );
  let [first, size] = [0, count + 1];
  do {
    size--;
    first = clamp(clamp(firstColumn, wanted - size + 1, wanted), 0, count - size);
    showFrom(first, size);
  } while (size > 1 && table.offsetWidth > table.parentNode.clientWidth);
  firstColumn = first;
  const rarer = count - first - size;
  // The next column that is hidden becomes the last on show, or the first.
  const offer = (id, text, hidden, next, from) => {
    const onclick = () => {
      firstColumn = from;
      showWholeColumns(table, count, next);
    };
    Object.assign(byId(id), { textContent: text, disabled: !hidden, onclick });
  };
  offer("commoner", `← ${first} more frequent`, first, first - 1, 0);
  offer("rarer", `${rarer} rarer →`, rarer, first + size, first + size);
  byId("more-columns").hidden = size === count;
}

function showCurves({ result, quantity, column, nameOf }, { about }) {
  byId("curves-title").textContent = quantity.unit.endsWith("/h")
    ? "Intensity-duration-frequency (IDF) curves"
    : "Depth-duration-frequency (DDF) curves";
  const banded = result.frequencies[column];
  const drawn = withPreferredFrequencies(result, banded);
  drawChart(byId("curves"), { ...curvesOf(drawn, { quantity, nameOf, banded }), height: 440 });
  return cautionsOf(drawn, about.flag_meanings).map((caution) => ({ ...caution, letter: "" }));
}
