// Drawing the plates, whose charts charts.py has described.
"use strict";

const PLOT_OPTIONS = { responsive: true, displayModeBar: false };
const DAY_MS = 86400000;
const LOOK = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
  hovermode: "closest",
  hoverlabel: { namelength: -1 },
};

function axis(title, range) {
  const style = { gridcolor: "#eef0f2", linecolor: "#aab3bb", zeroline: false, automargin: true };
  // Over a few days, Plotly would count hours.
  const isBrief = typeof range?.[0] === "string" && new Date(range[1]) - new Date(range[0]) < 6 * DAY_MS;
  if (isBrief) Object.assign(style, { dtick: DAY_MS, hoverformat: "%Y-%m-%d %H:%M" });
  return { ...style, title: { text: title, standoff: 6 }, range: range && [...range] };
}

// The mark is in the picture itself, which may be saved and copied anywhere.
function simulatedMark() {
  const corner = { xref: "paper", yref: "paper", x: 1, y: 0, xanchor: "right", yanchor: "bottom" };
  const mark = { ...corner, text: "SIMULATED", showarrow: false, bgcolor: "white", font: { size: 9, color: "#b3261e" } };
  return catalogue.simulated ? [mark] : [];
}

function saveChart(chart, traces) {
  const plain = (name) => name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const rows = traces.filter((trace) => trace.name).flatMap(({ name, x, y, z, customdata, error_y }) => z
    ? y.flatMap((up, row) => x.map((across, column) => [name, across, up, z[row][column], ...Array(4)]))
    : x.map((across, at) => {
      const [day, station] = customdata?.[at] ?? [];
      const below = (error_y?.arrayminus ?? error_y?.array)?.[at];
      return [plain(name), across, y[at], null, below, error_y?.array[at], day, station];
    }));
  const headings = ["series", chart.x || "x", chart.y, "value", "below", "above", "day", "station"];
  saveCsv(chart.title, [headings, ...rows]);
}

function chartElement(chart) {
  const isChosen = (trace) => [undefined, byId("algorithm").value].includes(trace.meta);
  const traces = chart.traces.filter(isChosen).map((trace) => ({
    ...structuredClone(trace),
    hovertext: trace.customdata?.map((lead) => escaped(lead.join(", "))),
  }));
  const plot = element("div", { className: "plot", hidden: !traces.length });
  const saveSvg = () => Plotly.downloadImage(plot, { format: "svg", filename: "chart" });
  const heading = element("h4", {}, element("span", {}, chart.title),
    element("button", { className: "link", onclick: saveSvg }, "SVG"),
    element("button", { className: "link", onclick: () => saveChart(chart, traces) }, "CSV"));
  const draw = async () => {
    await Plotly.newPlot(plot, traces, {
      ...LOOK,
      margin: { l: 50, r: 8, t: 26, b: chart.x ? 42 : 26 },
      xaxis: axis(chart.x, chart.x_range),
      yaxis: axis(chart.y, chart.y_range),
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
      annotations: simulatedMark(),
    }, PLOT_OPTIONS);
    plot.on("plotly_click", ({ points: [{ customdata }] }) => customdata && showOverpass(...customdata));
  };
  const className = `chart ${chart.shape}`;
  return [element("div", { className }, heading, element("p", {}, chart.note), plot), draw];
}

async function drawPlate(plate) {
  const chosen = plate.dataset.chosenBy.split(" ").filter(Boolean).map((id) => byId(id).value);
  const name = `${plate.dataset.name}/${chosen.join("_") || "all"}`;
  const state = `${name} ${byId("algorithm").value}`;
  if (plate.closest("[hidden], details:not([open])")) return;
  if (plate.dataset.state === state) return;
  const sheet = await load(name) ?? { charts: [], files: [], html: "<p>Its file in data/ is missing.</p>" };
  const shown = sheet.charts.filter(({ algorithm }) => ["", byId("algorithm").value].includes(algorithm));
  const charts = shown.map(chartElement);
  const links = sheet.files.map((href) => element("a", { href }, href.split("/").pop()));
  const holder = plate.querySelector(".sheet");
  holder.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  holder.innerHTML = sheet.html; // from the templates, which have escaped every text
  holder.prepend(element("div", { className: "charts" }, ...charts.map(([made]) => made)));
  if (sheet.charts.length && !shown.length) holder.append(element("p", {}, "Nothing for this algorithm."));
  if (links.length) holder.append(element("p", { className: "files" }, "Files: ", ...links));
  for (const [, draw] of charts) await draw();
  plate.dataset.state = state;
}

drawers.push(async () => {
  for (const plate of document.querySelectorAll(".plate")) {
    if (plate.dataset.name === "stations") plate.hidden = !byId("station").value;
    await drawPlate(plate);
  }
});
