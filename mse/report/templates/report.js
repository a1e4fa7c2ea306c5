"use strict";
// Sorting, filtering and switching views. Every figure and word was written by the program; nothing is computed here.
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const part = (name) => document.querySelector(`[data-part="${name}"]`);
let packed;

function unpack() {
  const bytes = Uint8Array.from(atob(byId("packed").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function sort(table, column, direction) {
  const key = (row) => {
    const cell = row.cells[column];
    return "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent;
  };
  const rows = [...table.tBodies[0].rows].map((row) => [key(row), row]);
  const sign = direction === "ascending" ? 1 : -1;
  // A cell without a value goes last either way.
  rows.sort(([a], [b]) =>
    typeof a === "string" ? sign * a.localeCompare(b) : Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0);
  table.tBodies[0].append(...rows.map(([, row]) => row));
  all("[aria-sort]", table).forEach((heading) => heading.removeAttribute("aria-sort"));
  table.tHead.rows[0].cells[column].setAttribute("aria-sort", direction);
}

function filter() {
  const levels = all("[data-factor]").map((select) => select.value).filter(Boolean);
  const text = byId("search").value.trim().toLowerCase();
  const rows = all("tbody tr", part("performance").querySelector("table"));
  const shown = new Set(rows.filter((row) =>
    levels.every((members) => members.includes(` ${row.dataset.row} `))
    && row.querySelector("span").textContent.toLowerCase().includes(text)
    && !(byId("passing")?.checked && row.querySelector(".missed, .none"))).map((row) => row.dataset.row));
  all("tr[data-row]").forEach((row) => { row.hidden = !shown.has(row.dataset.row); });
  const status = document.querySelector(".filtered");
  status.hidden = shown.size === rows.length;
  status.textContent = status.dataset.text.replace("#", shown.size);
  document.body.classList.toggle("errors", byId("errors").checked);
}

async function switchView() {
  const views = await (packed ??= unpack());
  const view = views[byId("view")?.value ?? 0];
  for (const holder of all("[data-part]")) {
    const sorted = all("table", holder).map((table) => table.querySelector("[aria-sort]"));
    const content = view[holder.dataset.part];
    holder.innerHTML = typeof content === "string" ? content : content[byId("baseline")?.value ?? holder.dataset.baseline];
    all("table", holder).forEach((table, number) => {
      if (sorted[number]) sort(table, sorted[number].cellIndex, sorted[number].getAttribute("aria-sort"));
    });
  }
  filter();
}

document.addEventListener("click", (event) => {
  const heading = event.target.closest(".sortable thead th");
  if (!heading) return;
  const was = heading.getAttribute("aria-sort") ?? (heading.matches(".number") ? "ascending" : "descending");
  sort(heading.closest("table"), heading.cellIndex, was === "ascending" ? "descending" : "ascending");
});
byId("filters").addEventListener("input", filter);
byId("filters").addEventListener("submit", (event) => event.preventDefault());
all("#view, #baseline").forEach((select) => select.addEventListener("change", switchView));

// Paper cannot be clicked, so what is folded away is opened for printing.
let folded = [];
addEventListener("beforeprint", () => (folded = all("details:not([open])")).forEach((each) => { each.open = true; }));
addEventListener("afterprint", () => folded.forEach((each) => { each.open = false; }));
document.documentElement.classList.add("scripted");
