// The slider under the curve, which the order list follows. Without it the page shows the proposal.
{
  const { proposed, names, stops } = JSON.parse(document.getElementById("stops").textContent);
  const slider = document.getElementById("slider");
  const table = document.getElementById("orders");
  const headers = [...table.tHead.rows[0].cells];

  function fill(row, texts, tag) {
    texts.forEach((text, index) => {
      const cell = Object.assign(document.createElement(tag), { textContent: text, className: headers[index].className });
      row.append(cell);
    });
  }

  function show(index) {
    const stop = stops[index];
    slider.value = index;
    slider.setAttribute("aria-valuetext", stop.sentence);
    document.body.classList.toggle("exploring", index !== proposed);
    document.getElementById("chosen").textContent = stop.sentence;
    document.getElementById("rest").textContent = stop.rest;
    for (const ring of document.querySelectorAll("[id^=stop-]")) {
      ring.classList.toggle("shown", index !== proposed && ring.id === `stop-${index}`);
    }

    table.tBodies[0].replaceChildren();
    stop.rows.forEach((part, line) => {
      fill(table.tBodies[0].insertRow(), [...names[part], ...stop.figures.map((column) => column[line])], "td");
    });
    const totals = [...table.tFoot.rows[0].cells].slice(-stop.totals.length);
    totals.forEach((cell, column) => (cell.textContent = stop.totals[column]));
  }

  slider.addEventListener("input", () => show(Number(slider.value)));
  document.getElementById("back").addEventListener("click", () => {
    show(proposed);
    slider.focus();
  });
  // On paper the list must be that of the sentence above it.
  window.addEventListener("beforeprint", () => show(proposed));
  document.getElementById("explore").hidden = false;
  show(proposed);
}
