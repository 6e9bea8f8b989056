// Slopes by group, and any one peptide's or protein's points on demand.

const MAX_CLOUD = 3000;
const MAX_HITS = 50;
const SLOPE_AXES = { slope_log: "concentration", slope_index: "sample order, as in DeepIso" };

const decoded = ({ codes, texts }, row) => texts[codes[row]];
const withGenes = (table, row) => [decoded(table.genes, row), table.names[row]].filter(Boolean).join(" · ");
const mean = (values) => sum(values) / values.length;

function drawSlopeGroups(table, slope) {
  const traces = table.groups.map((group, i) => ({
    type: "bar",
    name: plain(shortened(group, 30)),
    x: table.centres,
    y: table.histograms[slope][i].map((y, _, all) => y / sum(all)),
    marker: { color: data.colours[i], opacity: 0.8 },
    ...hovering(
      Array.from(table.histograms[slope][i], (y, bin) => hover(group, `${count(y)} near ${fixed(table.centres[bin], 2)}`)),
    ),
  }));
  const yaxis = axis("share of the group", { tickformat: ".0%" });
  const largest = `The ${table.groups.length} largest of ${table.all_groups} groups are drawn.`;
  draw(
    "slope-groups",
    traces,
    { barmode: "overlay", bargap: 0.06, showlegend: true, xaxis: axis("slope"), yaxis },
    `Slopes beyond ±2 are counted at the edge. ${table.all_groups > table.groups.length ? largest : ""}`,
  );
}

function drawSlopeCloud(table, slope) {
  const room = MAX_CLOUD / table.groups.length;
  const fitted = indices(table.names.length).filter((row) => !Number.isNaN(table[slope][row]));
  const traces = table.groups.map((group, i) => {
    const members = fitted.filter((row) => decoded(table.group, row) === group);
    const step = Math.ceil(members.length / room);
    const rows = members.filter((_, n) => n % step === 0);
    return {
      mode: "markers",
      name: plain(shortened(group, 30)),
      x: pick(table[slope], rows),
      y: rows.map((row) => mean(pointsOf(table, row).map((point) => point.log)) / Math.LN10),
      customdata: rows,
      marker: { color: data.colours[i], size: 6, opacity: 0.65 },
      ...hovering(rows.map((row) => hover(withGenes(table, row), group, `slope ${fixed(table[slope][row], 3)}`))),
    };
  });
  const drawn = sum(traces.map((trace) => trace.x.length));
  draw(
    "slope-cloud",
    traces,
    { showlegend: true, xaxis: axis("slope"), yaxis: axis("mean log₁₀ abundance") },
    drawn < fitted.length ? `A sample of ${count(drawn)} of ${count(fitted.length)} is drawn. Search for any other.` : "",
  );
}

function drawLine(table, slope, row) {
  const isByOrder = slope === "slope_index";
  const place = ({ sample }) => (isByOrder ? sample : data.concentrations[sample]);
  const points = pointsOf(table, row).filter((point) => isByOrder || place(point) > 0);
  const statusOf = ({ sample, evidence }) =>
    table.is_left_out[row * data.samples.length + sample] && !isByOrder ? "left out" : EVIDENCE[evidence];
  const markers = {
    identified: { color: BLUE, symbol: "circle" },
    "matched between runs": { color: BLUE, symbol: "circle-open", line: { width: 2 } },
    extracted: { color: GREEN, symbol: "diamond-open", line: { width: 2 } },
    "left out": { color: RED, symbol: "x" },
  };
  const traces = Object.entries(markers).map(([name, marker]) => {
    const marked = points.filter((point) => statusOf(point) === name);
    return {
      name,
      mode: "markers",
      marker: { size: 9, ...marker },
      x: marked.map(place),
      y: marked.map((point) => Math.exp(point.log)),
      ...hovering(marked.map(({ sample, log }) => hover(...aboutSample(sample), Math.exp(log).toExponential(2), name))),
    };
  });
  const x = [Math.min(...points.map(place)), Math.max(...points.map(place))];
  const fitAt = isByOrder
    ? (at) => mean(points.map((point) => point.log)) + table[slope][row] * (at - mean(points.map(place)))
    : (at) => table.intercept[row] + table[slope][row] * Math.log(at);
  const addLine = (name, ends, at, line) => traces.unshift({ name, x: ends, y: ends.map(at), line, mode: "lines", hoverinfo: "skip" });
  const hasLine = !Number.isNaN(table[slope][row]);
  const linear = hasLine && !isByOrder ? [table.linear_from[row], table.linear_to[row]] : null;
  if (hasLine) addLine("fit", linear ?? x, (at) => Math.exp(fitAt(at)), { color: INK, width: 1.5 });
  if (points.length && table.blank[row]) addLine("blank", x, () => table.blank[row], { color: GREY, dash: "dot" });

  const facts = [hasLine ? `Slope ${fixed(table[slope][row], 3)}` : "Too few points for a slope"];
  if (!isByOrder && !Number.isNaN(table.standard_error[row])) {
    facts[0] += ` ± ${fixed(table.standard_error[row], 3)}, R² ${fixed(table.r_squared[row], 3)}`;
  }
  if (linear) facts.push(`Linear from concentration ${linear.map((end) => significant(end, 4)).join(" to ")}`);
  for (const [limit, name] of [["lod", "Detected"], ["loq", "Quantified"]]) {
    if (table[limit][row]) facts.push(`${name} from concentration ${significant(table[limit][row], 4)}`);
  }
  facts.push(`Group: ${decoded(table.group, row)}`, `Proteins: ${decoded(table.proteins, row) || "none"}`);
  if (table.rounding > 0.001) facts.push(`Abundances on this page are rounded, by ${percent(table.rounding)} at most`);
  byId("line-name").textContent = withGenes(table, row);
  const xaxis = isByOrder ? sampleAxis("line") : logAxis("concentration", data.concentrations, 0);
  // A tenfold range at least, or the noise of a steady peptide would look like a trend.
  const yaxis = logAxis("abundance", traces.flatMap((trace) => trace.y), 1);
  const band = { type: "rect", name: "linear range", showlegend: true, yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: "#e6f1f8", line: { width: 0 } };
  const shapes = linear ? [{ ...band, x0: linear[0], x1: linear[1] }] : [];
  draw("line", traces, { showlegend: true, xaxis, yaxis, shapes }, `${facts.join(". ")}.`);
}

function listHits(table, slope, onChoice) {
  const namesOf = (row) => [table.names[row], decoded(table.genes, row), decoded(table.proteins, row)];
  const rows = matching(indices(table.names.length), searchWords("search"), namesOf);
  const listed = rows.slice(0, MAX_HITS);
  fillList("hits", listed.map((row) => [withGenes(table, row), fixed(table[slope][row], 2)]), (place) => onChoice(listed[place]));
  const held = table.names.length;
  byId("hits-caption").textContent =
    `${count(rows.length)} found${rows.length > MAX_HITS ? `; the first ${MAX_HITS} are listed` : ""}.` +
    (held < table.total ? ` This page holds ${count(held)} of ${count(table.total)} ${table.label}: the top hits, and the most complete.` : "");
  return listed;
}

function setUpSlopes() {
  data.slopes.forEach((table) => Object.assign(table, data.abundances[table.kind]));
  const axes = Object.keys(SLOPE_AXES).filter((slope) => data.slopes[0].histograms[slope].some(sum));
  const chosenRows = new Map();
  let hits = [];
  const current = () => [data.slopes[byId("slopes-kind").selectedIndex], axes[byId("slopes-axis").selectedIndex]];
  const choose = (row) => {
    chosenRows.set(current()[0], row);
    markChosen(byId("hits"), hits.indexOf(row));
    byId("line-panel").hidden = row === undefined;
    if (row !== undefined) drawLine(...current(), row);
  };
  const show = () => {
    const [table, slope] = current();
    drawSlopeGroups(table, slope);
    drawSlopeCloud(table, slope);
    hits = listHits(table, slope, choose);
    const first = searchWords("search").length ? hits[0] : Math.max(0, table[slope].findIndex(Number.isFinite));
    choose(chosenRows.get(table) ?? first);
  };
  menu("slopes-kind", data.slopes.map((table) => table.label), show);
  menu("slopes-axis", pick(SLOPE_AXES, axes), show);
  byId("search").oninput = () => {
    chosenRows.clear();
    hits = listHits(...current(), choose);
    choose(hits[0]);
  };
  show();
  onClick("slope-cloud", (point) => choose(point.customdata));
}

if (data.slopes.length) setUpSlopes();
