// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel(model) {
  const line = (twoYear, ratio, years) =>
    twoYear *
    (1 +
      ((ratio - 1) * (reducedVariate(years) - reducedVariate(2))) /
        (reducedVariate(100) - reducedVariate(2)));
  return {
    depth: (cell, minutes, years) => line(cell("depth_2y"), cell("ratio_100y"), years),
    placeFlags: (cell, minutes) => layerFlags(model, cell, minutes),
    ownFit: (gauge, minutes, years) => line(gauge.depth_2y_mm ?? NaN, gauge.ratio_100y, years),
  };
}
