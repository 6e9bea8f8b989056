// One protein: its peptides across the samples, and a peptide's chromatograms and best spectrum.

const MAX_LINES = 24;
const [LABEL_PIXELS, AXIS_PIXELS] = [11, 65];
const STATUS = [...EVIDENCE, "no value"];
const STATUS_SYMBOLS = ["diamond-open", "circle-open", "circle"];
const SERIES_COLOURS = { "": "#9aa3ad", b: BLUE, y: RED, c: GREEN, z: data.colours[7] };
const evidenceOf = new Map(data.evidence.map((plot) => [plot.peptide, plot]));
const peptideTable = data.abundances.peptide;
const conditionOrder = [...new Set(data.conditions)];
const sampleOrder = indices(data.samples.length).sort(
  (a, b) => conditionOrder.indexOf(data.conditions[a]) - conditionOrder.indexOf(data.conditions[b]),
);

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

function profileTrace(table, row, style) {
  const bySample = new Map(pointsOf(table, row).map((point) => [point.sample, point]));
  const points = sampleOrder.map((sample) => bySample.get(sample));
  const describe = (point) => hover(table.names[row], data.samples[point.sample], Math.exp(point.log).toExponential(2), EVIDENCE[point.evidence]);
  return {
    mode: "lines+markers",
    x: indices(points.length),
    y: points.map((point) => (point ? Math.exp(point.log) : null)),
    showlegend: false,
    ...hovering(points.map((point) => (point ? describe(point) : ""))),
    ...style,
    marker: { symbol: points.map((point) => STATUS_SYMBOLS[point?.evidence ?? 0]), size: points.length > 30 ? 6 : 9, line: { width: 1.5, color: style.line.color } },
  };
}

/** A band and a name for each condition, which the order of the samples keeps together. */
function conditionBands() {
  const ordered = pick(data.conditions, sampleOrder);
  const spans = conditionOrder.length < 2 ? [] : conditionOrder.map((name) => [name, ordered.indexOf(name), ordered.lastIndexOf(name)]);
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: "#f3f5f7", line: { width: 0 } };
  return {
    shapes: spans.filter((_, i) => i % 2).map(([, first, last]) => ({ ...band, x0: first - 0.5, x1: last + 0.5 })),
    annotations: spans.length > 12 ? [] : spans.map(([name, first, last]) => ({ text: plain(shortened(name, 16)), x: (first + last) / 2, yref: "paper", y: 1, yanchor: "top", showarrow: false })),
  };
}

function drawProfile(protein, peptides, chosen) {
  const drawn = peptides.filter(({ row }, i) => i < MAX_LINES || row === chosen).sort((a, b) => (a.row === chosen) - (b.row === chosen));
  const traces = drawn.map(({ row, isUnique }) =>
    profileTrace(peptideTable, row, { meta: row, line: { color: row === chosen ? BLUE : "#9aa3ad", width: row === chosen ? 2.5 : 1, dash: isUnique ? "solid" : "dot" } }),
  );
  const proteinRow = data.abundances.protein.names.indexOf(data.proteins.names[protein]);
  if (proteinRow >= 0) traces.push(profileTrace(data.abundances.protein, proteinRow, { mode: "lines", name: "protein", showlegend: true, line: { color: INK, width: 2.5 } }));
  const keys = [2, 1, 0].map((n) => ({ name: EVIDENCE[n], mode: "markers", x: [null], y: [null], marker: { symbol: STATUS_SYMBOLS[n], color: INK, size: 8 } }));
  const caption = [
    "Each line is a peptide, and a gap is a missing value. Click one for its evidence.",
    peptides.some(({ isUnique }) => !isUnique) && "Dotted ones are shared, and do not count for the protein.",
    drawn.length < peptides.length && `${drawn.length} of ${peptides.length} are drawn.`,
  ];
  const yaxis = logAxis("abundance", traces.flatMap((trace) => trace.y), 1);
  const xaxis = namedAxis("profile", pick(data.samples, sampleOrder));
  draw("profile", [...traces, ...keys], { showlegend: true, xaxis, yaxis, ...conditionBands() }, caption.filter(Boolean).join(" "));
}

function chromatogram({ xics }, n, top) {
  const [width, height] = [xics.time_steps, 110];
  const place = (rt) => Math.min(Math.max((width * (rt - xics.first[n])) / (xics.last[n] - xics.first[n] || 1), 0), width);
  const points = indices(xics.offsets[n + 1] - xics.offsets[n]).map((i) => xics.offsets[n] + i);
  const scale = ((height - 4) * xics.height[n]) / (top || 1);
  const lines = indices(xics.isotopes).map((isotope) =>
    svg("polyline", {
      stroke: data.colours[isotope],
      points: points.map((i) => `${xics.time[i]},${(height - 1 - scale * (xics.levels[xics.isotopes * i + isotope] / xics.top_level) ** 2).toFixed(1)}`).join(" "),
    }),
  );
  const [start, end] = [xics.start[n], xics.end[n]].map(place);
  const integrated = Number.isNaN(start + end) ? [] : [svg("rect", { x: start, width: end - start, height })];
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none" }, ...integrated, ...lines.reverse());
}

function drawChromatograms(plot) {
  const { xics } = plot;
  const isShared = byId("xic-scale").selectedIndex === 0;
  const span = (textContent, className = "") => element("span", { textContent, className, title: textContent });
  const panels = Array.from(plot.runs, (run, i) => {
    const n = xics.run.indexOf(run);
    const panel = element("figure");
    const ends = element("figcaption");
    if (n >= 0) ends.append(span(fixed(xics.first[n], 2)), span(xics.height[n] ? `↑ ${xics.height[n].toExponential(1)}` : "no signal"), span(fixed(xics.last[n], 2)));
    const picture = n < 0 ? span("not looked for here", "blank") : chromatogram(plot, n, isShared ? Math.max(...xics.height) : xics.height[n]);
    panel.append(span(data.run_names[run], "run"), span(STATUS[plot.status[i]], `status-${plot.status[i]}`), picture, ends);
    return panel;
  });
  byId("xics").replaceChildren(...panels);
  const isotopes = indices(xics.isotopes).map((n) => `M+${xics.first_isotope + n}`.replace("+0", "")).join(", ");
  byId("xics-caption").textContent =
    `Extracted ion chromatograms of ${isotopes} in blue, orange and green, normalised, against each run's own minutes. The shade was integrated.` +
    (plot.runs.length < data.run_names.length ? ` ${plot.runs.length} of the ${count(data.run_names.length)} runs are shown; isoflow plot draws all.` : "");
}

/** The site-determining fragments and then the tallest, those that are `gap` in m/z from every label so far. */
function ionLabels({ labels, mz, percent, is_determining: isDetermining }, gap) {
  const shown = [];
  for (const peak of indices(mz.length).sort((a, b) => isDetermining[b] - isDetermining[a] || percent[b] - percent[a])) {
    if (labels[peak] && shown.every((other) => Math.abs(mz[other] - mz[peak]) >= gap)) shown.push(peak);
  }
  return shown.map((peak) => ({
    text: isDetermining[peak] ? `<b>${labels[peak]} ★</b>` : labels[peak],
    x: mz[peak],
    y: percent[peak],
    yanchor: "bottom",
    textangle: -90,
    showarrow: false,
    font: { color: SERIES_COLOURS[labels[peak][0]], size: 11 },
  }));
}

function drawSpectrum(id, spectrum, whenAbsent) {
  byId(id).hidden = !spectrum;
  if (!spectrum) {
    byId(`${id}-caption`).textContent = whenAbsent;
    return;
  }
  const traces = Object.entries(SERIES_COLOURS).map(([series, color]) => {
    const peaks = indices(spectrum.mz.length).filter((peak) => spectrum.labels[peak].slice(0, 1) === series);
    const sticks = (of) => peaks.flatMap((peak) => of(peak));
    return {
      name: series || "other",
      mode: "lines",
      x: sticks((peak) => [spectrum.mz[peak], spectrum.mz[peak], null]),
      y: sticks((peak) => [0, spectrum.percent[peak], null]),
      line: { color, width: series ? 1.5 : 1, simplify: false },
      ...hovering(sticks((peak) => ["", hover(spectrum.labels[peak], `m/z ${fixed(spectrum.mz[peak], 4)}`), ""])),
    };
  });
  const score = spectrum.score === null ? "" : `, score ${+spectrum.score.toPrecision(3)}`;
  const where = `${spectrum.run}, ${spectrum.native_id}, ${fixed(spectrum.rt_min, 2)} min, ${spectrum.charge}+${score}`;
  const range = [Math.min(...spectrum.mz) - 30, Math.max(...spectrum.mz) + 30];
  const annotations = ionLabels(spectrum, (LABEL_PIXELS * (range[1] - range[0])) / (byId(id).clientWidth - AXIS_PIXELS));
  const yaxis = axis("% of the tallest fragment", { range: [0, spectrum.cut_off] });
  const layout = { showlegend: false, annotations, xaxis: axis("m/z", { showgrid: false, range }), yaxis };
  const caption = [
    `Its best spectrum: ${where}. The tallest peaks, with the ions of ${spectrum.activation} within ${spectrum.tolerance}. Where labels would overlap, hover for the smaller peak's.`,
    spectrum.sites && `Site probabilities, by place in the peptide: ${spectrum.sites}.`,
    spectrum.is_determining.some(Boolean) && "★ marks the site-determining ions.",
  ];
  draw(id, traces, layout, caption.filter(Boolean).join(" "));
}

const plotCommand = (peptide) => `isoflow plot RESULTS --peptide '${peptide.replaceAll("'", "'\\''")}' -o evidence.html`;

function showEvidence(row) {
  const name = peptideTable.names[row];
  const plot = evidenceOf.get(name);
  byId("evidence-name").textContent = plot ? `${name}, ${plot.charge}+, m/z ${fixed(plot.mz, 4)}` : name;
  byId("evidence").hidden = !plot;
  const absent = Object.assign(byId("evidence-absent"), { hidden: Boolean(plot) || row === undefined });
  absent.textContent = `This page holds the evidence of the top hits only. For this one: ${plotCommand(name)}`;
  if (!plot) return;
  byId("xic-scale").onchange = () => drawChromatograms(plot);
  drawChromatograms(plot);
  drawSpectrum("spectrum", plot.spectrum, "None of its PSMs names a spectrum of its run.");
}

/** Those with evidence first, the best of them at the top, and then the most complete. */
function peptidesOf(protein) {
  const { offsets, peptides, is_unique: isUnique } = data.proteins;
  if (protein === undefined) return peptideTable.names.map((_, row) => ({ row, isUnique: true }));
  const merit = ({ row }) => (evidenceOf.has(peptideTable.names[row]) ? 1e6 - data.evidence.indexOf(evidenceOf.get(peptideTable.names[row])) : pointsOf(peptideTable, row).length);
  return indices(offsets[protein + 1] - offsets[protein])
    .map((i) => ({ row: peptides[offsets[protein] + i], isUnique: isUnique[offsets[protein] + i] }))
    .sort((a, b) => merit(b) - merit(a));
}

function showProtein(protein, peptide) {
  const { names, genes, descriptions, n_peptides: totals } = data.proteins;
  const peptides = peptidesOf(protein);
  const chosen = peptide ?? peptides[0]?.row;
  byId("protein-name").textContent = [genes[protein], names[protein]].filter(Boolean).join(" · ");
  byId("protein-facts").textContent = [descriptions[protein], data.proteins.is_contaminant[protein] && "A contaminant."].filter(Boolean).join(" ");
  const buttons = peptides.map(({ row, isUnique }) => {
    const seen = pointsOf(peptideTable, row);
    const facts = [!isUnique && "shared", `${seen.length} of ${data.samples.length}`, evidenceOf.has(peptideTable.names[row]) && "◉"];
    return listButton([peptideTable.names[row], facts.filter(Boolean).join(" ")], () => showProtein(protein, row), row === chosen);
  });
  const { scrollTop } = byId("peptide-list");
  byId("peptide-list").replaceChildren(...buttons);
  byId("peptide-list").scrollTop = peptide === undefined ? 0 : scrollTop;
  const lacking = peptides.length < totals[protein] ? ` This page holds ${peptides.length} of its ${totals[protein]} peptides.` : "";
  byId("peptide-list-caption").textContent = `With the samples that have a value. ◉ marks those whose evidence is on this page.${lacking}`;
  drawProfile(protein, peptides, chosen);
  onClick("profile", ({ data: { meta } }) => meta !== undefined && showProtein(protein, meta));
  showEvidence(chosen);
}

if (byId("protein")) menu("xic-scale", ["one for all runs", "each run's own"]);
if (data.title) showProtein(data.proteins.names.length ? 0 : undefined, peptideTable.names.indexOf(data.evidence[0]?.peptide));
