// The page's frame: loading data, showing a view and its folds, and saving files.
"use strict";

// A page from disk may not fetch, so each piece of data is a script that calls `receive`.
const pieces = new Map();
const arrivals = new Map();
const MOST_PIECES = 40;

function receive(name, content) {
  arrivals.get(name)(content);
}

function load(name) {
  if (!pieces.has(name)) {
    if (pieces.size >= MOST_PIECES) pieces.delete(pieces.keys().next().value);
    pieces.set(name, new Promise((resolve) => {
      const script = element("script", { src: `${name.startsWith("maps/") ? "" : "data/"}${name}.js` });
      arrivals.set(name, resolve);
      script.onerror = () => resolve(null);
      script.onload = () => script.remove();
      document.head.append(script);
    }));
  }
  return pieces.get(name);
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads some markup in its texts, and a user's text must stay text.
const escaped = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const CAMPAIGN = document.querySelector("h1").textContent;
const rounded = (value) => +value.toPrecision(3);

function saveFile(title, suffix, type, text) {
  const name = title.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "").slice(0, 100);
  element("a", { href: URL.createObjectURL(new Blob([text], { type })), download: `${name}.${suffix}` }).click();
}

// The choices on which a part of the page depends, by their labels.
function contextOf(part) {
  const ids = part.closest(".plate")?.dataset.chosenBy.split(" ").filter(Boolean) ?? [];
  if (part.closest("[data-protocol]")) ids.push("protocol");
  return Object.fromEntries(ids.map((id) => [byId(id).labels[0].textContent.toLowerCase(), state[id]]));
}

const withContext = (title, context) => [title, ...Object.values(context).filter((one) => !title.includes(one))].join(", ");

function saveCsv(title, [headings, ...rows], context = {}) {
  // A spreadsheet runs a cell that starts like a formula, but not after an apostrophe.
  const cell = (value) => typeof value === "string"
    ? `"${value.replace(/^(?=\s*[=+@-]|['\t\r])/, "'").replaceAll('"', '""')}"` : value ?? "";
  const about = Object.entries({ ...context, campaign: CAMPAIGN, simulated: catalogue.simulated })
    .filter(([name]) => !headings.some((heading) => heading.toLowerCase() === name));
  const lines = [[...headings, ...about.map(([name]) => name)], ...rows.map((row) => [...row, ...about.map(([, value]) => value)])];
  saveFile(withContext(title, context), "csv", "text/csv", lines.map((line) => `${line.map(cell).join(",")}\n`).join(""));
}

// The picture gets the words that stand around it on the page.
async function saveSvg(plot, title, ...notes) {
  const width = Math.max(plot.offsetWidth, 520);
  const wrapped = (text) => (text.match(new RegExp(`\\S.{0,${Math.floor(width / 7.5)}}(?=\\s|$)|\\S+`, "g")) ?? []).map(escaped);
  const lines = [...wrapped(title).map((line) => `<b>${line}</b>`), ...[...notes, CAMPAIGN].flatMap(wrapped)];
  const [room, layout] = [16 * lines.length + 24, structuredClone(plot.layout)];
  const height = plot.offsetHeight + room;
  layout.margin.t += room;
  layout.title = { text: lines.join("<br>"), font: { size: 12 }, x: 0.01, y: 1 - 20 / height, yanchor: "bottom" };
  const picture = await Plotly.toImage({ data: plot.data, layout }, { format: "svg", width, height, imageDataOnly: true });
  saveFile(title, "svg", "image/svg+xml", picture);
}

const folds = all("details");

drawers.push(() => {
  for (const view of all("[data-view]")) view.hidden = view.dataset.view !== state.view;
  for (const link of all("nav a")) link.ariaCurrent = JSON.parse(link.dataset.lead).view === state.view ? "page" : null;
  for (const part of all("[data-protocol]")) part.hidden = part.dataset.protocol !== byId("protocol").value;
  folds.forEach((fold, number) => { fold.open = (state.open ?? "").split("-").includes(`${number}`); });
});

document.body.classList.add("scripted");
document.addEventListener("click", (event) => {
  const clicked = event.target.closest("summary")?.parentElement;
  if (!clicked) return;
  event.preventDefault();
  go({ open: folds.flatMap((fold, number) => fold.open !== (fold === clicked) ? [number] : []).join("-") });
});
