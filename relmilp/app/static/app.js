// Conveniences only: the forms work without them.
const byId = (id) => document.getElementById(id);

// Reading a long workbook takes a while, and a second press would be out of date.
document.addEventListener("submit", (event) => {
  if ("quick" in event.target.dataset) return;
  if (!byId("working").hidden) event.preventDefault();
  byId("working").hidden = false;
});
window.addEventListener("pageshow", () => (byId("working").hidden = true));

function takeFiles(form, input) {
  const megabytes = Number(form.dataset.megabytes);
  function refuse(text) {
    Object.assign(byId("refusal"), { hidden: false, textContent: text });
    input.value = "";
  }
  function send() {
    if (input.files.length > 1) refuse("Drop one file. Tables that belong together go on the sheets of one workbook.");
    else if (input.files[0]?.size > megabytes * 1e6) refuse(`The file is past the page's limit of ${megabytes} MB. The command line takes larger ones.`);
    else if (input.files.length) form.requestSubmit();
  }
  input.addEventListener("change", send);
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

// A reading that is picked applies at once. Arrow keys pass through the choices, so from the keyboard Enter applies it.
function applyReadings(form) {
  for (const list of form.querySelectorAll("[data-applies]")) {
    let isByKeyboard = false;
    function apply() {
      form.elements.focus.value = list.id;
      form.requestSubmit();
    }
    list.addEventListener("pointerdown", () => (isByKeyboard = false));
    list.addEventListener("keydown", (event) => {
      isByKeyboard = event.key !== "Enter";
      if (event.key === "Enter" && isChanged(list)) {
        event.preventDefault();
        apply();
      }
    });
    list.addEventListener("change", () => isByKeyboard || apply());
  }
  byId("corrected")?.addEventListener("change", () => byId("again").requestSubmit());
  // "95%" is not a number of backorders, nor the other way round.
  let wasBackorders = byId("measure-backorders")?.checked;
  form.addEventListener("change", (event) => {
    if (event.target.name !== "measure" || wasBackorders === byId("measure-backorders").checked) return;
    wasBackorders = !wasBackorders;
    form.elements.target.value = "";
  });
  byId(location.hash.slice(1))?.focus();
}

function isChanged(list) {
  return list.selectedIndex !== Math.max([...list.options].findIndex((option) => option.defaultSelected), 0);
}

async function followProgress(line) {
  try {
    const run = await (await fetch(line.dataset.address)).json();
    if (!run.is_going) return location.reload();
    if (line.textContent !== run.words) line.textContent = run.words;
    byId("seconds").textContent = run.seconds;
    setTimeout(followProgress, 300, line);
  } catch {
    line.textContent = "relmilp is no longer running. Start it again.";
  }
}

// The frame shows the first page alone, and grows with it.
function fitTheReport(frame) {
  const page = frame.contentDocument;
  if (!page?.getElementById("appendix")) return;
  page.getElementById("appendix").hidden = true;
  new ResizeObserver(() => (frame.style.height = `${page.documentElement.offsetHeight + 4}px`)).observe(page.body);
}

if (byId("drop")) takeFiles(byId("drop"), byId("file"));
if (byId("problem")) applyReadings(byId("problem"));
if (byId("progress")) followProgress(byId("progress"));
if (byId("report")) window.addEventListener("load", () => fitTheReport(byId("report")));
