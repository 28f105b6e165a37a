// The page's copy of what DepthModel in model.py gives every method.

const LOWEST_WET_PERIOD = 1 / -Math.expm1(-2);
const [LEAST_FADE, WET_SHARE_ELASTICITY] = [0.05, 0.7];

function layerFlags({ site_layers: layers = [] }, cell, minutes) {
  const least = { outside_gauged_range: 1, parameter_clipped: minutes < DAY_MIN ? 1 : 2 };
  const held = Object.keys(least).filter((name) => layers.includes(name));
  return Object.fromEntries(held.map((name) => [name, cell(name) >= least[name]]));
}

// `model` has the depth and logErrors of the years with rain. This gives those of all years.
function inAllYears({ site_layers: layers = [], effective_years: sample }, model) {
  if (!layers.includes("wet_share")) return model;
  const wetYears = (cell, years) => Math.max(years * cell("wet_share"), LOWEST_WET_PERIOD);
  return {
    depth: (cell, minutes, years) =>
      model.depth(cell, minutes, wetYears(cell, years)) *
      clamp((years * cell("wet_share") - 1) / (LOWEST_WET_PERIOD - 1), LEAST_FADE, 1),
    logErrors(cell, minutes, years) {
      const [share, period] = [cell("wet_share"), wetYears(cell, years)];
      const [mapping, sampling] = model.logErrors(cell, minutes, period);
      const ofShare = Math.sqrt((1 - share) / (share * sample)) / (1 - 1 / period);
      return [mapping, Math.hypot(sampling, WET_SHARE_ELASTICITY * ofShare)];
    },
  };
}
