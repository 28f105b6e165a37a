// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel({ durations_min, locations_mm, scales_mm, shapes, errors, constants }) {
  const logQuantile = (years) => (shape, n) => {
    const variate = reducedVariate(years);
    const reduced = shape ? Math.expm1(shape * variate) / shape : variate;
    return Math.log(Math.max(locations_mm[n] + scales_mm[n] * reduced, constants.LEAST_MM));
  };
  const at = (minutes, years) =>
    Math.exp(betweenDurations(minutes, durations_min, shapes.map(logQuantile(years))));
  const axis = constants.ERROR_RETURN_PERIODS.map(reducedVariate);
  const logError = (minutes, years) =>
    betweenDurations(
      minutes,
      durations_min,
      errors.map((own) => interpolate(reducedVariate(years), axis, own)),
    );
  return {
    depth: (cell, minutes, years) => at(minutes, years) + 0 * cell("gauge_distance"),
    limitFactor: (cell, minutes, years) => Math.exp(NORMAL_95 * logError(minutes, years)),
    ownFit: (gauge, minutes, years) => at(minutes, years),
  };
}
