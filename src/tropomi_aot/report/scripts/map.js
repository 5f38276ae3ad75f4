// The map: its part of the state, its drawing, and moving it by mouse, fingers and keys.
"use strict";

const map = byId("chart-map");
const STATION_REACH_DEG = 6;
const isDay = (span) => /^\d{4}-\d\d-\d\d$/.test(span);
let shown = { key: null, field: null };

const asBox = (edges) => edges.map((edge) => +edge.toFixed(3)).join("_");

function edgesOf(box = "") {
  const [west, east, south, north] = box.split("_").map(Number);
  return west < east && south < north && isFinite(west + east + south + north) ? [west, east, south, north] : catalogue.extent;
}

function boxAround({ longitude, latitude }) {
  const [x, half] = [nearMiddle(longitude), Math.min(STATION_REACH_DEG, (NORTH - SOUTH) / 2)];
  return asBox([x - half, x + half, latitude - half, latitude + half]);
}

// A lead may name an algorithm, a layer, a day, a protocol, and a station or the edges of an area.
function mapChanges({ edges, ...lead }) {
  const protocol = choices.get("protocol").get(lead.protocol ?? state.protocol);
  const station = stationsByName.get(lead.station);
  const turn = edges ? nearMiddle((edges[0] + edges[1]) / 2) - (edges[0] + edges[1]) / 2 : 0;
  const area = edges ? asBox(edges.map((edge, at) => edge + turn * (at < 2))) : "";
  const layer = station ? catalogue.protocols[protocol.value].layer : defaults.layer;
  return { view: VIEWS[0], minus: "", station: "", day: defaults.day, layer, box: station ? boxAround(station) : area, ...lead };
}

const hasLayer = (algorithm, key) => catalogue.layers[key]?.algorithms.includes(algorithm);
const canSubtract = (key) => key in catalogue.layers && key !== "aerosol_type" && !catalogue.layers[key].finest;

// No control may stand at a value that the map does not show.
rules.push((next, changes) => {
  if (next.layer && !hasLayer(next.algorithm, next.layer)) {
    if (changes.layer && !changes.algorithm) next.algorithm = catalogue.layers[next.layer].algorithms[0];
    else next.layer = defaults.layer;
  }
  const finest = catalogue.layers[next.layer]?.finest;
  if (finest === "others") next.day = defaults.day;
  if (finest === "month" && isDay(next.day)) next.day = next.day.slice(0, 7);
  if (next.minus === next.algorithm || !canSubtract(next.layer) || !hasLayer(next.minus, next.layer)) next.minus = "";
  const station = stationsByName.get(changes.station);
  if (!station || "box" in changes) return;
  const [[west, east, south, north], x] = [edgesOf(next.box), nearMiddle(station.longitude)];
  if (x < west || x > east || station.latitude < south || station.latitude > north) next.box = boxAround(station);
});

function spanBeside(by) {
  const options = [...byId("day").options].filter((option) => !option.disabled);
  return options[options.indexOf(chosen("day")) + by]?.value;
}

function drawControls() {
  const finest = catalogue.layers[state.layer]?.finest;
  for (const [span, option] of choices.get("day")) option.disabled = finest === "month" && isDay(span);
  byId("day").disabled = finest === "others";
  // Not `disabled`, which would drop the keyboard's focus at the last day.
  for (const [id, by] of [["earlier", -1], ["later", 1]]) byId(id).ariaDisabled = `${finest === "others" || !spanBeside(by)}`;
  for (const [name, option] of choices.get("minus")) {
    option.hidden = option.disabled = Boolean(name) && (name === state.algorithm || !hasLayer(name, state.layer));
  }
  byId("minus").disabled = !canSubtract(state.layer);
}

async function mapTraces() {
  const { algorithm, layer: key, minus } = state;
  const layer = catalogue.layers[key];
  let when = chosen("day").text.replace("Whole", "whole");
  if (layer?.finest === "others") when = "the paired days of the whole period";
  const title = `${layer?.label}: ${algorithm}${minus && ` minus ${minus}`}, ${when}`;
  let field = layer && await loadField(algorithm, key);
  if (field && minus) {
    const other = await loadField(minus, key);
    field = other && difference(field, other);
  }
  const veiled = field && layer.veiled ? [algorithm, minus].filter(Boolean) : [];
  const veils = (await Promise.all(veiled.map((one) => loadField(one, "thin")))).filter(Boolean);
  const outline = { ...catalogue.outline, x: catalogue.outline.x.map((x) => x === null ? x : nearMiddle(x)) };
  const traces = [
    ...(field ? fieldTraces(field, key, fieldStyle(field, key, Boolean(minus))) : []),
    ...veils.flatMap((veil) => fieldTraces(veil, "thin", VEIL)),
    line(await load("coasts") ?? { x: [], y: [] }, { color: "#39434d", width: 0.8 }),
    line(outline, { color: "#0072b2", width: 1.5, dash: "dot" }),
    ...await stationTraces(),
  ];
  byId("map-title").textContent = layer ? title + (field ? "" : ". No data.") : "No day was gridded.";
  byId("thin-note").textContent = veils.length ? catalogue.thin.note : "";
  byId("rescale").hidden = !state.scale && !traces.some((trace) => trace.beyond);
  byId("rescale").textContent = state.scale ? "Usual colours" : "Colours are clipped: rescale";
  shown.field = field;
  return traces;
}

const presentView = () => presentRanges(map);
const showEdges = (edges) => Plotly.relayout(map, { "xaxis.range": edges.slice(0, 2), "yaxis.range": edges.slice(2) });

async function drawMap() {
  const { box, algorithm, layer, minus, day, station, score, protocol, scale } = state;
  const [key, edges] = [JSON.stringify([algorithm, layer, minus, day, station, score, protocol, scale]), edgesOf(box)];
  // A station's plate takes room from the map.
  if (map.data && map.offsetWidth !== map.querySelector("svg").clientWidth) Plotly.purge(map);
  const isNew = !map.data;
  if (isNew || key !== shown.key) {
    const degrees = { ticksuffix: "°", mirror: true, automargin: false };
    const stretch = 1 / Math.max(Math.cos((SOUTH + NORTH) / 2 / 57.3), 0.5);
    await Plotly.react(map, await mapTraces(), {
      ...LOOK, margin: { l: 42, r: 2, t: 4, b: 96, autoexpand: false }, plot_bgcolor: "white", dragmode: "pan", showlegend: false,
      xaxis: { ...axis("", edges.slice(0, 2)), ...degrees },
      yaxis: { ...axis("", edges.slice(2)), ...degrees, scaleanchor: "x", scaleratio: stretch },
      hoverdistance: 8, annotations: simulatedMark(),
    }, { ...PLOT_OPTIONS, scrollZoom: true, doubleClick: false, showTips: false });
  } else await showEdges(edges);
  shown.key = key;
  if (isNew) {
    map.on("plotly_relayout", (change) => isByHand(change) && go({ box: asBox(presentView()) }));
    map.on("plotly_click", ({ points: [{ data, pointIndex }] }) =>
      data.name === "stations" && go({ station: catalogue.stations[pointIndex].station, box: state.box ?? "" }));
  }
  readMiddle(edges);
}

const inWords = (value) => isNaN(value) ? "no data" : state.layer === "aerosol_type" ? typeName(value) : +value.toFixed(3);

function readMiddle([west, east, south, north]) {
  const [longitude, latitude] = [(west + east) / 2, (south + north) / 2];
  const degrees = (angle, signs) => `${Math.abs(angle).toFixed(2)}° ${signs[+(angle >= 0)]}`;
  const place = `${degrees(latitude, "SN")}, ${degrees(longitude - 360 * Math.round(longitude / 360), "WE")}`;
  byId("readout").textContent = `In the middle, at ${place}: ${inWords(shown.field ? valueAt(shown.field, longitude, latitude) : NaN)}`;
}

function move(right, up, factor) {
  const [west, east, south, north] = edgesOf(state.box);
  const along = (low, high, shift) => [-1, 1].map((side) => (low + high) / 2 + (high - low) * (shift / 5 + side * factor / 2));
  if (factor >= 1 || east - west > 0.05) go({ box: asBox([...along(west, east, right), ...along(south, north, up)]) });
}

function saveMap() {
  const rows = (shown.field?.rows ?? []).flatMap((values, row) => [...values].flatMap((value, column) =>
    isNaN(value) ? [] : [[...centre(shown.field, row, column).map((one) => +one.toFixed(4)), inWords(value)]]));
  const title = byId("map-title").textContent;
  saveCsv(title, [["longitude", "latitude", title], ...rows]);
}

// One finger scrolls the page. Two hold on to the place between them.
let pinch = null;

function fingers({ touches: [one, other] }) {
  const area = map.querySelector(".nsewdrag").getBoundingClientRect();
  const shares = [((one.clientX + other.clientX) / 2 - area.left) / area.width, (area.bottom - (one.clientY + other.clientY) / 2) / area.height];
  return { shares, apart: Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1 };
}

map.addEventListener("touchstart", (event) => {
  pinch = event.touches.length === 2 ? { ...fingers(event), edges: presentView() } : null;
}, true);
map.addEventListener("touchmove", (event) => {
  if (!pinch) return;
  if (event.cancelable) event.preventDefault();
  const now = fingers(event);
  showEdges([0, 1].flatMap((at) => {
    const [low, high] = pinch.edges.slice(2 * at);
    const [held, length] = [low + (high - low) * pinch.shares[at], (high - low) * pinch.apart / now.apart];
    return [held - length * now.shares[at], held + length * (1 - now.shares[at])];
  }));
}, { capture: true, passive: false });
map.addEventListener("touchend", () => {
  if (pinch) go({ box: asBox(presentView()) });
  pinch = null;
}, true);
letPageScroll(map);

const KEYS = {
  ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1],
  "+": [0, 0, 0.5], "=": [0, 0, 0.5], "-": [0, 0, 2],
};
const bringIntoView = () => map.closest(".map").scrollIntoView({ block: "nearest" });
map.addEventListener("keydown", (event) => {
  if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  bringIntoView();
  move(...KEYS[event.key]);
});
map.addEventListener("keyup", (event) => event.key === "Tab" && bringIntoView());
byId("zoom-in").onclick = () => move(...KEYS["+"]);
byId("zoom-out").onclick = () => move(...KEYS["-"]);
byId("zoom-home").onclick = () => go({ box: "" });
byId("rescale").onclick = () => go({ scale: state.scale ? "" : "all" });
byId("save-map").onclick = saveMap;
byId("save-picture").onclick = () => saveSvg(map, byId("map-title").textContent, byId("thin-note").textContent);
for (const [id, by] of [["earlier", -1], ["later", 1]]) byId(id).onclick = () => spanBeside(by) && go({ day: spanBeside(by) });

drawers.push(async () => {
  drawControls();
  if (isShown(map)) await drawMap();
});
