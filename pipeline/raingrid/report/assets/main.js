// Unpacks the data, and joins the controls to the views.

const packed = JSON.parse(byId("packed").textContent);
const data = await unpacked(packed.data).json();
const { about, table, record } = data;
const { grid } = data.map;
const coast = await unpacked(packed.coast).json();
const model = loadModel(data.model);
const parameters = await unpackedArrays(packed.layers, Float32Array, data.needs);
const places = new Places(grid, parameters, data.is_bilinear);
const annualRain =
  packed.layers.saar &&
  new Places(grid, await unpackedArrays(packed.layers, Float32Array, ["saar"]));
const projection = data.map.projection && new Projection(data.map.projection);
const catchmentRows = packed.catchment_rows && (await unpackedRecords(packed.catchment_rows));
const catchments = data.catchments.filter(({ centre }) => centre);
const towns = await unpackedRecords(packed.towns);
const gauges = (await unpackedRecords(packed.gauges)).map((gauge, index) => ({ ...gauge, index }));
const mappedGauges = gauges.filter((gauge) => gauge.use === "depths");
// The page of one site has no map.
const atlasMap = about.site
  ? null
  : new AtlasMap({
      grid,
      coast,
      projection,
      towns: towns.filter((town) => places.around(placeOf(town)).length),
      gauges: mappedGauges,
      catchments: data.catchments,
      choose,
    });
const extraFlags = grid.cell_m === about.cell_m ? [] : ["coarsened"];
about.flag_meanings.coarsened =
  "from the report's coarsened grid, and so approximate; take design values from the commands";

const nextTask = () => new Promise((resolve) => setTimeout(resolve, 20));
const isSheetOpen = () => !byId("preview").hidden;
const catchmentChoice = (catchment) => ({ catchment, place: catchment.centre });
const gaugeChoice = (gauge) => ({ name: gaugeName(gauge), place: placeOf(gauge).map(Math.round) });
const townChoice = (town) => ({ name: townName(town), place: placeOf(town) });
const placedGauges = gauges.filter((gauge) => gauge.easting !== null);

// A `place`, with perhaps the `name` of a town or gauge there, or the `catchment` whose centre it is.
let subject = null;
// The subject with its result and the values of the controls; null if it has no value.
let shown = null;
let paintedKey = "";

async function paintMap() {
  const key = ["layer", "duration", "frequency", "quantity", "units", "rarity", "climate"]
    .map((name) => controls[name].value)
    .join();
  if (!atlasMap || key === paintedKey) return;
  paintedKey = key;
  await nextTask(); // the result shows first, as a large map takes longer
  if (key !== paintedKey) return;
  const sources = { data, packed, model, places };
  const layer = await layerOf(controls.layer.value, chosenOptions(data), sources);
  if (key === paintedKey) atlasMap.paint(layer);
}

// The reader has chosen a site. A run of arrow keys is one step in the history.
function choose(choice) {
  const isNew = !(choice.isStep && subject?.isStep);
  controls.site_name.value = byId("link-notice").textContent = "";
  show(choice);
  recordView(subject, { isSheet: false, isNew });
}

// A site that was searched for is also brought close.
function chooseFound(choice) {
  atlasMap.zoomTo(choice);
  choose(choice);
}

function show(choice) {
  subject = choice;
  atlasMap?.mark(choice.place, choice.catchment);
  update();
}

// The last site stays marked, so that the arrow keys go on from it.
function refuse(reason) {
  shown = null;
  byId("answer").hidden = byId("to-answer").hidden = true;
  byId("status").textContent = byId("no-result").textContent = reason;
}

function resultFor({ place, catchment }, climate) {
  if (catchment) {
    const own = catchmentRows.filter((row) => row.catchment_id === catchment.id);
    return catchmentResult(table, climate, own);
  }
  const used = places.around(place);
  const named = about.site && {
    site_id: about.site.name,
    lon: about.site.lon,
    lat: about.site.lat,
  };
  const columns = { ...named, easting: place[0], northing: place[1] };
  return used.length ? siteResult(model, table, climate, columns, used, extraFlags) : null;
}

// The annual rainfall, which sets a British storm's design wetness. The page lacks a catchment's.
function saarAt({ place, catchment }) {
  if (catchment || !annualRain) return NaN;
  return geometricMean(annualRain.around(place), (cell) => cell("saar"));
}

function update() {
  const options = chosenOptions(data);
  table.frequencies.forEach(
    (each, index) => (controls.frequency[index].text = options.nameOf(each)),
  );
  if (record) showRecord(record, about, options.units);
  if (!subject) return;
  const result = resultFor(subject, options.climate);
  if (!result) return refuse(noValueText(subject.name ?? metresText(subject.place).toLowerCase()));
  const lonlat = about.site
    ? [about.site.lon, about.site.lat]
    : projection?.toDegrees(subject.place);
  shown = { ...subject, ...options, result, lonlat, saarMm: saarAt(subject) };
  byId("status").textContent = byId("no-result").textContent = "";
  byId("answer").hidden = byId("to-answer").hidden = false;
  if (atlasMap) showNearby(shown);
  showResult(shown, data);
}

function showNearby({ place, catchment }) {
  const [nearest] = nearestTo(mappedGauges, place, 1);
  const around = catchment ? [] : atlasMap.catchmentsAt(place).slice(0, 3);
  const near = nearText(nearestTo(towns, place, NEAREST_TOWNS));
  setChildren(byId("nearby"), [
    near && html("span", {}, near),
    nearest
      ? linkButton(`Nearest gauge: ${gaugeName(nearest.item)}, ${kmText(nearest.metres)}`, () =>
          openGauge(nearest.item),
        )
      : html("span", {}, "No gauges"),
    ...around.map((each) =>
      linkButton(`In catchment ${each.id}`, () => chooseFound(catchmentChoice(each))),
    ),
  ]);
}

function layOutSheet() {
  const result = withPreferredFrequencies(shown.result, table.frequencies[shown.column]);
  const site = { ...shown, result, command: sheetCommand({ ...shown, result }, data) };
  const atlas = { about, coast, gauges: mappedGauges, towns, record };
  byId("sheet").replaceChildren(...siteSheet(site, atlas));
}

function showSheet(isOpen) {
  if (isOpen) layOutSheet();
  if (isOpen === isSheetOpen()) return;
  [byId("report").hidden, byId("preview").hidden] = [isOpen, !isOpen];
  if (!isOpen) update(); // what was drawn while hidden could not be measured
  scrollTo(0, 0);
  byId(isOpen ? "print" : "open-sheet").focus();
}

function toggleSheet(isSheet) {
  showSheet(isSheet);
  recordView(subject, { isSheet, isNew: true });
}

function firstChoice() {
  if (about.site) return { name: about.site.name, place: placeOf(about.site) };
  const withValue = mappedGauges.filter((gauge) => places.around(placeOf(gauge)).length);
  const [nearest] = nearestTo(withValue, atlasMap.view.centre, 1);
  // A grid that matches a flood model's may hold no gauge.
  return nearest ? gaugeChoice(nearest.item) : { place: places.example() };
}

// A link holds only the position, so this finds the name that went with it.
function choiceAt(place) {
  const isThere = (choice) => distanceM(choice.place, place) < 1e-3;
  const named = about.site
    ? [firstChoice()]
    : [...towns.map(townChoice), ...placedGauges.map(gaugeChoice)];
  return named.find(isThere) ?? { place };
}

// The site that a link names, or null if this atlas has no such site.
function linkedChoice(link) {
  if (link.has("catchment")) {
    const catchment = catchments.find(({ id }) => id === link.get("catchment"));
    return catchment ? catchmentChoice(catchment) : null;
  }
  if (!link.has("at")) return firstChoice();
  const place = link
    .get("at")
    .split(",")
    .map((text) => Number(text || NaN));
  if (place.length !== 2 || !place.every(Number.isFinite)) return null;
  return about.site && distanceM(place, placeOf(about.site)) > 1 ? null : choiceAt(place);
}

// Shows what the address says: on loading, on Back or Forward, and for a new link.
function openLink() {
  // A link from outside has no state, and leaves the sheet open if it is.
  const wantsSheet = history.state?.isSheet ?? isSheetOpen();
  const hash = location.hash.slice(1);
  const section = hash.includes("=") ? null : byId(hash || "report");
  if (!(section && subject)) {
    const link = new URLSearchParams(section ? "" : hash);
    byId("link-notice").textContent = followLink(link, data.storms);
    const choice = linkedChoice(link);
    if (choice?.catchment) atlasMap.zoomTo(choice);
    if (choice) show(choice);
    else {
      subject = about.site ? firstChoice() : null;
      atlasMap?.mark(null);
      const name = link.has("catchment")
        ? `catchment ${link.get("catchment")}`
        : `place ${link.get("at")}`;
      refuse(`This page has no ${name}, which the link asks for.`);
    }
  }
  // If the link was not followed in full, its notice must be seen, also after a reload.
  const isFollowed = Boolean(shown) && !byId("link-notice").textContent;
  showSheet(wantsSheet && isFollowed);
  if (isFollowed) recordView(subject, { isSheet: isSheetOpen() });
  if (hash) section?.scrollIntoView();
  return paintMap();
}

function changeOption({ target }) {
  if (target.form !== byId("controls")) return;
  if (target === controls.step) wantedStep = target.value;
  if (target === controls.duration || target === controls.profile) offerSteps(data.storms);
  byId("link-notice").textContent = "";
  update();
  if (isSheetOpen()) layOutSheet();
  if (subject) recordView(subject, { isSheet: isSheetOpen() });
  paintMap();
}

if (atlasMap) {
  new Search({
    places,
    projection,
    towns,
    refuse,
    choose: chooseFound,
    example: firstChoice().place,
    named: [
      ...catchments.map((each) => ({
        name: each.id,
        kind: "Catchment",
        choice: catchmentChoice(each),
      })),
      ...towns.map((town) => ({ ...town, kind: "Town", choice: townChoice(town) })),
      ...placedGauges.map((gauge) => ({
        name: gaugeName(gauge),
        id: gauge.station_id,
        kind: "Gauge",
        choice: gaugeChoice(gauge),
      })),
    ],
  });
}
fillControls(data);
document.onchange = byId("preview").oninput = changeOption;
byId("download").onclick = () => downloadCsv(shown.result.rows.flat(), shown, "rainfall");
byId("to-answer").onclick = () => byId("results").scrollIntoView({ behavior: "smooth" });
byId("copy-link").onclick = () => copyLink(subject);
byId("open-sheet").onclick = () => toggleSheet(true);
byId("close-sheet").onclick = () => toggleSheet(false);
byId("print").onclick = () => print();
// The address holds the site and the options, so a link to a section must not replace it.
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.onclick = (event) => {
    event.preventDefault();
    Object.assign(byId(link.hash.slice(1)), { tabIndex: -1 }).focus({ preventScroll: true });
    document.activeElement.scrollIntoView();
  };
}
// However the reader prints, what comes out is the sheet of the place on show.
onbeforeprint = () => (shown ? layOutSheet() : byId("sheet").replaceChildren());
onpopstate = openLink;
let drawnWidth = innerWidth;
onresize = () => {
  if (shown && innerWidth !== drawnWidth) showResult(shown, data);
  drawnWidth = innerWidth;
};
await openLink();

// The map is drawn before the long lists below it are unpacked.
await nextTask();
const findings = await unpackedRecords(packed.findings);
const gaugeCard =
  byId("gauge-card") &&
  new GaugeCard({
    model,
    places,
    findings,
    described: data.maxima,
    maxima: await unpackedArrays(packed.maxima, Int32Array),
  });

function openGauge(gauge) {
  gaugeCard.show(gauge);
  byId("gauge-title").focus();
  byId("gauge-card").scrollIntoView({ block: "nearest" });
}

if (gaugeCard)
  gaugeCard.show(nearestTo(mappedGauges, firstChoice().place, 1)[0]?.item ?? gauges[0]);
if (byId("gauge-list")) listGauges(gauges, openGauge);
if (byId("finding-list")) listFindings(findings, gauges, gaugeCard && openGauge);
if (data.evidence.length) showEvidence(byId("evidence-figures"), data.evidence);
for (const holder of document.querySelectorAll("[data-variogram]")) {
  drawVariogram(holder, holder.dataset.variogram, data.surfaces[holder.dataset.variogram]);
}
byId("loading").remove();
