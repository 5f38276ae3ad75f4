// What the map shows: a field that layers.py has packed, and the stations, with their colours.
"use strict";

const MISSING = -32768;
const KM_PER_DEGREE = 111.2;
const [WEST, EAST, SOUTH, NORTH] = catalogue.extent;
const MIDDLE = (WEST + EAST) / 2;
const nearMiddle = (longitude) => longitude - 360 * Math.round((longitude - MIDDLE) / 360);
const stationsByName = new Map(catalogue.stations.map((one) => [one.station, one]));

function pieceName(algorithm, layer) {
  let span = state.day;
  const spans = catalogue.spans[algorithm];
  if (!spans) return null;
  if (layer.finest === "others") return `means/${algorithm}/others`;
  if (span !== "period" && !spans.some((one) => one.startsWith(span))) return null;
  if (!/^\d/.test(span)) return `means/${algorithm}/${span}`;
  return `maps/${algorithm}/${span.slice(0, 7)}/${span}`;
}

async function loadField(algorithm, key) {
  const name = pieceName(algorithm, catalogue.layers[key] ?? {});
  const packed = name && (await load(name))?.[key];
  if (!packed) return null;
  const bytes = Uint8Array.from(atob(packed.codes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Int16Array(await new Response(stream).arrayBuffer());
  const values = Float32Array.from(codes, (code) => code === MISSING ? NaN : code * packed.unit);
  const starts = Array.from({ length: codes.length / packed.columns }, (_, row) => row * packed.columns);
  return { ...packed, rows: starts.map((start) => values.subarray(start, start + packed.columns)) };
}

function valueAt(field, longitude, latitude) {
  const column = Math.floor(((longitude - field.west) % 360 + 360) % 360 / field.step);
  return field.rows[Math.floor((latitude - field.south) / field.step)]?.[column] ?? NaN;
}

const centre = (field, row, column) =>
  [field.west + (column + 0.5) * field.step, field.south + (row + 0.5) * field.step];

function difference(field, other) {
  const rows = field.rows.map((values, row) =>
    values.map((value, column) => value - valueAt(other, ...centre(field, row, column))));
  return { ...field, rows };
}

function bulkOf(values) {
  const sizes = Float32Array.from(values.filter(Number.isFinite), Math.abs).sort();
  return sizes[Math.floor(0.98 * sizes.length)] || 0.001;
}

const colourScale = (name) => catalogue.colours[name].map((colour, at, every) => [at / (every.length - 1), colour]);

function colourBar(title, x) {
  const place = { x, xanchor: "left", y: 0, yref: "container", yanchor: "bottom", len: catalogue.stations.length ? 0.45 : 0.7 };
  const text = { text: title, side: "bottom", font: { size: 11 } };
  return { ...place, orientation: "h", thickness: 9, outlinewidth: 0, tickangle: 0, title: text };
}

// Returns the ends of the colours and their bar, and in words any values that the usual ends clip.
function scaled(values, usual, title, x) {
  let [least, most] = usual;
  for (const value of values) if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  const margin = (usual[1] - usual[0]) / 1000;
  const [below, above] = [least < usual[0] - margin, most > usual[1] + margin];
  const beyond = [below && `min. ${rounded(least)}`, above && `max. ${rounded(most)}`].filter(Boolean).join(", ");
  const limit = Math.max(-least, most);
  const [low, high] = !state.scale ? usual : usual[0] === -usual[1] ? [-limit, limit] : [least, most];
  const tickvals = [low, (low + high) / 2, high];
  const signs = state.scale ? [] : [below && "≤", "", above && "≥"];
  const ticktext = tickvals.map((value, at) => `${signs[at] || ""}${rounded(value)}`);
  return { low, high, beyond, colorbar: { ...colourBar(beyond ? `${title}<br>${beyond}` : title, x), tickvals, ticktext } };
}

const typeName = (code) => catalogue.types[code - 1]?.[0];

function fieldStyle(field, key, isDifference) {
  let { colours, low, high, label } = catalogue.layers[key];
  if (key === "aerosol_type") {
    const colorscale = catalogue.types.flatMap(([, colour], at) => [[at / 3, colour], [(at + 1) / 3, colour]]);
    const ticktext = catalogue.types.map(([name]) => name.replace("Weakly absorbing", "Weak"));
    return { colorscale, zmin: 0.5, zmax: 3.5, colorbar: { ...colourBar(label, 0), tickvals: [1, 2, 3], ticktext } };
  }
  const values = field.rows.flatMap((row) => [...row]);
  if (isDifference || key === "pixels") high = bulkOf(values);
  if (isDifference) [colours, low] = ["coolwarm", -high];
  const { beyond, colorbar, ...ends } = scaled(values, [low, high], isDifference ? "Difference" : label.split(",")[0], 0);
  return { colorscale: colourScale(colours), zmin: ends.low, zmax: ends.high, colorbar, beyond };
}

const VEIL = { colorscale: [0, 1].map((end) => [end, catalogue.thin.colour]), showscale: false, hoverinfo: "skip", hovertemplate: "" };

function fieldTraces(field, key, style) {
  const text = key === "aerosol_type" ? field.rows.map((row) => [...row].map(typeName)) : null;
  const [x0, y0] = centre(field, 0, 0);
  const east = field.west + field.columns * field.step;
  const turns = [0, -360, 360].filter((turn) => east + turn > MIDDLE - 180 && field.west + turn < MIDDLE + 180);
  return turns.map((turn, at) => ({
    type: "heatmap", z: field.rows, x0: x0 + turn, dx: field.step, y0, dy: field.step, text,
    showscale: !at, hoverongaps: false,
    hovertemplate: `<b>${text ? "%{text}" : "%{z:.3~f}"}</b><br>latitude %{y:.2f}°, longitude %{x:.2f}°<extra></extra>`,
    ...style,
  }));
}

const line = ({ x, y }, style) => ({ x, y, mode: "lines", line: style, hoverinfo: "skip" });

function markers(stations, hovertext, marker, more) {
  const [x, y] = [stations.map((one) => nearMiddle(one.longitude)), stations.map((one) => one.latitude)];
  return { x, y, mode: "markers", hovertext, hoverinfo: "text", marker, ...more };
}

async function stationTraces() {
  const { stations, unmatched } = catalogue;
  const crosses = markers(unmatched, unmatched.map((one) => `${escaped(one.station)}<br>No match-up: ${one.reason.replaceAll("_", " ")}`),
    { symbol: "x-thin", size: 7, line: { width: 1.5, color: "#5f6b76" } });
  if (!stations.length) return [crosses];
  const { score } = state;
  const values = (await load("scores"))?.[chosen("protocol").value][state.algorithm]?.[score] ?? [];
  const limit = bulkOf(values);
  const usual = { bias: [-limit, limit], rmse: [0, limit], n: [0, limit] }[score] ?? [0, 1];
  const { low, high, beyond, colorbar } = scaled(values, usual, `${catalogue.scores[score]} at the sites`, 0.52);
  const told = (one, at) => `${escaped(one.station)}<br>${catalogue.scores[score]}: ${values[at]?.toFixed(score === "n" ? 0 : 3) ?? "none"}`;
  const own = stationsByName.get(state.station);
  const radius = (catalogue.protocols[chosen("protocol").value].radius_km ?? 0) / KM_PER_DEGREE;
  const turns = Array.from({ length: own ? 61 : 0 }, (_, at) => at * Math.PI / 30);
  const circle = {
    x: turns.map((turn) => nearMiddle(own.longitude) + radius * Math.cos(turn) / Math.cos(own.latitude / 57.3)),
    y: turns.map((turn) => own.latitude + radius * Math.sin(turn)),
  };
  return [
    crosses,
    line(circle, { color: "#009e73", width: 2 }),
    markers(stations, stations.map(told), {
      color: stations.map((_, at) => values[at] ?? "white"), cmin: low, cmax: high, colorbar,
      colorscale: colourScale(score === "bias" ? "coolwarm" : "viridis"),
      size: stations.map((one) => one === own ? 17 : stations.length > 100 ? 8 : 12), opacity: 1,
      line: { color: stations.map((one) => one === own ? "#009e73" : "#1f2933"), width: 1.8 },
    }, { name: "stations", beyond }),
  ];
}
