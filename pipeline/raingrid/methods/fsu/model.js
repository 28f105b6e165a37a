// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel({ constants, ...model }) {
  const curves = model.subdaily_curves && curvesModel(model.subdaily_curves, model.effective_years);
  const shares = [model.ratio_5min, model.ratio_10min];
  const hasOwnShares = shares.some((share, index) => share !== constants.WINTER_SHARES[index]);
  const curvature = (cell, minutes) =>
    cell("a") + cell(minutes >= DAY_MIN ? "b" : "h") * Math.log(Math.max(minutes, 15) / DAY_MIN);

  function unsmoothed(cell, minutes, years) {
    const logDays = Math.log(minutes / DAY_MIN);
    const scale = minutes >= DAY_MIN ? cell("e") + cell("f") * logDays : cell("s");
    return (
      cell("rmed") * Math.exp(scale * logDays + curvature(cell, minutes) * Math.log(years - 1))
    );
  }

  function depth(cell, minutes, years) {
    if (minutes >= DAY_MIN) return unsmoothed(cell, minutes, years);
    const share = interpolate(minutes, [5, 10, 15], [...shares, 1]);
    if (curves) {
      const onCurves = (span) =>
        curves.depth(cell, span, years, () => cell("a") * Math.log(years - 1));
      return hasOwnShares ? onCurves(Math.max(minutes, 15)) * share : onCurves(minutes);
    }
    const from = (down, across) =>
      unsmoothed((name) => cell(name, down, across), Math.max(minutes, 15), years);
    const five = [from(0, 0), from(-1, 0), from(1, 0), from(0, -1), from(0, 1)].filter(
      Number.isFinite,
    );
    const smoothed = five.reduce((sum, each) => sum + each, 0) / five.length;
    return Math.min(smoothed, unsmoothed(cell, DAY_MIN, years)) * share;
  }

  const samplingError = (cell, minutes, years, sample) =>
    logLogisticError(curvature(cell, minutes), years, sample);

  function logErrors(cell, minutes, years) {
    if (curves && minutes < DAY_MIN) {
      const hour = curves.logErrors(cell, Math.min(minutes, 60), years);
      const day = logErrors(cell, DAY_MIN, years);
      return [0, 1].map((kind) =>
        betweenDurations(minutes, [60, DAY_MIN], [hour[kind], day[kind]]),
      );
    }
    const modelled = Math.max(minutes, 15);
    const [logDays, logOdds] = [Math.log(modelled / DAY_MIN), Math.log(years - 1)];
    const share = Math.hypot(cell("a_error") / cell("a"), constants.FORM_ERROR);
    const ofDuration =
      minutes >= DAY_MIN
        ? [cell("e_error") * logDays]
        : [
            model.s_error * logDays,
            constants.H_ERROR * logOdds * logDays,
            (constants.RATIO_5MIN_ERROR * Math.log(modelled / minutes)) / Math.log(3),
          ];
    return [
      Math.hypot(cell("rmed_error"), share * curvature(cell, minutes) * logOdds, ...ofDuration),
      samplingError(cell, minutes, years, model.effective_years),
    ];
  }

  const allYears = inAllYears(model, { depth, logErrors });
  return {
    depth: allYears.depth,
    limitFactor: (...asked) =>
      model.effective_years
        ? Math.exp(NORMAL_95 * Math.hypot(...allYears.logErrors(...asked)))
        : NaN,
    placeFlags: (cell, minutes) => ({
      ...(curves && supportFlags(cell, minutes, model.support_layers)),
      ...layerFlags(model, cell, minutes),
    }),
    relativeError: (cell, minutes, years) => samplingError(cell, minutes, years, model.years),
    ownFit: (gauge, minutes, years) =>
      minutes < DAY_MIN
        ? NaN
        : unsmoothed((name) => gauge[name === "rmed" ? "rmed_mm" : name] ?? NaN, minutes, years),
  };
}
