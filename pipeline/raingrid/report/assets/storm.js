// Design storms: the page's copy of the profiles in atlas/, and the pane that shows the hyetograph.
// A `profile` is one of those that page_data.py describes.

const isNested = (profile) => !profile.cumulative;
const rises = (totals) => totals.slice(1).map((total, step) => total - totals[step]);

// `cumulative` is the share of the depth that has fallen by each of many even times. A table of a
// fixed length, `table_min`, is not squeezed: a shorter storm takes the part around its peak.
function tabulatedStorm(profile, totalMm, minutes, steps) {
  const { cumulative, table_min: tableMin = minutes, peak_min: peakMin = 0 } = profile;
  const times = cumulative.map((_, index) => (tableMin * index) / (cumulative.length - 1));
  const startMin = clamp(peakMin - minutes / 2, 0, tableMin - minutes);
  const shares = Array.from({ length: steps + 1 }, (_, step) =>
    interpolate(startMin + (minutes * step) / steps, times, cumulative),
  );
  const [shortest, longest] = profile.duration_range_min;
  return {
    depths: rises(shares).map((rise) => (totalMm * rise) / (shares.at(-1) - shares[0])),
    flags: minutes < shortest || minutes > longest ? ["profile_duration"] : [],
  };
}

// The storm's wettest hour, or quarter if that is shorter, if the atlas's depth for it differs much.
function unlikePeak(depths, stepMin, depthAt, { shortest_min, peak_tolerance }) {
  const wantedMin = Math.max(Math.min(60, (depths.length * stepMin) / 4), shortest_min);
  const steps = Math.ceil(wantedMin / stepMin - 1e-9);
  if (steps >= depths.length) return null;
  const totalFrom = (first) => depths.slice(first, first + steps).reduce((sum, mm) => sum + mm);
  const [stormMm, atlasMm] = [
    Math.max(...depths.map((_, first) => totalFrom(first))),
    depthAt(steps * stepMin),
  ];
  const isUnlike = Math.min(stormMm / atlasMm, atlasMm / stormMm) < peak_tolerance;
  return isUnlike ? { minutes: steps * stepMin, stormMm, atlasMm } : null;
}

// Euler's Type II: the blocks rise to the peak at `share` of the storm, and then fall.
function eulerBlocks(innerMm, share) {
  const blocks = rises([0, ...innerMm]);
  const rising = Math.floor(share * blocks.length + 1e-9) + 1;
  return [...blocks.slice(0, rising).reverse(), ...blocks.slice(rising)];
}

// The storm grows outwards from its peak, and each step adds the rise in design depth.
function nestedBlocks(innerMm, peakPosition) {
  const stepsBeforePeak = (steps) => Math.max(Math.ceil(peakPosition * steps), 1) - 1;
  const depths = [];
  rises([0, ...innerMm]).forEach((block, placed) => {
    if (stepsBeforePeak(placed + 1) > stepsBeforePeak(placed)) depths.unshift(block);
    else depths.push(block);
  });
  return depths;
}

// `depthAt` and `flagsAt` take any duration from `shortestMin` up.
function nestedStorm(
  { peak_position, is_euler },
  { depthAt, flagsAt },
  stepMin,
  steps,
  shortestMin,
) {
  const innerMin = Array.from({ length: steps }, (_, step) => (step + 1) * stepMin);
  const knownMin = innerMin.map((minutes) => Math.max(minutes, shortestMin));
  const knownMm = knownMin.map((minutes) => depthAt(minutes));
  const cappedMm = knownMm.map((_, step) => Math.min(...knownMm.slice(step)));
  const innerMm = cappedMm.map((mm, step) => (mm * innerMin[step]) / knownMin[step]);
  const flags = knownMin.flatMap((minutes) => flagsAt(minutes));
  if (stepMin < shortestMin) flags.push("flat_peak");
  if (knownMm.some((mm, step) => mm > 1.00001 * cappedMm[step])) flags.push("inner_depth_capped");
  return { depths: (is_euler ? eulerBlocks : nestedBlocks)(innerMm, peak_position), flags };
}

// One row a time step, with the columns of `raingrid storm`; and its peak, if unlike the atlas's.
function designStorm(shown, profile, stepMin, storms) {
  const { result, row, column, climate, saarMm } = shown;
  const design = result.rows[row][column];
  const steps = result.durations[row].minutes / stepMin;
  const curve = {
    depthAt: (minutes) => result.depthAt(minutes, result.frequencies[column].return_period),
    // The page holds the model's flags for the build's durations, and for a single step.
    flagsAt: (minutes) => [
      ...(result.flags[result.durations.findIndex((each) => each.minutes === minutes)]?.[column] ??
        (minutes === Math.max(stepMin, storms.shortest_min)
          ? storms.peak_flags[stepMin][column]
          : [])),
      ...result.placeFlagsAt(minutes),
    ],
  };
  const { depths, flags } = isNested(profile)
    ? nestedStorm(profile, curve, stepMin, steps, storms.shortest_min)
    : tabulatedStorm(profile, depthOf(design), steps * stepMin, steps);
  const { saar_mm: tableMm, ucwi } = profile.wetness ?? {};
  if (ucwi && (saarMm < tableMm[0] || saarMm > tableMm.at(-1))) flags.push("ucwi_outside_table");
  const peak = !isNested(profile) && unlikePeak(depths, stepMin, curve.depthAt, storms);
  if (peak) flags.push("peak_unlike_atlas");

  const copied = (...names) =>
    Object.fromEntries(names.filter((name) => name in design).map((name) => [name, design[name]]));
  const event = `${design.duration}_${result.frequencies[column].label}`;
  const rows = depths.map((depth, step) => ({
    storm: shown.catchment ? `${shown.catchment.id}_${event}` : event,
    ...copied(
      "site_id",
      "lon",
      "lat",
      "easting",
      "northing",
      "catchment_id",
      "area_km2",
      "duration",
    ),
    ...copied("return_period", "recurrence_interval"),
    profile: profile.name,
    start_min: step * stepMin,
    end_min: (step + 1) * stepMin,
    depth_mm: depth,
    intensity_mm_h: (depth * 60) / stepMin,
    total_mm: depthOf(design),
    arf: design.arf ?? 1,
    ...copied("climate_factor"),
    design_ucwi: ucwi ? Number(interpolate(saarMm, tableMm, ucwi).toFixed(1)) : NaN,
    ...copied("warming_c", "climate"),
    series: [placeLabel(shown), event, profile.label, climate.fileLabel].join("_"),
    ...copied("arf_formula"),
    flags: [...new Set([...flagsOf(design), ...flags])].join(";"),
  }));
  return { rows, peak };
}

// Draws the pane, and returns the cautions that go with it.
function showStorm(shown, data) {
  const { result, quantity, row, column, units } = shown;
  const key = controls.profile.value;
  const profile = data.storms.profiles[key];
  const stepMin = Number(controls.step.value);
  const hasDepth = !Number.isNaN(depthOf(result.rows[row][column]));
  const obstacle = hasDepth
    ? stormObstacle(shown, profile)
    : "There is no depth for this duration, and so no storm.";
  byId("storm-export").hidden = !(hasDepth && stepMin);
  byId("storm-command").textContent = stormCommand(shown, key, stepMin, data);
  byId("download-storm").disabled = Boolean(obstacle);
  byId("storm-peak").textContent = "";
  if (obstacle) {
    byId("storm").replaceChildren(html("p", { class: "notice" }, obstacle));
    return [];
  }
  const { rows, peak } = designStorm(shown, profile, stepMin, data.storms);
  drawChart(byId("storm"), { ...hyetographOf(rows, quantity), height: 380 });
  if (peak) byId("storm-peak").textContent = peakText(peak, quantityOf("depth", units));
  const details = [
    result.durations[row].label,
    result.frequencies[column].label,
    key,
    `${stepMin}min`,
  ];
  byId("download-storm").onclick = () => downloadCsv(rows, shown, "storm", details);
  return cautionsOf({ rows: [rows] }, data.about.flag_meanings);
}

function peakText({ minutes, stormMm, atlasMm }, depth) {
  const [storm, atlas] = [stormMm, atlasMm].map(
    (mm) => `${depth.text(depth.of(mm))} ${depth.unit}`,
  );
  return `This storm's wettest ${durationText(minutes)} holds ${storm}, but the design depth for that duration is ${atlas}. The alternating-block profile holds the design depth at every duration.`;
}

// Why the page cannot draw this storm, if it cannot.
function stormObstacle({ result, row, catchment }, profile) {
  const { minutes } = result.durations[row];
  if (minutes > profile.table_min) {
    return `This profile lasts at most ${durationText(profile.table_min)}. Choose a shorter duration, or another profile.`;
  }
  if (!profile.steps[row]) {
    return isNested(profile)
      ? "This profile is made of the depths of shorter durations, and the atlas has none that fit."
      : "No round time step divides this duration, so this storm needs the command raingrid storm.";
  }
  if (isNested(profile) && catchment) {
    return "Over a catchment, this profile needs depths that the page does not hold. The command below gives it.";
  }
  return "";
}

function timeUnit(minutes) {
  if (minutes > 4 * DAY_MIN) return ["days", DAY_MIN];
  return minutes > 180 ? ["hours", 60] : ["minutes", 1];
}

// Options for `chart`.
function hyetographOf(rows, quantity) {
  const [minutes, stepMin] = [rows.at(-1).end_min, rows[0].end_min];
  const [unit, unitMin] = timeUnit(minutes);
  const ticks = roundSteps(0, minutes / unitMin, 12).filter((time) => time * unitMin < minutes);
  const points = rows.map(({ start_min, end_min, depth_mm }) => {
    const amount = quantity.of(depth_mm, stepMin);
    const hint = `${start_min} to ${end_min} min: ${quantity.text(amount)} ${quantity.unit}`;
    return [start_min, amount, hint, end_min];
  });
  return {
    title: "Design storm",
    xLabel: `Time (${unit})`,
    yLabel: `${quantity.label} in each ${durationText(stepMin)}`,
    ticks: [...ticks, minutes / unitMin].map((time) => [time * unitMin, rounded(time)]),
    series: [{ shape: "bars", colour: BLUE, points }],
  };
}
