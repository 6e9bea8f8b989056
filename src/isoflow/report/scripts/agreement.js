// Missing values and CVs.

function drawCompleteness({ label, counts, false_transfer_rate: rates }) {
  const colours = { identified: BLUE, transferred: ORANGE, extracted: GREEN, unidentified: GREEN, missing: "#e1e5ea" };
  const labelOf = (name) => ({ unidentified: "found", transferred: "matched between runs" })[name] ?? name;
  const hasRate = (name, run) => name === "transferred" && !Number.isNaN(rates[run]);
  const traces = Object.entries(counts).map(([name, y]) => ({
    type: "bar",
    name: labelOf(name),
    y,
    marker: { color: colours[name] },
    ...hovering(
      runNames.map((_, i) =>
        hover(...aboutRun(i), `${count(y[i])} ${labelOf(name)}`, hasRate(name, i) && `an estimated ${percent(rates[i], 2)} are false`),
      ),
    ),
  }));
  const total = sum(Object.values(counts).map(sum));
  let caption = `${percent(sum(counts.missing) / total)} of the values are missing.`;
  const matches = sum(counts.transferred ?? []);
  if (matches) {
    const rate = sum(counts.transferred.map((number, run) => number * (rates[run] || 0))) / matches;
    caption += ` ${percent(matches / total)} were matched between runs,`;
    caption += ` at an estimated FDR of ${percent(rate, 2)}.`;
  }
  const extracted = sum(counts.extracted ?? []);
  if (extracted) caption += ` ${percent(extracted / total)} were extracted where a run has no feature.`;
  const layout = { barmode: "stack", bargap: 0.3, xaxis: runAxis("completeness"), yaxis: axis(label) };
  draw("completeness", traces, layout, caption);
}

function drawVariation({ samples, boxes }) {
  draw(
    "variation",
    [boxTrace(boxes)],
    {
      xaxis: sampleAxis("variation", samples),
      yaxis: axis("coefficient of variation", { tickformat: ".0%", hoverformat: ".1%", rangemode: "tozero" }),
    },
    BOX_CAPTION,
  );
}

/** A figure of the blanks or the QC runs, each at its place in the order of the runs. */
function drawControls(id, values, yaxis) {
  const runs = indices(values.length).sort((a, b) => data.run_order[a] - data.run_order[b]);
  const trace = { mode: "lines+markers", y: pick(values, runs), connectgaps: true, line: { color: BLUE }, marker: { size: 9 } };
  const hovertext = runs.map((run) => hover(...aboutRun(run), values[run].toPrecision(3)));
  draw(id, [{ ...trace, ...hovering(hovertext) }], { xaxis: runAxis(id, runs), yaxis: { ...yaxis, rangemode: "tozero" } });
}

if (byId("blank-plot")) drawControls("blank-plot", data.controls.carry_over, axis("carry-over", { tickformat: ".2~%" }));
if (byId("qc-plot")) drawControls("qc-plot", data.controls.qc_signal, axis("signal, over the first QC run's"));
if (data.completeness.length) chooseAmong("completeness-kind", data.completeness, drawCompleteness);
if (data.variation.length) chooseAmong("variation-kind", data.variation, drawVariation);
