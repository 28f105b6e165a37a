// The depth-duration-frequency table of a site or a catchment, in any climate. It has the columns
// of the commands' CSV; depths.js describes its shape.

// `depthAt` and `placeFlagsAt` take any duration, which a nested storm needs.
function siteResult(model, table, climate, placeColumns, used, extraFlags) {
  const depthAt = (minutes, years) =>
    geometricMean(used, (cell) => climate.depth((each) => model.depth(cell, each, years), minutes));
  function placeFlagsAt(minutes) {
    const byCell = used.map(({ cell }) => model.placeFlags(cell, minutes));
    return Object.keys(byCell[0]).filter((flag) => byCell.some((flags) => flags[flag]));
  }
  const rows = table.durations.map(({ minutes, label }, row) =>
    table.frequencies.map((frequency, column) => {
      const years = frequency.return_period;
      const depth = depthAt(minutes, years);
      const factor = geometricMean(used, (cell) => {
        const own = climate.withTrend(model.limitFactor(cell, minutes, years), minutes);
        return climate.limitFactor(own, minutes);
      });
      return {
        ...placeColumns,
        duration: label,
        return_period: years,
        recurrence_interval: frequency.recurrence_interval,
        depth_mm: depth,
        intensity_mm_h: (depth * 60) / minutes,
        standard_error_mm:
          depth * geometricMean(used, (cell) => model.relativeError(cell, minutes, years)),
        lower_mm: depth / factor,
        upper_mm: depth * factor,
        ...climate.columns(minutes),
        flags: [...table.flags[row][column], ...placeFlagsAt(minutes), ...extraFlags].join(";"),
      };
    }),
  );
  return { ...table, rows, depthAt, placeFlagsAt };
}

// `built` are the catchment's rows of catchments.csv, by duration and then frequency.
function catchmentResult(table, climate, built) {
  const builtAt = (minutes, column) =>
    built[
      table.durations.findIndex((each) => each.minutes === minutes) * table.frequencies.length +
        column
    ];
  const rows = table.durations.map(({ minutes }) =>
    table.frequencies.map((_, column) => {
      const { flags, ...own } = builtAt(minutes, column);
      const pointMm = climate.depth((each) => builtAt(each, column)?.point_mm ?? NaN, minutes);
      const arealMm = (own.areal_mm ?? NaN) * (pointMm / own.point_mm);
      const factor = climate.limitFactor((own.upper_mm ?? NaN) / own.areal_mm, minutes);
      const depths = {
        point_mm: pointMm,
        areal_mm: arealMm,
        lower_mm: arealMm / factor,
        upper_mm: arealMm * factor,
      };
      return { ...own, ...depths, ...climate.columns(minutes), flags: flags ?? "" };
    }),
  );
  // Between the build's durations, this is good enough only to check a storm's peak.
  const depthAt = (minutes, years) => {
    const column = table.frequencies.findIndex((each) => each.return_period === years);
    const logDepths = rows.map((row) => Math.log(row[column].areal_mm));
    const durationsMin = table.durations.map((each) => each.minutes);
    const row = durationsMin.indexOf(minutes);
    if (row >= 0 || minutes < durationsMin[0]) return Math.exp(logDepths[row]);
    return Math.exp(betweenDurations(minutes, durationsMin, logDepths));
  };
  return { ...table, rows, depthAt };
}

// The page's copy of atlas/scaled_model.py follows.

const widened = (limitFactor, logError) =>
  Math.exp(Math.hypot(Math.log(limitFactor), NORMAL_95 * logError));

class Climate {
  // From one of the choices of report/page_data.py.
  constructor(choice, { rates, trend, kept_rise }) {
    Object.assign(this, choice, { rates, trend, keptRise: kept_rise, factors: new Map() });
  }

  // For the name of a file or a storm, as `raingrid storm` has it.
  get fileLabel() {
    if (this.options[0] === "--scenario") return this.key;
    if (this.options[0] === "--warming") return `${this.key}C`;
    return this.allowance === 1 ? "baseline" : `x${this.allowance}`;
  }

  // The warming since the records of one duration, which may be younger than the rest.
  changeAt(minutes) {
    const [durationsMin, offsetsC] = [0, 1].map((part) => this.offsets_c.map((pair) => pair[part]));
    return (
      this.change_c - (offsetsC.length ? betweenDurations(minutes, durationsMin, offsetsC) : 0)
    );
  }

  // Cached, as a map needs the same few at every cell.
  factor(minutes) {
    if (!this.factors.has(minutes)) {
      const rate = betweenDurations(minutes, this.rates.durations_min, this.rates.rates_per_c);
      this.factors.set(minutes, this.allowance * Math.exp(rate * this.changeAt(minutes)));
    }
    return this.factors.get(minutes);
  }

  // `depthAt` gives the build's own depth for a duration. Short storms grow fastest, so on a flat
  // curve the depth is held between those at the checked durations on either side.
  depth(depthAt, minutes) {
    const own = depthAt(minutes);
    let scaled = own * this.factor(minutes);
    if (!(minutes > this.checked_min[0])) return scaled;
    const hold = (bound, from) => {
      const there = depthAt(from);
      const carried = there * this.factor(from) * (own / there) ** this.keptRise;
      // A catchment has only the build's durations.
      if (Number.isFinite(carried)) scaled = bound(scaled, carried);
    };
    const longer = this.checked_min.find((each) => each > minutes);
    if (longer) hold(Math.min, longer);
    for (const each of this.checked_min) if (each < minutes) hold(Math.max, each);
    return scaled;
  }

  // The factor that bounds the confidence interval, from that in the build's own climate.
  limitFactor(own, minutes) {
    const error = betweenDurations(minutes, this.rates.durations_min, this.rates.errors_per_c);
    return widened(own, error * this.changeAt(minutes));
  }

  // A model's intervals lack the error of the trend that brought the records to the build's climate.
  withTrend(limitFactor, minutes) {
    if (!this.trend) return limitFactor;
    const { durations_min, log_errors } = this.trend;
    return widened(limitFactor, betweenDurations(minutes, durations_min, log_errors));
  }

  // The columns that say which climate a row is for.
  columns(minutes) {
    return {
      climate_factor: this.factor(minutes),
      warming_c: this.warming_c,
      climate: this.description,
    };
  }
}
