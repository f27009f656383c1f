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
  const megabytes = Number(input.dataset.megabytes);
  function refuse(text) {
    Object.assign(byId("refusal"), { hidden: false, textContent: text });
    byId("refusal").scrollIntoView();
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
  function apply(control) {
    form.elements.focus.value = control.id;
    form.requestSubmit();
  }
  for (const tick of form.querySelectorAll("input[data-applies]")) {
    tick.addEventListener("change", () => apply(tick));
  }
  for (const list of form.querySelectorAll("select[data-applies]")) {
    let isByKeyboard = false;
    list.addEventListener("pointerdown", () => (isByKeyboard = false));
    list.addEventListener("keydown", (event) => {
      isByKeyboard = event.key !== "Enter";
      if (event.key === "Enter" && isChanged(list)) {
        event.preventDefault();
        apply(list);
      }
    });
    list.addEventListener("change", () => isByKeyboard || apply(list));
  }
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

if (byId("file")) takeFiles(byId("file").form, byId("file"));
if (byId("problem")) applyReadings(byId("problem"));
if (byId("progress")) followProgress(byId("progress"));
