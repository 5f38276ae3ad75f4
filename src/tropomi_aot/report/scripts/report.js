// The page's frame: loading data, switching views, sorting tables and saving them.
"use strict";

const byId = (id) => document.getElementById(id);
const catalogue = JSON.parse(byId("catalogue").textContent);
const drawers = []; // each brings a part of the page in line with the controls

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
const escaped = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function saveCsv(name, [headings, ...rows]) {
  // A spreadsheet runs a cell that starts like a formula, but not after an apostrophe.
  const cell = (value) => typeof value === "string"
    ? `"${value.replace(/^(?=\s*[=+@-]|['\t\r])/, "'").replaceAll('"', '""')}"` : value ?? "";
  const lines = [[...headings, "simulated"], ...rows.map((row) => [...row, catalogue.simulated])];
  const text = lines.map((line) => `${line.map(cell).join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  element("a", { href, download: `${name.replace(/\W+/g, "_")}.csv` }).click();
}

function saveTable(table) {
  const value = (cell) => cell.dataset.key ? Number(cell.dataset.key) : cell.textContent;
  saveCsv("table", [...table.rows].map((row) => [...row.cells].map(value)));
}

function sortBy(heading) {
  const table = heading.closest("table");
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const compare = heading.classList.contains("number")
    ? (a, b) => a.dataset.key - b.dataset.key
    : (a, b) => a.textContent.localeCompare(b.textContent);
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    // Empty cells go last in either direction.
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    return direction * compare(a, b);
  });
  table.tBodies[0].append(...rows);
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
}

function scrollPastHeader() {
  scrollBy(0, document.querySelector("header").getBoundingClientRect().bottom);
}

// One drawing at a time, so that a slow one cannot overwrite a later one.
let drawing = Promise.resolve();
let latest = 0;

function refresh() {
  const views = [...document.querySelectorAll("[data-view]")];
  const open = views.find((view) => `#${view.dataset.view}` === location.hash) ?? views[0];
  for (const view of views) view.hidden = view !== open;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${open.dataset.view}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  for (const part of document.querySelectorAll("[data-protocol]")) {
    part.hidden = part.dataset.protocol !== byId("protocol").value;
  }
  const turn = ++latest;
  document.body.setAttribute("aria-busy", "true");
  drawing = drawing.catch(reportError).then(async () => {
    for (const draw of drawers) if (turn === latest) await draw();
    if (turn === latest) document.body.setAttribute("aria-busy", "false");
  });
  return drawing;
}

document.body.classList.add("scripted");
document.addEventListener("click", ({ target }) => {
  if (target.closest("th")) sortBy(target.closest("th"));
  if (target.matches(".save-table")) saveTable(target.closest("figure").querySelector("table"));
});
document.addEventListener("change", refresh);
document.addEventListener("toggle", refresh, true);
addEventListener("DOMContentLoaded", refresh);
addEventListener("hashchange", async () => {
  await refresh();
  scrollPastHeader();
});
