// The whole view as one state, which the address mirrors. Every control, link and chart is drawn from it.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const catalogue = JSON.parse(byId("catalogue").textContent);
const VIEWS = all("[data-view]").map((view) => view.dataset.view);

// An address names an option as people do, so that it outlasts a longer list of stations.
const nameOf = (option) => option.value && "numbered" in option.closest("select").dataset ? option.textContent : option.value;
const choices = new Map(all("select").map((select) =>
  [select.id, new Map([...select.options].map((option) => [nameOf(option), option]))]));
const defaults = Object.fromEntries([...choices].map(([id, options]) => [id, [...options.keys()][0] ?? ""]));
if (catalogue.stations.length === 1) defaults.station = catalogue.stations[0].station;

// Beside the controls: `view`, the map's `box` and `scale`, the `open` folds, and by their keys
// each table's `sort`, and each chart's `zoom` and `hide`.
let state = {};
const rules = []; // each mends a state, given what has just changed
const drawers = []; // each brings a part of the page in line with the state
const chosen = (id) => choices.get(id).get(state[id]);

function stateAfter(changes, before = state) {
  const next = { ...before, ...changes };
  const isOtherSheet = before === state && Object.keys(changes).some((key) => choices.has(key) || key === "view");
  for (const key in next) if (isOtherSheet && /^(zoom|hide):/.test(key)) delete next[key];
  if (!VIEWS.includes(next.view)) next.view = VIEWS[0];
  for (const [id, options] of choices) if (!options.has(next[id])) next[id] = defaults[id];
  for (const rule of rules) rule(next, changes);
  return next;
}

function addressAfter(changes) {
  const { view, ...rest } = stateAfter(changes);
  const query = new URLSearchParams(Object.entries(rest).filter(([key, value]) => value !== (defaults[key] ?? "")));
  return `#${view}${query.size ? "?" : ""}${query}`;
}

// One drawing at a time, so that a slow one cannot overwrite a later one.
let drawing = Promise.resolve();
let latest = 0;

function refresh() {
  const [, view, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  state = stateAfter({}, { ...Object.fromEntries(new URLSearchParams(query)), view });
  for (const id of choices.keys()) byId(id).value = chosen(id)?.value ?? "";
  const turn = ++latest;
  document.body.setAttribute("aria-busy", "true");
  drawing = drawing.catch(reportError).then(async () => {
    for (const draw of drawers) if (turn === latest) await draw();
    if (turn === latest) document.body.setAttribute("aria-busy", "false");
  });
  return drawing;
}

// Moves of the map in a row are one step for Back.
function go(changes) {
  const address = addressAfter(changes);
  const isMove = Object.keys(changes).join() === "box";
  if (address !== location.hash) history[isMove && history.state?.isMove ? "replaceState" : "pushState"]({ isMove }, "", address);
  return refresh();
}

// A lead is what a link or a point asks for. Unless it names a view, that is the map.
const changesOf = (lead) => lead.view ? lead : mapChanges(lead);

async function follow(lead) {
  await go(changesOf(lead));
  scrollPastHeader();
  if (!lead.view) byId("chart-map").focus({ preventScroll: true });
}

function scrollPastHeader() {
  scrollBy(0, document.querySelector("header").getBoundingClientRect().bottom);
}

document.addEventListener("change", ({ target }) => go({ [target.id]: nameOf(target.selectedOptions[0]) }));
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-lead]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  follow(JSON.parse(link.dataset.lead));
});
addEventListener("hashchange", refresh);
addEventListener("DOMContentLoaded", async () => {
  await refresh();
  if (location.hash && !scrollY) scrollPastHeader();
});
