// What every plot shares. The page joins this file and those of its sections into one module.

const byId = (id) => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

function decompressed(id) {
  const binary = atob(byId(id).textContent);
  const packed = new Uint8Array(binary.length).map((_, i) => binary.charCodeAt(i));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** Undoes `pack` of payload.py. */
function unpack(bytes) {
  const lineEnd = bytes.indexOf(10);
  const arrays = bytes.subarray(lineEnd + 1);
  const types = { f4: Float32Array, u1: Uint8Array, u2: Uint16Array, u4: Uint32Array };
  return JSON.parse(new TextDecoder().decode(bytes.subarray(0, lineEnd)), (_, value) =>
    value?.dtype ? new types[value.dtype](arrays.slice(...value.bytes).buffer) : value,
  );
}

document.head.append(element("script", { textContent: await decompressed("library").text() }));
const data = unpack(new Uint8Array(await decompressed("payload").arrayBuffer()));
const [BLUE, ORANGE, GREEN, , RED] = data.colours;
const GREY = "#c3cad3";
const INK = "#1c2530";
const EVIDENCE = ["extracted", "matched between runs", "identified"];
const BOX_CAPTION = "Boxes show the median and the quartiles, and whiskers the 5th and 95th percentiles.";
const SELECTION = "<selection>"; // names the traces and annotations that mark what is chosen
const SAVE_BUTTON = { name: "save", title: "Save as SVG", icon: Plotly.Icons.camera, click: savePlot };

/** Plotly reads tags in any text. Users' text passes through here, and never enters a template. */
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const hover = (...lines) => lines.filter(Boolean).map((line) => plain(shortened(line, 90))).join("<br>");
const sentences = (...texts) => texts.filter(Boolean).join(" ");
const hovering = (hovertext) => ({ hovertext, hoverinfo: "text" });
const count = (value) => value.toLocaleString("en");
const fixed = (value, digits) => (Number.isNaN(value) ? "–" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−"));
const significant = (value, digits) => String(+value.toPrecision(digits));
const scientific = (value) => (Number.isNaN(value) ? "–" : value >= 0.001 || !value ? significant(value, 2) : value.toExponential(1));
const percent = (share, digits = 1) => `${fixed(100 * share, digits)}%`;
const indices = (length) => Array.from({ length }, (_, i) => i);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const pick = (values, rows) => rows.map((row) => values[row]);
const axis = (text, more) => ({ title: { text, standoff: 8 }, ...more });

/** An axis with a name at each whole number, so that no name is taken for a number or a date. */
function namedAxis(id, names) {
  const step = Math.ceil((names.length * 16) / Math.max(byId(id).clientWidth - 70, 100));
  const tickvals = indices(names.length).filter((i) => i % step === 0);
  const ticktext = tickvals.map((i) => plain(shortened(names[i], 48)));
  const ticks = { tickvals, ticktext, autotickangles: [0, -35, -90], ticklabeloverflow: "allow" };
  return { ...ticks, showgrid: false, zeroline: false, range: [-0.6, names.length - 0.4] };
}

const conditionOf = (sample) => data.conditions[sample] && `condition ${data.conditions[sample]}`;
const aboutSample = (sample) => [`sample ${data.samples[sample]}`, conditionOf(sample)];
const aboutRun = (run) => [data.run_names[run], ...aboutSample(data.run_samples[run])];
const sampleAxis = (id, samples = indices(data.samples.length)) => namedAxis(id, pick(data.sample_labels, samples));
const runAxis = (id, runs = indices(data.run_names.length)) => namedAxis(id, runs.map(runLabel));

/** What sets a run's name apart, and its sample if the name does not say it. */
function runLabel(run) {
  const [label, sample] = [data.run_labels[run], data.run_samples[run]];
  return data.run_names[run].includes(data.samples[sample]) ? label : `${label} · ${data.sample_labels[sample]}`;
}

function logAxis(title, values, minDecades) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [low, high] = logs.length ? [Math.min(...logs), Math.max(...logs)] : [0, 1];
  const reach = 0.58 * Math.max(high - low, minDecades);
  const range = [(low + high) / 2 - reach, (low + high) / 2 + reach];
  const decades = indices(Math.ceil(2 * reach) + 2).map((n) => 10 ** (Math.floor(range[0]) + n));
  const tickvals = decades.flatMap((decade) => (reach < 1.6 ? [decade, 2 * decade, 5 * decade] : decade));
  return axis(title, { type: "log", range, tickvals, tickformat: high > 4 ? "~s" : "~g" });
}

/** The values that a row of abundances.py's matrix has. */
function pointsOf(table, row) {
  const start = row * data.samples.length;
  return indices(data.samples.length)
    .filter((sample) => table.levels[start + sample])
    .map((sample) => ({
      sample,
      log: table.low[row] + (table.levels[start + sample] - 1) * table.step[row],
      evidence: table.evidence[start + sample],
    }));
}

function boxTrace([lowerfence, q1, median, q3, upperfence]) {
  const boxes = { type: "box", x: indices(median.length), lowerfence, q1, median, q3, upperfence };
  return { ...boxes, line: { color: BLUE, width: 1.5 }, width: 0.5, hoverinfo: "y" };
}

/** Saves a plot without the marks of what is chosen, and at a size that has room for its titles. */
function savePlot({ id, data: traces, layout, clientWidth, clientHeight }) {
  const lasting = (parts = []) => parts.filter((part) => part.name !== SELECTION);
  const font = { ...layout.font, family: "Arial, Helvetica, sans-serif", size: 14 };
  const margin = { ...layout.margin, r: 30, t: 40 };
  const figure = { data: lasting(traces), layout: { ...layout, annotations: lasting(layout.annotations), font, margin } };
  Plotly.downloadImage(figure, { format: "svg", filename: id, width: Math.max(clientWidth, 760), height: Math.max(clientHeight, 520) });
}

function draw(id, traces, layout, caption = "") {
  const usual = { automargin: true, gridcolor: "#edf0f3", zerolinecolor: GREY };
  byId(`${id}-caption`).textContent = caption;
  Plotly.react(
    id,
    traces,
    {
      font: { family: "system-ui, sans-serif", size: 12, color: "#3d4855" },
      margin: { l: 55, r: 10, t: 28, b: 42 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { align: "left" },
      ...layout,
      xaxis: { ...usual, ...layout.xaxis },
      yaxis: { ...usual, ...layout.yaxis },
    },
    {
      responsive: true,
      displaylogo: false,
      typesetMath: false,
      modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", SAVE_BUTTON]],
    },
  );
}

function onClick(id, handle) {
  byId(id).removeAllListeners("plotly_click");
  byId(id).on("plotly_click", (event) => handle(event.points[0]));
}

// Plotly would take every swipe for a zoom. Kept from it, a swipe scrolls, and a tap arrives as a click.
document.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
