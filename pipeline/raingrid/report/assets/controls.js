// The page's controls, and the link and browser history that hold their values and the place.

const controls = byId("controls").elements;
const LABEL_CONTROLS = ["project", "site_name", "author"];

// The time step that the reader last chose. It is kept wherever the profile and duration allow it.
let wantedStep = null;

function fillControls({ table, map, climates, storms, changes, defaults }) {
  const bands = Object.entries(map.bands).map(([name, band]) => option(name, band.description));
  controls.layer.append(html("optgroup", { label: "Parameters" }, ...bands));
  if (changes?.grid) controls.layer.append(option("changes", "Change from the build before"));
  controls.duration.append(
    ...table.durations.map(({ label, minutes }) => option(label, durationText(minutes))),
  );
  controls.frequency.append(
    ...table.frequencies.map((each) => option(each.label, periodText(each))),
  );
  for (const label of new Set(climates.choices.map(({ group }) => group))) {
    const members = climates.choices.filter(({ group }) => group === label);
    controls.climate.append(
      html("optgroup", { label }, ...members.map((each) => option(each.key, each.label))),
    );
  }
  const profiles = Object.entries(storms.profiles);
  controls.profile.append(...profiles.map(([key, { title }]) => option(key, title)));
  makeDefault(controls.duration, "1d");
  makeDefault(controls.frequency, table.preferred[0]);
  makeDefault(controls.profile, defaults.profile);
  for (const radio of controls.units) radio.defaultChecked = radio.value === defaults.units;
}

// Falls back on the last option, if the value is not on offer.
function makeDefault(select, value) {
  const options = [...select];
  (options.find((each) => each.value === value) ?? options.at(-1)).defaultSelected = true;
}

function chosenOptions({ climates }) {
  const [units, byAep] = [controls.units.value, controls.rarity.value === "aep"];
  const labels = LABEL_CONTROLS.map((name) => [
    name,
    controls[name].value.trim().replace(/\s+/g, " "),
  ]);
  return {
    row: controls.duration.selectedIndex,
    column: controls.frequency.selectedIndex,
    units,
    byAep,
    quantity: quantityOf(controls.quantity.value, units),
    nameOf: byAep ? (each) => `${aepText(each)} AEP` : periodText,
    climate: new Climate(climates.choices[controls.climate.selectedIndex], climates),
    labels: Object.fromEntries(labels.filter(([, text]) => text)),
  };
}

// Offers the time steps that suit the chosen profile and duration.
function offerSteps({ profiles }) {
  const steps = profiles[controls.profile.value].steps[controls.duration.selectedIndex];
  const offeredMin = steps?.offered_min ?? [];
  controls.step.replaceChildren(...offeredMin.map((each) => option(each, durationText(each))));
  controls.step.disabled = !steps;
  if (steps) makeDefault(controls.step, String(steps.default_min));
  if (offeredMin.includes(Number(wantedStep))) controls.step.value = wantedStep;
}

function isDefault(control) {
  if (control.type === "text") return !control.value;
  if (!control.matches("select")) return control.defaultChecked || !control.checked;
  const standard = [...control].find((each) => each.defaultSelected) ?? control[0];
  return !standard || standard.selected;
}

// The base map is no part of the form, so that a link cannot make a page request anything.
function linkTo({ place, catchment }) {
  const changed = [...controls]
    .filter((each) => each.name && !isDefault(each))
    .map(({ name, value }) => [name, value]);
  const where = catchment ? ["catchment", catchment.id] : ["at", place.join()];
  return `#${new URLSearchParams([where, ...changed])}`.replaceAll("%2C", ",");
}

// Puts the view in the address bar. A new view is one that Back can return from.
function recordView(subject, { isSheet, isNew }) {
  try {
    history[isNew ? "pushState" : "replaceState"]({ isSheet }, "", linkTo(subject));
  } catch {
    // Browsers refuse this in a sandboxed frame, or if it comes too often. Copy link still works.
  }
}

async function copyLink(subject) {
  const link = location.href.split("#")[0] + linkTo(subject);
  const isCopied = await navigator.clipboard?.writeText(link).then(
    () => true,
    () => false,
  );
  if (!isCopied) return prompt("Copy this link", link);
  byId("copy-link").textContent = "Link copied";
  setTimeout(() => (byId("copy-link").textContent = "Copy link"), 3000);
}

// Sets the controls as a link has them, and returns a notice of anything that the page lacks.
function followLink(link, storms) {
  byId("controls").reset();
  for (const control of controls) {
    const value = link.get(control.name);
    if (value === null) continue;
    if (control.type === "text") control.value = value.slice(0, control.maxLength);
    else if (control.matches("input")) control.checked ||= control.value === value;
    else if ([...control].some((offered) => offered.value === value)) control.value = value;
  }
  wantedStep = link.get("step");
  offerSteps(storms);
  const followed = new FormData(byId("controls"));
  const lacking = [...link]
    .filter(([name, value]) => !["at", "catchment"].includes(name) && followed.get(name) !== value)
    .map(([name, value]) => {
      const instead = controls.namedItem(name)?.selectedOptions?.[0]?.text;
      return `${name}=${value}${instead ? ` (it shows ${instead})` : ""}`;
    });
  if (!lacking.length) return "";
  return `The link asks for what this page does not offer: ${lacking.join("; ")}. The command raingrid point takes other durations, frequencies and climates.`;
}
