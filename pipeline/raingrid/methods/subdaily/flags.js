// The page's copy of flags.py.

const [ESTIMATED, EXTRAPOLATED] = [1, 2];

// `layers` are the model's support layers. Earlier builds have only subdaily_support.
function supportFlags(cell, minutes, layers = []) {
  if (minutes >= DAY_MIN) return {};
  const estimated = layers.includes("recorded_shortest")
    ? minutes < cell("recorded_shortest") || minutes > cell("recorded_longest")
    : cell("subdaily_support") >= ESTIMATED;
  return {
    subdaily_estimated: estimated,
    subdaily_extrapolated: estimated && cell("subdaily_support") === EXTRAPOLATED,
  };
}
