// The page's copy of model.py and hydrology/gev.py.

const LEAST_RISE = 0.1;
const LEAST_GROWTH = 1e-6;
const STEEPEST_FALL = 0.8;
const MEDIAN_VARIATE = -Math.log(Math.LN2);

function layerName(kind, minutes) {
  if (minutes % DAY_MIN === 0) return `${kind}_${minutes / DAY_MIN}d`;
  return minutes % 60 === 0 ? `${kind}_${minutes / 60}h` : `${kind}_${minutes}min`;
}

function gevLogGrowth(dispersion, shape, years) {
  const gumbel = reducedVariate(years) - MEDIAN_VARIATE;
  const reduced = shape ? Math.expm1(shape * gumbel) / shape : gumbel;
  const power = reduced < 0 && dispersion > STEEPEST_FALL ? dispersion / STEEPEST_FALL : 1;
  return power * Math.log(Math.max(1 + (dispersion / power) * reduced, LEAST_GROWTH));
}

// `logs` are the logarithms of the knots' durations, and `valueAt` gives the nth knot's log median.
function betweenKnots(logs, valueAt, minutes) {
  const width = (span) => logs[span + 1] - logs[span];
  const secant = (span) => (valueAt(span + 1) - valueAt(span)) / width(span);
  function slope(knot) {
    if (knot === 0) return secant(0);
    if (knot === logs.length - 1) return secant(knot - 1);
    const before = width(knot - 1);
    const after = width(knot);
    const inverse = (before + 2 * after) / secant(knot - 1) + (2 * before + after) / secant(knot);
    return (3 * (before + after)) / inverse;
  }
  const [span, share] = bracket(logs, Math.log(minutes));
  const straight = secant(span);
  const bow = (1 - share) * (slope(span) - straight) - share * (slope(span + 1) - straight);
  return valueAt(span) + share * width(span) * (straight + (1 - share) * bow);
}

// `outward` are the anchors on the same side of the index as `minutes`, the nearest first.
function curveLogDepth(logMedian, logGrowth, index, outward, minutes) {
  const bound = minutes > index ? Math.max : Math.min;
  let nearMedian = logMedian(index);
  let nearDepth = nearMedian + logGrowth(index);
  if (minutes === index) return nearDepth;
  for (const far of outward) {
    const farMedian = logMedian(far);
    const rise = farMedian - nearMedian;
    const farDepth = bound(farMedian + logGrowth(far), nearDepth + LEAST_RISE * rise);
    if (bound(minutes, far) === far) {
      const share = (logMedian(minutes) - nearMedian) / rise;
      return nearDepth + share * (farDepth - nearDepth);
    }
    nearMedian = farMedian;
    nearDepth = farDepth;
  }
  return NaN;
}

const CURVE_FORM_ERROR = 0.08;

function curvesModel(curves, effectiveYears) {
  const { index_min: index, knots_min: knots, anchors_min: anchors, shapes } = curves;
  const shapeLayers = anchors.map(
    (each) => curves.shaped_min?.includes(each) && layerName("shape", each),
  );
  const logKnots = knots.map(Math.log);
  const medians = knots.map((each) => (each === index ? "rmed" : layerName("median", each)));
  const dispersions = anchors.map((each) => layerName("dispersion", each));
  const longer = anchors.filter((each) => each > index);
  const shorter = anchors.filter((each) => each < index).reverse();

  function logMedian(cell, minutes) {
    const valueAt = (knot) => Math.log(cell(medians[knot]));
    const knot = knots.indexOf(minutes);
    return knot < 0 ? betweenKnots(logKnots, valueAt, minutes) : valueAt(knot);
  }

  function logGrowth(cell, anchor, years) {
    const place = anchors.indexOf(anchor);
    const shape = shapeLayers[place] ? cell(shapeLayers[place]) : shapes[place];
    return gevLogGrowth(cell(dispersions[place]), shape, years);
  }

  // `indexGrowth` is another model's log growth, to use at the index duration.
  function depth(cell, minutes, years, indexGrowth) {
    const median = (each) => logMedian(cell, each);
    const growth = (anchor) =>
      anchor === index && indexGrowth ? indexGrowth() : logGrowth(cell, anchor, years);
    const outward = minutes > index ? longer : shorter;
    return Math.exp(curveLogDepth(median, growth, index, outward, minutes));
  }

  function logErrors(cell, minutes, years) {
    const between = (valueAt) => betweenDurations(minutes, anchors, anchors.map(valueAt));
    const medianError = between((anchor) => cell(`${medians[knots.indexOf(anchor)]}_error`));
    const dispersionError = between((_, place) => cell(`${dispersions[place]}_error`));
    const growth = between((anchor) => logGrowth(cell, anchor, years));
    const century = between((anchor) => logGrowth(cell, anchor, 100));
    return [
      Math.hypot(medianError, dispersionError * Math.expm1(-growth), CURVE_FORM_ERROR * growth),
      logLogisticError(century / Math.log(99), years, effectiveYears),
    ];
  }

  return { depth, logErrors };
}

// The page's copy of relative_error in hydrology/frequency.py.
const logLogisticError = (curvature, years, sample) =>
  curvature * Math.sqrt((3 + (9 * Math.log(years - 1) ** 2) / (Math.PI ** 2 + 3)) / sample);
