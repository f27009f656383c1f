// Sorting and filtering for the long tables. The page is complete without it.
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function numberIn(text) {
  const number = parseFloat(text.replace(/[,$€£¥₹]/g, ""));
  return Number.isNaN(number) ? -Infinity : number;
}

function sortBy(table, header) {
  const isText = header.classList.contains("text");
  const before = header.getAttribute("aria-sort");
  // Names start from A, and numbers from the largest.
  const ascending = before ? before === "descending" : isText;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const text = row.cells[header.cellIndex].textContent;
    return { row, key: isText ? text : numberIn(text) };
  });
  const compare = isText ? byName : (a, b) => (a > b) - (a < b);
  keyed.sort((a, b) => compare(a.key, b.key) * (ascending ? 1 : -1));
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  table.tBodies[0].replaceChildren();
  for (const { row } of keyed) table.tBodies[0].append(row);
}

function filterBy(table, wanted, count) {
  const rows = [...table.tBodies[0].rows];
  for (const row of rows) {
    row.hidden = ![...row.querySelectorAll(".text")].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  const totals = table.tFoot ? "; the totals are of all" : "";
  count.textContent = wanted ? `${shown} of ${rows.length} rows${totals}` : "Click a header to sort.";
}

for (const table of document.querySelectorAll("#stages, #stage-risks")) {
  for (const header of table.tHead.rows[0].cells) {
    // A button inside it would keep Chromium from printing the header on each page.
    header.tabIndex = 0;
    header.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(table, header));
    header.addEventListener("click", () => sortBy(table, header));
  }
  const box = Object.assign(document.createElement("div"), { className: "filter aside" });
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter by name or number" });
  const count = Object.assign(document.createElement("span"), { textContent: "Click a header to sort." });
  input.setAttribute("aria-label", input.placeholder);
  input.addEventListener("input", () => filterBy(table, input.value.trim().toLowerCase(), count));
  box.append(input, count);
  table.parentElement.before(box);
}
