// Fold changes against p-values.

function drawVolcano(plot) {
  const sideOf = (row) => (!plot.is_changed[row] ? "no clear change" : plot.change[row] > 0 ? "higher" : "lower");
  const traces = Object.entries({ "no clear change": GREY, lower: BLUE, higher: RED }).map(([name, color]) => {
    const rows = indices(plot.names.length).filter((row) => sideOf(row) === name);
    const describe = (row) =>
      hover(
        plot.names[row],
        `log₂ fold change ${fixed(plot.change[row], 2)}`,
        `q = ${(10 ** -plot.log_q[row]).toPrecision(2)}`,
      );
    return {
      name,
      mode: "markers",
      x: pick(plot.change, rows),
      y: pick(plot.log_p, rows),
      marker: { color, size: rows.length > 500 ? 5 : 8, opacity: 0.75 },
      ...hovering(rows.map(describe)),
    };
  });
  const caption = [
    `Of ${count(plot.total)} ${plot.label}, ${count(plot.higher)} are higher and ${count(plot.lower)} lower at q ≤ ${plot.max_q}.`,
    plot.untested && `Another ${count(plot.untested)} could not be tested; the tables give the reasons.`,
    plot.names.length < plot.total &&
      `${count(plot.names.length)} are drawn: half are the smallest p-values, and half a sample of the others.`,
  ];
  const reach = 1.08 * Math.max(1, ...plot.change.map(Math.abs));
  const xaxis = axis(`log₂ fold change, ${plain(shortened(plot.comparison, 60))}`, { range: [-reach, reach] });
  const yaxis = axis("−log₁₀ p", { rangemode: "tozero" });
  draw("volcano", traces, { showlegend: true, xaxis, yaxis }, caption.filter(Boolean).join(" "));
}

if (data.volcanoes.length) {
  const comparisons = [...new Set(data.volcanoes.map((plot) => plot.comparison))].map((label) => ({ label }));
  chooseAmong("volcano-comparison", comparisons, ({ label }) =>
    chooseAmong("volcano-kind", data.volcanoes.filter((plot) => plot.comparison === label), drawVolcano),
  );
}
