// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel(model) {
  const curves = inAllYears(model, curvesModel(model, model.effective_years));
  const logError = (...asked) => Math.hypot(...curves.logErrors(...asked));
  const hasSupport = model.knots_min[0] < model.index_min;

  function ownFit(gauge, minutes, years) {
    if (minutes !== model.index_min) return NaN;
    const shape = model.shapes[model.anchors_min.indexOf(minutes)];
    return (gauge.rmed_mm ?? NaN) * Math.exp(gevLogGrowth(gauge.dispersion ?? NaN, shape, years));
  }

  return {
    depth: curves.depth,
    limitFactor: (...asked) => Math.exp(NORMAL_95 * logError(...asked)),
    relativeError: logError,
    placeFlags: (cell, minutes) => ({
      ...(hasSupport && supportFlags(cell, minutes, model.support_layers)),
      ...layerFlags(model, cell, minutes),
    }),
    ownFit,
  };
}
