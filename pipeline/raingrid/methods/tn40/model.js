// The page's copy of model.py; report/assets/models.js says what it must give.
function depthModel({ constants: tables, duration_model: durationModel, ...model }) {
  const logs = (values) => values.map(Math.log);
  const [logAnnual, logGrowth] = [logs(tables.ANNUAL_MM), tables.TABLE_III.map(logs)];
  const logDurationsIV = logs([...tables.DURATIONS_IV_A_MIN, ...tables.DURATIONS_IV_B_MIN]);
  const hourRatio = (cell) => cell("m5_60min") / cell("m5_2day");
  const monthRatio = (cell) => cell("m5_month") / cell("m5_2day");
  const monthPercent = (cell) => (100 * cell("m5_month")) / cell("saar");

  function tabulatedRatio(table, ratios, durations, ratio, minutes) {
    const [column, share] = bracket(logs(durations), Math.log(minutes));
    const held = clamp(ratio, ratios[0], ratios.at(-1));
    const [shorter, longer] = [0, 1].map((side) =>
      interpolate(
        held,
        ratios,
        table.map((row) => row[column + side]),
      ),
    );
    const twoDays = tables.SLIDING_48H;
    const part =
      Math.log((shorter * (longer / shorter) ** share) / twoDays) / Math.log(held / twoDays);
    return twoDays * (ratio / twoDays) ** part;
  }

  function through(knownHours, knownRatio, perHour, hours) {
    const stretch = (span) => Math.log((1 + 48 * perHour) / (1 + span * perHour));
    const intensity = tables.SLIDING_48H / 48;
    const exponent = Math.log(knownRatio / knownHours / intensity) / stretch(knownHours);
    return hours * intensity * Math.exp(exponent * stretch(hours));
  }

  function durationRatio(cell, minutes) {
    if (minutes > tables.TWO_DAYS_MIN) {
      const table = [tables.TABLE_I, tables.MONTH_RATIOS, tables.LONG_DURATIONS_MIN];
      return tabulatedRatio(...table, monthRatio(cell), minutes);
    }
    const [ratio, hours] = [hourRatio(cell), minutes / 60];
    if (durationModel === "logue") {
      const table = [tables.TABLE_II, tables.HOUR_RATIOS, tables.SHORT_DURATIONS_MIN];
      return tabulatedRatio(...table, ratio, minutes);
    }
    const fsr = (span) => through(1, ratio, tables.B_PER_HOUR, span);
    if (durationModel === "fsr" || hours <= tables.BREAK_H) return fsr(hours);
    const perHour = 0.2 * 2 ** (Math.max(ratio, tables.PACKMAN_LOWEST_RATIO) / 0.06 - 3);
    return through(tables.BREAK_H, fsr(tables.BREAK_H), perHour, hours);
  }

  function m5OverM2(cell, minutes) {
    const [annual, rowsA] = [Math.log(cell("saar")), tables.TABLE_IV_A.length];
    const inRow = (row) =>
      row < rowsA
        ? interpolate(annual, logAnnual, tables.TABLE_IV_A[row])
        : bilinear(
            tables.TABLE_IV_B[row - rowsA],
            tables.MONTH_PERCENTS,
            logAnnual,
            monthPercent(cell),
            annual,
          );
    const [row, share] = bracket(logDurationsIV, Math.log(minutes));
    return inRow(row) + share * (inRow(row + 1) - inRow(row));
  }

  function placeFlags(cell, minutes) {
    const outside = (value, axis) =>
      value < axis[0] * (1 - 1e-6) || value > axis.at(-1) * (1 + 1e-6);
    const isShort = minutes < tables.TWO_DAYS_MIN;
    return {
      ...layerFlags(model, cell, minutes),
      outside_table_III: outside(m5OverM2(cell, minutes), tables.M5_OVER_M2),
      outside_table_IV: outside(cell("saar"), tables.ANNUAL_MM),
      outside_table_II: isShort && outside(hourRatio(cell), tables.HOUR_RATIOS),
      outside_packman:
        isShort &&
        durationModel === "packman" &&
        minutes > 60 * tables.BREAK_H &&
        outside(hourRatio(cell), [tables.PACKMAN_LOWEST_RATIO, Infinity]),
      outside_table_I:
        minutes > tables.TWO_DAYS_MIN && outside(monthRatio(cell), tables.MONTH_RATIOS),
      outside_table_IV_B:
        minutes > tables.DURATIONS_IV_A_MIN.at(-1) &&
        outside(monthPercent(cell), tables.MONTH_PERCENTS),
    };
  }

  return {
    placeFlags,
    depth: (cell, minutes, years) =>
      cell("m5_2day") *
      durationRatio(cell, minutes) *
      Math.exp(
        bilinear(
          logGrowth,
          tables.M5_OVER_M2,
          tables.VARIATES,
          m5OverM2(cell, minutes),
          reducedVariate(years),
        ),
      ),
    // Logue summarises a gauge by one depth, not by a curve.
    ownFit: (gauge, minutes, years) =>
      minutes === tables.TWO_DAYS_MIN && years === 5
        ? (gauge.m5_2day_mm ?? NaN) * tables.SLIDING_48H
        : NaN,
  };
}
