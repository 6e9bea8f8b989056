// One protein: its peptides across the samples, and a peptide's chromatograms and best spectrum.

const MAX_LINES = 24;
const [LABEL_PIXELS, LETTER_PIXELS, AXIS_PIXELS] = [11, 7, 65];
const STATUS = [...EVIDENCE, "no value"];
const STATUS_SYMBOLS = ["diamond-open", "circle-open", "circle"];
const SERIES_COLOURS = { "": "#9aa3ad", b: BLUE, y: RED, c: GREEN, z: data.colours[7] };
const evidenceOf = new Map(data.evidence.map((plot) => [plot.peptide, plot]));
const peptideTable = data.abundances.peptide;
const conditionOrder = [...new Set(data.conditions)];
const sampleOrder = indices(data.samples.length).sort(
  (a, b) => conditionOrder.indexOf(data.conditions[a]) - conditionOrder.indexOf(data.conditions[b]),
);

const abundanceRow = (protein) => data.abundances.protein.names.indexOf(data.proteins.names[protein]);

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

function profileTrace(table, row, style) {
  const bySample = new Map(pointsOf(table, row).map((point) => [point.sample, point]));
  const points = sampleOrder.map((sample) => bySample.get(sample));
  const describe = (point) => hover(table.names[row], ...aboutSample(point.sample), Math.exp(point.log).toExponential(2), EVIDENCE[point.evidence]);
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
  const letters = (byId("profile").clientWidth - AXIS_PIXELS) / LETTER_PIXELS / ordered.length; // for each sample
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: "#f3f5f7", line: { width: 0 } };
  return {
    shapes: spans.filter((_, i) => i % 2).map(([, first, last]) => ({ ...band, x0: first - 0.5, x1: last + 0.5 })),
    annotations: spans.length > 12 ? [] : spans.map(([name, first, last]) => ({ text: plain(shortened(name, Math.max(Math.floor((last - first + 1) * letters), 4))), hovertext: plain(name), x: (first + last) / 2, yref: "paper", y: 1, yanchor: "top", showarrow: false })),
  };
}

function drawProfile(protein, peptides, chosen) {
  const drawn = peptides.filter(({ row }, i) => i < MAX_LINES || row === chosen).sort((a, b) => (a.row === chosen) - (b.row === chosen));
  const traces = drawn.map(({ row, isUnique }) =>
    profileTrace(peptideTable, row, { meta: row, line: { color: row === chosen ? BLUE : "#9aa3ad", width: row === chosen ? 2.5 : 1, dash: isUnique ? "solid" : "dot" } }),
  );
  const proteinRow = abundanceRow(protein);
  if (proteinRow >= 0) traces.unshift(profileTrace(data.abundances.protein, proteinRow, { name: "protein", showlegend: true, line: { color: INK, width: 4 } }));
  const keys = [2, 1, 0].map((n) => ({ name: EVIDENCE[n], mode: "markers", x: [null], y: [null], marker: { symbol: STATUS_SYMBOLS[n], color: INK, size: 8 } }));
  const caption = [
    peptides.length && "Each grey or blue line is a peptide, and a gap is a missing value. Click one for its evidence.",
    peptides.some(({ isUnique }) => !isUnique) && "Dotted ones are shared, and do not count for the protein.",
    drawn.length < peptides.length && `${drawn.length} of ${peptides.length} are drawn.`,
  ];
  const yaxis = logAxis("abundance", traces.flatMap((trace) => trace.y), 1);
  const xaxis = sampleAxis("profile", sampleOrder);
  draw("profile", [...traces, ...keys], { showlegend: true, xaxis, yaxis, ...conditionBands() }, sentences(...caption));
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

/** A panel for each run, in the order of the profile's samples. */
function chromatogramPanels(precursor) {
  const { xics, runs, status } = precursor;
  const isShared = byId("xic-scale").selectedIndex === 0;
  const span = (textContent, className = "") => element("span", { textContent, className });
  const place = (i) => sampleOrder.indexOf(data.run_samples[runs[i]]);
  const panels = indices(runs.length).sort((a, b) => place(a) - place(b)).map((i) => {
    const [run, sample, n] = [runs[i], data.run_samples[runs[i]], xics.run.indexOf(runs[i])];
    const panel = element("figure", { title: aboutRun(run).filter(Boolean).join("\n") });
    const ends = element("figcaption");
    if (n >= 0) ends.append(span(fixed(xics.first[n], 2)), span(xics.height[n] ? `↑ ${xics.height[n].toExponential(1)}` : "no signal"), span(fixed(xics.last[n], 2)));
    const picture = n < 0 ? span("not looked for here", "blank") : chromatogram(precursor, n, isShared ? Math.max(...xics.height) : xics.height[n]);
    const design = [data.sample_labels[sample], data.conditions[sample]].filter(Boolean).join(" · ");
    panel.append(span(data.run_labels[run], "run"), span(design, "sample"), span(STATUS[status[i]], `status-${status[i]}`), picture, ends);
    return panel;
  });
  const grid = element("div", { className: "panels" });
  grid.append(...panels);
  return grid;
}

const precursorName = ({ charge, mz }) => `${charge}+, m/z ${fixed(mz, 4)}`;

function drawChromatograms(plot) {
  const heading = (other) => element("h4", { textContent: `Also as ${precursorName(other)}, which has a value where the above has none` });
  byId("xics").replaceChildren(chromatogramPanels(plot), ...plot.others.flatMap((other) => [heading(other), chromatogramPanels(other)]));
  const isotopesOf = ({ xics }) => indices(xics.isotopes).map((n) => `M+${xics.first_isotope + n}`.replace("+0", "")).join(", ");
  const isotopes = [...new Set([plot, ...plot.others].map(isotopesOf))].join(" and, further down, ");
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
  draw(id, traces, layout, sentences(...caption));
}

const plotCommand = (kind, name) => `isoflow plot RESULTS --${kind} '${name.replaceAll("'", "'\\''")}' -o evidence.html`;

/** `whenAbsent` is the advice to give if the page holds no evidence of this peptide. */
function showEvidence(name, whenAbsent) {
  const plot = evidenceOf.get(name);
  byId("evidence-name").textContent = plot ? `${name}, ${precursorName(plot)}` : name;
  byId("evidence").hidden = !plot;
  Object.assign(byId("evidence-absent"), { hidden: Boolean(plot), textContent: whenAbsent });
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

function describeProtein(protein) {
  const { names, genes, descriptions, n_peptides: totals, q, is_contaminant: isContaminant } = data.proteins;
  byId("protein-name").textContent = [genes[protein], names[protein]].filter(Boolean).join(" · ");
  byId("protein-facts").textContent = sentences(
    descriptions[protein] && `${descriptions[protein].replace(/\.$/, "")}.`,
    isContaminant[protein] && "A contaminant.",
    `Identified by ${count(totals[protein])} ${totals[protein] === 1 ? "peptide" : "peptides"}.`,
    !Number.isNaN(q[protein]) && `The q of its identification is ${scientific(q[protein])}.`,
  );
}

function listPeptides(protein, peptides, onChoice) {
  const lines = peptides.map(({ row, isUnique }) => {
    const name = peptideTable.names[row];
    return [name, sentences(!isUnique && "shared", `${pointsOf(peptideTable, row).length} of ${data.samples.length}`, evidenceOf.has(name) && "◉")];
  });
  fillList("peptide-list", lines, (place) => onChoice(peptides[place].row));
  const total = data.proteins.n_peptides[protein];
  byId("peptide-list-caption").textContent = sentences(
    peptides.length && "With the samples that have a value. ◉ marks those whose evidence is on this page.",
    peptides.length < total && `This page holds ${peptides.length} of its ${total} peptides.`,
  );
}

/** `protein` is undefined on the page of a peptide that is in no group. */
function showProtein(protein, peptide) {
  const peptides = peptidesOf(protein);
  const choose = (row) => {
    const name = peptideTable.names[row];
    markChosen(byId("peptide-list"), peptides.findIndex((listed) => listed.row === row));
    drawProfile(protein, peptides, row);
    showEvidence(name, `This page holds the evidence of the top hits only. For this one: ${plotCommand("peptide", name)}`);
  };
  if (protein !== undefined) describeProtein(protein);
  listPeptides(protein, peptides, choose);
  byId("protein-values").hidden = !peptides.length && abundanceRow(protein) < 0;
  if (peptides.length) {
    choose(peptide >= 0 ? peptide : peptides[0].row);
    onClick("profile", ({ data: { meta } }) => meta !== undefined && choose(meta));
  } else {
    if (!byId("protein-values").hidden) drawProfile(protein, peptides);
    showEvidence("", `This page has no room for this protein's peptides. To draw them: ${plotCommand("protein", data.proteins.names[protein])}`);
  }
}

if (byId("protein")) menu("xic-scale", ["one for all runs", "each run's own"]);
if (data.title) showProtein(data.proteins.names.length ? 0 : undefined, peptideTable.names.indexOf(data.evidence[0]?.peptide));
