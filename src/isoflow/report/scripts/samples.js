// Whether the samples group as they should, and what each run says of its sample.

const RUN_ORDER = "run order";
const ORDER_SCALE = [[0, "#b9dcf2"], [1, "#08306b"]];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];

const runNamed = (name) => data.run_names.indexOf(name);

/** A trace for each level of a factor, or one that is shaded by the order of the runs. */
function colouredPoints(grouping, factor, x, y) {
  const all = indices(grouping.names.length);
  const trace = (rows, name, marker) => ({
    name,
    mode: "markers",
    x: rows.map(x),
    y: rows.map(y),
    cliponaxis: false,
    marker: { size: all.length > 100 ? 6 : 11, line: { color: "#fff", width: 1 }, ...marker },
    ...hovering(
      rows.map((row) =>
        hover(grouping.names[row], ...Object.entries(grouping.factors).map(([key, levels]) => levels[row] && `${key} ${levels[row]}`)),
      ),
    ),
  });
  if (factor === RUN_ORDER) {
    const colorbar = { thickness: 10, title: { text: "row" } };
    return [{ ...trace(all, RUN_ORDER, { color: grouping.order, colorscale: ORDER_SCALE, colorbar }), showlegend: false }];
  }
  const levels = [...new Set(grouping.factors[factor])];
  const labelOf = (level) => (factor === "sample" ? data.sample_labels[data.samples.indexOf(level)] : level);
  return levels.map((level, i) => ({
    ...trace(all.filter((row) => grouping.factors[factor][row] === level), plain(shortened(labelOf(level) || "none", 40)), {
      color: data.colours[i % data.colours.length],
      symbol: SYMBOLS[Math.floor(i / data.colours.length) % SYMBOLS.length],
    }),
    showlegend: levels.length <= 16,
  }));
}

function drawGrouping(grouping, factor) {
  const [first, second] = grouping.scores;
  const annotations = indices(first.length)
    .filter((row) => grouping.is_outlier[row])
    .map((row) => ({ x: first[row], y: second[row], text: plain(runLabel(runNamed(grouping.names[row]))), arrowcolor: RED, font: { color: RED }, ay: second[row] > 0 ? 25 : -25 }));
  const component = (n) => axis(`component ${n + 1}: ${percent(grouping.shares[n])} of the variance`);
  const basis = `From the log₂ abundances of ${count(grouping.rows)} ${grouping.label}, without blanks or contaminants.`;
  draw(
    "pca",
    colouredPoints(grouping, factor, (row) => first[row], (row) => second[row]),
    // On one scale, or the noise of the second would look as large as the first.
    { showlegend: true, annotations, xaxis: component(0), yaxis: { ...component(1), scaleanchor: "x" } },
    `${basis} As in the clustering, two runs are compared by the values that both have. ${factor === RUN_ORDER ? `The order is from ${data.order_source}.` : ""}`,
  );
  const broken = (values) => indices(values.length / 4).flatMap((n) => [...values.subarray(4 * n, 4 * n + 4), null]);
  const { x, y } = grouping.branches;
  const branches = { x: broken(x), y: broken(y), mode: "lines", line: { color: INK, width: 1 }, hoverinfo: "skip", showlegend: false };
  draw(
    "clustering",
    [branches, ...colouredPoints(grouping, factor, (row) => grouping.leaves.indexOf(row), () => 0)],
    { showlegend: true, xaxis: runAxis("clustering", pick(grouping.names, grouping.leaves).map(runNamed)), yaxis: axis("log₂ difference", { zeroline: false }) },
    "Average linkage, by the root mean square difference in the values that two runs share.",
  );
}

function drawDistributions({ label, boxes, factors }) {
  const sides = { before: boxes.map((quantile) => quantile.map((value, run) => value + factors[run])), after: boxes };
  const known = Object.values(sides).flatMap((quantiles) => [...quantiles[0], ...quantiles[4]]).filter(Number.isFinite);
  const range = [Math.min(...known) - 0.3, Math.max(...known) + 0.3];
  for (const [id, quantiles] of Object.entries(sides)) {
    const layout = { xaxis: runAxis(id), yaxis: axis("log₂ abundance", { range, hoverformat: ".2f" }) };
    const caption = id === "before" ? `Of the ${label}. ${BOX_CAPTION}` : factors.some(Boolean) ? "" : "No run was normalised.";
    draw(id, [boxTrace(quantiles)], layout, caption);
  }
}

function drawIonCurrents(currents) {
  const isFew = currents.length <= data.colours.length;
  const traces = currents.map(({ run, rt, intensity }, i) => ({
    name: plain(runLabel(runNamed(run))),
    x: rt,
    y: intensity,
    mode: "lines",
    line: { width: 1, color: isFew ? data.colours[i] : BLUE },
    opacity: isFew ? 0.9 : 0.35,
    ...hovering(hover(...aboutRun(runNamed(run)))),
  }));
  const yaxis = axis("MS1 intensity", { exponentformat: "SI", rangemode: "tozero" });
  draw("tic", traces, { showlegend: isFew, xaxis: axis("retention time (min)"), yaxis }, "As measured, before alignment and normalisation.");
}

function drawShares(id, series, title, caption) {
  const traces = series.map(([name, color, y]) => ({
    type: "bar",
    name,
    y,
    marker: { color },
    ...hovering(data.run_names.map((_, i) => hover(...aboutRun(i), `${name}: ${percent(y[i])}`))),
  }));
  const tallest = Math.max(...data.run_names.map((_, i) => sum(series.map(([, , y]) => y[i] || 0))));
  const yaxis = axis(title, { tickformat: ".1~%", range: [0, Math.max(1.05 * tallest, 0.01)] });
  draw(id, traces, { barmode: "stack", bargap: 0.3, showlegend: series.length > 1, xaxis: runAxis(id), yaxis }, tallest ? caption : "No run has any.");
}

if (data.grouping) {
  const factors = Object.keys(data.grouping.factors).filter((name) => new Set(data.grouping.factors[name]).size > 1);
  chooseAmong("grouping-colour", [...factors, RUN_ORDER].map((label) => ({ label })), ({ label }) => drawGrouping(data.grouping, label));
}
if (data.distributions) drawDistributions(data.distributions);
if (data.ion_currents.length) drawIonCurrents(data.ion_currents);
if (byId("missed")) {
  const shares = (n) => data.runs.map((run) => run.missed[n] / sum(run.missed));
  drawShares("missed", [["one", BLUE, shares(1)], ["more", ORANGE, shares(2)]], "of the sequences", "A run that stands out was digested less. The enzyme is that of --enzyme.");
}
if (data.contaminants) drawShares("contaminants", [["contaminants", BLUE, data.contaminants]], "of identified abundance", "");
