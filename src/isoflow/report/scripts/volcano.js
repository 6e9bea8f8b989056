// Fold changes against p-values.

const volcano = { plot: null, found: [], chosen: [] };

/** Of a row that one side lacks, only the least size of the change is known. */
const changeText = (change, isBound) => (isBound && change ? (change > 0 ? "≥ " : "≤ ") : "") + fixed(change, 2);
const symbolOf = (change, isBound) => (isBound && change ? (change > 0 ? "triangle-right" : "triangle-left") : "circle");

/** On lines that are short enough for a phone. */
function comparisonTitle(comparison) {
  const lines = `log₂ fold change, ${comparison}`.match(/\S.{0,43}(?=\s|$)|\S{44}/g);
  return lines.map(plain).join("<br>");
}

function drawVolcano(plot, found, chosen) {
  const sideOf = (row) => (!plot.is_changed[row] ? "no clear change" : plot.change[row] > 0 ? "higher" : "lower");
  const traces = Object.entries({ "no clear change": GREY, lower: BLUE, higher: RED }).map(([name, color]) => {
    const rows = indices(plot.names.length).filter((row) => sideOf(row) === name);
    const describe = (row) =>
      hover(
        plot.names[row],
        `log₂ fold change ${changeText(plot.change[row], plot.is_lower_bound[row])}`,
        `q = ${(10 ** -plot.log_q[row]).toPrecision(2)}`,
      );
    return {
      name,
      mode: "markers",
      x: pick(plot.change, rows),
      y: pick(plot.log_p, rows),
      customdata: pick(plot.names, rows),
      marker: { color, size: rows.length > 500 ? 5 : 8, opacity: 0.75, symbol: rows.map((row) => symbolOf(plot.change[row], plot.is_lower_bound[row])) },
      ...hovering(rows.map(describe)),
    };
  });
  const caption = [
    `Of ${count(plot.total)} ${plot.label}, ${count(plot.higher)} are higher and ${count(plot.lower)} lower at q ≤ ${plot.max_q}.`,
    plot.is_lower_bound.some(Boolean) && "A triangle has no value on one side, and its change is at least as large as drawn.",
    plot.untested && `Another ${count(plot.untested)} could not be tested; the tables give the reasons.`,
    plot.names.length < plot.total &&
      `${count(plot.names.length)} are drawn: half are the smallest p-values, and half a sample of the others.`,
  ];
  const reach = 1.08 * Math.max(1, ...plot.change.map(Math.abs));
  const xaxis = axis(comparisonTitle(plot.comparison), { range: [-reach, reach] });
  const yaxis = axis("−log₁₀ p", { rangemode: "tozero" });
  const rings = (points, color, size) => ({
    name: SELECTION,
    mode: "markers",
    x: points.map((point) => point.x),
    y: points.map((point) => point.y),
    customdata: points.map((point) => point.name),
    marker: { symbol: "circle-open", color, size, line: { width: 2 } },
    showlegend: false,
    ...hovering(points.map((point) => hover(point.label))),
  });
  const marks = [found.length && rings(found, GREEN, 11), chosen.length && rings(chosen, INK, 15)].filter(Boolean);
  const annotations = chosen.map(({ x, y, label }) => ({ name: SELECTION, x, y, text: plain(shortened(label, 24)), ax: x > 0 ? -45 : 45, ay: 12, standoff: 8 }));
  draw("volcano", [...traces, ...marks], { showlegend: true, annotations, uirevision: plot.comparison + plot.label, xaxis, yaxis }, sentences(...caption));
}

/** `found` and `chosen` are proteins, as points with a name and a label. */
function redrawVolcano(found = volcano.found, chosen = volcano.chosen) {
  Object.assign(volcano, { found, chosen });
  if (volcano.plot) drawVolcano(volcano.plot, ...(volcano.plot.label === "proteins" ? [found, chosen] : [[], []]));
}

/** `untested` are further comparisons, which have fold changes but no plot. */
function setUpVolcano(untested, onComparison, onPoint) {
  const comparisons = [...new Set([...data.volcanoes.map((plot) => plot.comparison), ...untested])];
  if (!comparisons.length || !byId("volcano-comparison")) return;
  chooseAmong("volcano-comparison", comparisons.map((label) => ({ label })), ({ label }) => {
    if (data.volcanoes.length) {
      chooseAmong("volcano-kind", data.volcanoes.filter((plot) => plot.comparison === label), (plot) => {
        volcano.plot = plot;
        redrawVolcano();
      });
      onClick("volcano", (point) => onPoint(point.customdata));
    }
    onComparison(label);
  });
}
