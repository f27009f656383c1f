// The slider under the curve. The headline, the figures, the lists, the print and the downloads all follow it.
// Without it the page shows the proposal.
{
  const byId = (id) => document.getElementById(id);
  const { proposed, names, stops, exported } = JSON.parse(byId("stops").textContent);
  const slider = byId("slider");
  let shown = proposed;

  function fill(table, rows) {
    const headers = table.tHead.rows[0].cells;
    table.tBodies[0].replaceChildren();
    for (const texts of rows) {
      const row = table.tBodies[0].insertRow();
      texts.forEach((text, index) => {
        const cell = Object.assign(row.insertCell(), { textContent: text, className: headers[index].className });
        cell.dataset.header = headers[index].textContent;
      });
    }
  }

  function show(index) {
    const stop = stops[index];
    shown = slider.value = index;
    slider.setAttribute("aria-valuetext", stop.texts.sentence);
    document.body.classList.toggle("exploring", index !== proposed);
    for (const [id, text] of Object.entries(stop.texts)) byId(id)?.replaceChildren(text);
    for (const ring of document.querySelectorAll("[id^=stop-]")) {
      ring.classList.toggle("shown", index !== proposed && ring.id === `stop-${index}`);
    }
    for (const link of document.querySelectorAll("a[data-follows]")) link.search = `point=${index}`;

    const [header, ...figures] = stop.side_by_side;
    [...byId("side-by-side").tHead.rows[0].cells].forEach((cell, column) => (cell.textContent = header[column]));
    fill(byId("side-by-side"), figures);
    fill(byId("orders"), stop.rows.map((part, line) => [...names[part], ...stop.figures.map((column) => column[line])]));
    const totals = [...byId("orders").tFoot.rows[0].cells].slice(-stop.totals.length);
    totals.forEach((cell, column) => (cell.textContent = stop.totals[column]));
    if (byId("transfers")) fill(byId("transfers"), stop.moves);
    if (byId("export")) byId("export").hidden = !exported.lists[index];
  }

  function exportTheList() {
    const text = exported.lists[shown].map((line) => exported.lines[line]).join("");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: exported.name }).click();
  }

  if (slider) {
    slider.addEventListener("input", () => show(Number(slider.value)));
    byId("back").addEventListener("click", () => {
      show(proposed);
      slider.focus();
    });
    byId("explore").hidden = false;
    show(proposed);
  }
  if (byId("export")) {
    byId("export").addEventListener("click", exportTheList);
    byId("export").hidden = !exported.lists[shown];
  }
}
