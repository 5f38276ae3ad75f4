// Tables and links: sorting, saving, and keeping names in view on a narrow screen.
"use strict";

all("figure").forEach((figure, number) => { figure.dataset.name = number; });
const sortKey = (figure) => `sort:${figure.dataset.name}`;

function saveTable(figure) {
  const table = figure.querySelector("table");
  const rows = [...table.tBodies[0].rows];
  const columns = [...table.tHead.rows[0].cells].flatMap((heading, at) => {
    const cells = rows.map((row) => row.cells[at]);
    const values = (key) => cells.map((cell) => cell.dataset[key] && Number(cell.dataset[key]));
    const ends = ["low", "high"].filter((end) => cells.some((cell) => cell.dataset[end]));
    const own = heading.matches(".number") ? values("key") : cells.map((cell) => cell.textContent);
    return [[heading.dataset.name, ...own], ...ends.map((end) => [`${heading.dataset.name}, ${end}`, ...values(end)])];
  });
  const title = figure.querySelector("figcaption").firstChild.textContent.split(/[.,:?](?:\s|$)/)[0];
  saveCsv(title, columns[0].map((_, row) => columns.map((column) => column[row])), contextOf(figure));
}

// The order is a column's number from 1, and negative for descending.
function sort(table, order) {
  if ((table.order ?? 0) === order) return;
  const headings = [...table.tHead.rows[0].cells];
  const [heading, direction] = [headings[Math.abs(order) - 1], Math.sign(order)];
  const rows = [...table.unsorted ??= [...table.tBodies[0].rows]];
  if (heading) rows.sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    // Empty cells go last in either direction.
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    return direction * (heading.matches(".number") ? a.dataset.key - b.dataset.key : a.textContent.localeCompare(b.textContent));
  });
  table.tBodies[0].append(...rows);
  for (const one of headings) one.ariaSort = one !== heading ? null : direction > 0 ? "ascending" : "descending";
  table.order = order;
}

function showOverflow(figure) {
  const frame = figure.querySelector(".scrolling");
  figure.classList.toggle("is-wide", frame.scrollWidth > frame.clientWidth + 1);
  figure.classList.toggle("has-more", frame.scrollWidth - frame.scrollLeft > frame.clientWidth + 1);
  figure.style.setProperty("--first-width", `${figure.querySelector("th").getBoundingClientRect().width}px`);
}

const isShown = (part) => !part.closest("[hidden], details:not([open])");

// After the plates, which bring tables of their own.
drawers.push(() => {
  for (const part of all("[data-only]")) part.hidden = part.dataset.only !== state.algorithm;
  for (const links of all(".files").map((files) => all("a", files))) {
    const folders = links.map((link) => link.textContent.split("/")[0]);
    const isOfAnother = (folder) => folder !== state.algorithm && catalogue.algorithms.includes(folder);
    links.forEach((link, at) => { link.hidden = folders.includes(state.algorithm) && isOfAnother(folders[at]); });
  }
  for (const figure of all("figure").filter(isShown)) {
    sort(figure.querySelector("table"), Number(state[sortKey(figure)]) || 0);
    for (const row of all("tr[data-algorithm]", figure)) {
      row.classList.toggle("chosen", catalogue.algorithms.length > 1 && row.dataset.algorithm === state.algorithm);
    }
    showOverflow(figure);
  }
  for (const link of all("a[data-lead]").filter(isShown)) link.href = addressAfter(changesOf(JSON.parse(link.dataset.lead)));
});

document.addEventListener("click", ({ target }) => {
  const [figure, heading] = [target.closest("figure"), target.closest("th")];
  if (heading) go({ [sortKey(figure)]: `${(heading.cellIndex + 1) * (heading.ariaSort === "ascending" ? -1 : 1)}` });
  if (target.matches(".save-table")) saveTable(figure);
});
document.addEventListener("scroll", ({ target }) => target.matches?.(".scrolling") && showOverflow(target.closest("figure")), true);
addEventListener("resize", () => all("figure").filter(isShown).forEach(showOverflow));
