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

// Plotly would take every swipe for a zoom. A tap still reaches it, as a click.
function letPageScroll(plot) {
  for (const kind of ["touchstart", "touchend"]) plot.addEventListener(kind, (event) => event.stopPropagation(), true);
}

function saveChart(chart, traces, context) {
  const plain = (name) => name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const rows = traces.filter((trace) => trace.name).flatMap(({ name, x, y, z, customdata, error_y, lead }) => z
    ? y.flatMap((up, row) => x.map((across, column) => ["density", across, up, Math.round(10 ** (z[row][column] ?? -1))]))
    : x.map((across, at) => {
      const below = (error_y?.arrayminus ?? error_y?.array)?.[at];
      return [plain(name), across, y[at], null, below, error_y?.array[at], lead?.algorithm, ...customdata?.[at] ?? []];
    }));
  const x = chart.x || (chart.x_range ? "time" : "class");
  const headings = ["series", x, chart.y, "count", "bar below", "bar above", "algorithm", "day", "station"];
  const filled = headings.map((_, at) => at).filter((at) => at < 3 || rows.some((row) => (row[at] ?? null) !== null));
  saveCsv(chart.title, [headings, ...rows].map((row) => filled.map((at) => row[at])), context);
}

// What the state says of a chart beside its data.
const lookOf = (key) => ["zoom", "hide"].map((what) => state[`${what}:${key}`] ?? "");

async function drawChart(plot, chart, traces, key) {
  const [zoom, hide] = lookOf(key).map((text) => text.split(",").filter(Boolean));
  const ends = zoom.length === 4 ? zoom.map((end) => isNaN(end) ? end : Number(end)) : null;
  const data = traces.map((trace, at) => ({ ...structuredClone(trace), visible: hide.includes(`${at}`) ? "legendonly" : true }));
  const isNew = !plot.data;
  plot.look = lookOf(key).join();
  await Plotly.react(plot, data, {
    ...LOOK,
    margin: { l: 50, r: 8, t: 26, b: chart.x ? 42 : 26 },
    xaxis: axis(chart.x, ends?.slice(0, 2) ?? chart.x_range),
    yaxis: axis(chart.y, ends?.slice(2) ?? chart.y_range),
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
    annotations: simulatedMark(),
  }, { ...PLOT_OPTIONS, doubleClick: false, showTips: false });
  if (!isNew) return;
  plot.on("plotly_click", ({ points: [{ customdata, data: { lead } }] }) => {
    if (customdata && lead) follow({ ...lead, day: customdata[0], ...customdata[1] && { station: customdata[1] } });
  });
  plot.on("plotly_relayout", (change) => {
    if (isByHand(change)) go({ [`zoom:${key}`]: presentRanges(plot).map((end) => end.toPrecision?.(5) ?? end).join() });
  });
  plot.on("plotly_restyle", () => go({ [`hide:${key}`]: plot.data.flatMap((one, at) => one.visible === true ? [] : [at]).join() }));
}

const isByHand = (change) => Object.keys(change).some((key) => key.includes("range["));
const presentRanges = (plot) => [...plot.layout.xaxis.range, ...plot.layout.yaxis.range];

// Returns it, and a function that brings it in line with the state.
function chartElement(chart, key) {
  const traces = chart.traces.filter((trace) => [undefined, state.algorithm].includes(trace.meta))
    .map((trace) => ({ ...trace, hovertext: trace.customdata?.map((lead) => escaped(lead.join(", "))) }));
  const plot = element("div", { className: "plot", hidden: !traces.length });
  const button = (text, onclick) => element("button", { className: "link", onclick, hidden: !traces.length }, text);
  const whole = button("Zoom out", () => go({ [`zoom:${key}`]: "" }));
  const heading = element("h4", {}, element("span", {}, chart.title),
    button("SVG", () => saveSvg(plot, withContext(chart.title, contextOf(plot)), chart.note)),
    button("CSV", () => saveChart(chart, traces, contextOf(plot))), whole);
  letPageScroll(plot);
  const draw = async () => {
    whole.hidden = !state[`zoom:${key}`];
    if (plot.look !== lookOf(key).join()) await drawChart(plot, chart, traces, key);
  };
  return [element("div", { className: `chart ${chart.shape}` }, heading, element("p", {}, chart.note), plot), draw];
}

async function fillPlate(plate, name) {
  const sheet = await load(name) ?? { charts: [], files: [], html: "<p>Its file in data/ is missing.</p>" };
  const shown = sheet.charts.filter(({ algorithm }) => ["", state.algorithm].includes(algorithm));
  const charts = shown.map((chart, at) => chartElement(chart, `${plate.dataset.name}-${at}`));
  const links = sheet.files.map((href) => element("a", { href }, href.split("/").pop()));
  const holder = plate.querySelector(".sheet");
  all(".js-plotly-plot", holder).forEach((plot) => Plotly.purge(plot));
  holder.innerHTML = sheet.html; // from the templates, which have escaped every text
  all("figure", holder).forEach((figure, at) => { figure.dataset.name = `${plate.dataset.name}-${at}`; });
  holder.prepend(element("div", { className: "charts" }, ...charts.map(([made]) => made)));
  if (sheet.charts.length && !shown.length) holder.append(element("p", {}, "Nothing for this algorithm."));
  if (links.length) holder.append(element("p", { className: "files" }, "Files: ", ...links));
  plate.drawers = charts.map(([, draw]) => draw);
}

drawers.push(async () => {
  for (const plate of all(".plate")) {
    if (plate.dataset.name === "stations") plate.hidden = !state.station;
    if (!isShown(plate)) continue;
    const numbers = plate.dataset.chosenBy.split(" ").filter(Boolean).map((id) => chosen(id).value);
    const name = `${plate.dataset.name}/${numbers.join("_") || "all"}`;
    const wanted = `${name} ${state.algorithm}`;
    if (plate.holds !== wanted) await fillPlate(plate, name);
    plate.holds = wanted;
    for (const draw of plate.drawers) await draw();
  }
});
