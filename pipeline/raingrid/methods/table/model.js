// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel({ constants: { AXES, CONTROL_POINTS } }) {
  const bezier = (axis, value, point) => {
    if (!(value >= axis[0] - 1e-6 && value <= axis.at(-1) + 1e-6)) return NaN;
    if (axis.length === 1) return point(0);
    const [patch, share] = bracket(axis, clamp(value, axis[0], axis.at(-1)));
    const term = (ways, order) =>
      ways * share ** order * (1 - share) ** (3 - order) * point(3 * patch + order);
    return [1, 3, 3, 1].reduce((sum, ways, order) => sum + term(ways, order), 0);
  };
  const logDepth = (minutes, years) =>
    bezier(AXES[0], Math.log(minutes), (row) =>
      bezier(AXES[1], reducedVariate(years), (column) => CONTROL_POINTS[row][column]),
    );
  return {
    depth: (cell, minutes, years) =>
      Math.exp(logDepth(minutes, years)) + 0 * cell("gauge_distance"),
    ownFit: () => NaN,
  };
}
