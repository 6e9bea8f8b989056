// A piece of a map with its features.

function featureTraces(name, features, color, dash) {
  const describe = (feature) =>
    hover(
      feature.peptide,
      `feature ${feature.feature_id}: m/z ${fixed(feature.mz, 4)}, ${feature.charge}+`,
      `apex ${fixed(feature.rt_apex, 2)} min, intensity ${feature.intensity.toExponential(2)}`,
      `probability ${fixed(feature.probability, 2)}`,
      feature.inv_k0 ? `1/K0 ${fixed(feature.inv_k0, 3)}` : "",
    );
  const shared = { name, legendgroup: name, visible: dash === "solid" || "legendonly" };
  const boxes = {
    mode: "lines",
    x: features.flatMap(({ left, right }) => [left, right, right, left, left, null]),
    y: features.flatMap(({ rt_start: start, rt_end: end }) => [start, start, end, end, start, null]),
    line: { color, dash, width: 1.3 },
    hoverinfo: "skip",
  };
  const apexes = {
    mode: "markers",
    x: features.map((feature) => feature.mz),
    y: features.map((feature) => feature.rt_apex),
    marker: { color, size: 8, line: { color: "#fff", width: 1 } },
    showlegend: false,
    ...hovering(features.map(describe)),
  };
  return [boxes, apexes].map((trace) => ({ ...shared, ...trace }));
}

function drawMap({ peaks, features, region, sure, caption }) {
  const dots = {
    mode: "markers",
    x: peaks.mz,
    y: peaks.rt,
    customdata: Array.from(peaks.intensity),
    marker: { symbol: "square", size: 3.5, color: peaks.intensity.map(Math.log10), colorscale: [[0, "#dde1e6"], [1, "#10151c"]] },
    hovertemplate: "m/z %{x:.4f} at %{y:.2f} min<br>intensity %{customdata:.3s}<extra></extra>",
    showlegend: false,
  };
  const likely = features.filter((feature) => feature.probability >= sure);
  const charges = [...new Set(likely.map((feature) => feature.charge))].sort();
  const boxes = charges.flatMap((charge) => {
    const ofCharge = likely.filter((feature) => feature.charge === charge);
    return featureTraces(`${charge}+`, ofCharge, data.colours.at((charge - 2) % data.colours.length), "solid");
  });
  const doubtful = features.filter((feature) => feature.probability < sure);
  draw(
    "map-plot",
    [dots, ...boxes, ...featureTraces(`probability below ${sure}`, doubtful, "#5a6675", "dot")],
    {
      showlegend: true,
      xaxis: axis("m/z", { range: [...region.mz], showgrid: false }),
      yaxis: axis("retention time (min)", { range: [...region.rt], showgrid: false }),
    },
    `Drawn from this region: ${caption}.${doubtful.length ? " The legend turns on the doubtful ones." : ""}`,
  );
}

if (data.map.pieces.length) chooseAmong("map-voltage", data.map.pieces, drawMap);
