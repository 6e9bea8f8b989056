// Matched shares, and the plots of one run at a time.

const runNames = data.run_names;
const HISTOGRAM_AXES = {
  intensity: "log₁₀ intensity",
  mass: "mass (Da)",
  mz: "m/z",
  rt_apex: "retention time (min)",
  inv_k0: "1/K0",
  charge: "charge",
  length: "residues",
  score: "score",
  probability: "probability",
  psm_score: "score",
};

function drawMatched() {
  const numbers = indices(data.runs.length).filter((number) => data.runs[number].psms);
  const runs = pick(data.runs, numbers);
  const bars = (name, key, color) => ({
    type: "bar",
    name,
    y: runs.map((run) => run[key] / run.psms),
    marker: { color },
    ...hovering(
      runs.map((run, i) =>
        hover(...aboutRun(numbers[i]), `${name}: ${percent(run[key] / run.psms)}`, `${count(run[key])} of ${count(run.psms)}`),
      ),
    ),
  });
  draw("matched", [bars("isoflow's rule", "matched", BLUE), bars("DeepIso's rule", "matched_deepiso", GREY)], {
    xaxis: runAxis("matched", numbers),
    yaxis: axis("matched", { tickformat: ".0%", range: [0, 1.02] }),
    bargap: 0.3,
  });
}

function drawHistogram(id, { x, whole, part }, asShares) {
  const unit = { psm_score: "identifications", length: "sequences" }[id] ?? "features";
  const isOfPsms = unit !== "features";
  const bars = (name, counts, color, opacity) => {
    const total = sum(counts);
    return {
      type: "bar",
      name,
      x,
      y: asShares ? counts.map((value) => value / total) : counts,
      visible: total > 0,
      marker: { color, opacity },
      hovertemplate: `%{y:${asShares ? ".1%" : ","}} ${name}<extra></extra>`,
    };
  };
  const [all, some] = isOfPsms ? ["accepted", "matched"] : ["detected", "identified"];
  const layout = {
    barmode: "overlay",
    bargap: id === "charge" ? 0.3 : 0.06,
    hovermode: "x unified",
    showlegend: true,
    xaxis: axis(HISTOGRAM_AXES[id], { hoverformat: ".4~r", dtick: id === "charge" || (id === "length" && x.length < 16) ? 1 : undefined }),
    yaxis: asShares ? axis("share", { tickformat: ".0%" }) : axis(unit),
  };
  const traces = [bars(all, whole, BLUE, 0.75), bars(some, part, ORANGE, asShares ? 0.7 : 1)];
  draw(id, traces, layout, sum(whole) ? "" : `This run has no ${id === "psm_score" ? "scores" : unit}.`);
}

function drawMassError({ error, trend }) {
  const hovertemplate = "%{y:.2f} ppm at %{x:.2f} min<extra></extra>";
  const marker = { color: BLUE, size: 4, opacity: 0.45 };
  const thinned = `An even sample of ${count(error.rt.length)} of ${count(error.total)} is drawn; the median uses all.`;
  draw(
    "mass-error",
    [
      { name: "identification", x: error.rt, y: error.ppm, mode: "markers", marker, hovertemplate },
      { name: "running median", x: trend.rt, y: trend.ppm, mode: "lines", line: { color: RED }, hovertemplate },
    ],
    { xaxis: axis("retention time (min)", { zeroline: false }), yaxis: axis("error (ppm)", { rangemode: "tozero" }) },
    !error.total ? "No precursor of this run lies near a calculated m/z." : error.total > error.rt.length ? thinned : "",
  );
}

function drawCurves(chosen) {
  const chosenCurve = data.curves.find((curve) => curve.run === chosen);
  const line = (curve) => ({
    x: curve.rt,
    y: curve.shift,
    mode: curve.rt.length > 1 ? "lines" : "markers",
    line: curve === chosenCurve ? { color: BLUE, width: 3 } : { color: GREY, width: 1.5 },
    ...hovering(Array.from(curve.shift, (shift) => hover(...aboutRun(curve.run), `${fixed(shift, 3)} min`))),
  });
  const chosenLast = [...data.curves].sort((a, b) => (a === chosenCurve) - (b === chosenCurve));
  draw(
    "curves",
    chosenLast.map(line),
    { showlegend: false, xaxis: axis("retention time (min)", { zeroline: false }), yaxis: axis("shift (min)") },
    chosenCurve
      ? `Blue is ${runNames[chosen]}, aligned to ${chosenCurve.reference}. The other runs are grey.`
      : `${runNames[chosen]} is a reference or is not aligned, so it has no curve.`,
  );
}

function showRun(chosen) {
  const run = data.runs[chosen];
  runMenus.forEach((select) => (select.selectedIndex = chosen));
  for (const id of Object.keys(HISTOGRAM_AXES).filter(byId)) {
    drawHistogram(id, run[id], byId("features-scale").selectedIndex === 1);
  }
  if (byId("mass-error")) drawMassError(run);
  if (byId("curves")) drawCurves(chosen);
}

const runMenus = ["features-run", "accuracy-run"]
  .filter(byId)
  .map((id) => menu(id, runNames, (event) => showRun(event.target.selectedIndex)));
if (byId("features-scale")) {
  menu("features-scale", ["counts", "shares, to compare shapes"], () => showRun(runMenus[0].selectedIndex));
  // Counted, a small identified share would be a sliver.
  const [identified, detected] = ["part", "whole"].map((key) => sum(data.runs.map((run) => sum(run.mz[key]))));
  byId("features-scale").selectedIndex = identified > 0 && identified < 0.1 * detected ? 1 : 0;
}
if (byId("matched")) drawMatched();
showRun(0);
