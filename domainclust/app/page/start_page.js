// From a file to a run: the upload, its columns, the work, and then the run's own page or a wave's shares.
const POLL_MS = 300, STEPS = ["home", "columns", "working", "wave"];
let chosenFile = null; // The upload that is being set up, with its sheet, its header, and any run to sort it by.
let nextSortBy = null, currentStep = null;

async function ask(path, body = {}) {
  const response = await fetch(path, { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) }).catch(() => null);
  if (!response || response.status === 403) throw new Error("The server has stopped. Type domainclust-app again, and use the page that it opens.");
  const reply = await response.json();
  if (!response.ok) throw new Error(reply.error);
  return reply;
}

function showProblem(error) {
  Object.assign(byId("problem"), { textContent: error?.message ?? "", hidden: !error });
}

function showStep(name) {
  for (const step of STEPS) byId(`step-${step}`).hidden = step !== name;
  if (name !== currentStep) byId(`step-${name}`).querySelector("h2").focus();
  currentStep = name;
}

function showWork(title, step = "", canStop = false) {
  byId("working-title").textContent = title;
  byId("working-step").textContent = step;
  byId("progress").removeAttribute("value");
  byId("stop").hidden = byId("working-hint").hidden = !canStop;
  showStep("working");
}

// If the work fails, the page goes back to the columns if there is a file, and otherwise to the start.
async function attempt(work) {
  showProblem(null);
  try {
    await work();
  } catch (error) {
    showProblem(error);
    if (chosenFile && preview) showStep("columns");
    else await showHome().catch(() => showStep("home"));
  }
}

function runLine({ key, title, rows, changed, sortedBy }, runs) {
  const about = sortedBy ? `Sorted by the topics of ${quoted(runs.find((run) => run.key === sortedBy)?.title ?? "an earlier run")}` : plural(rows, "row");
  const button = (label, onclick) => element("button", { onclick, "aria-label": `${label}: ${title}` }, label);
  return element("li", {}, element("div", {}, element("strong", { dir: "auto" }, title), element("small", {}, `${about} · ${changed}`)),
    !sortedBy && button("Sort the next wave…", () => chooseFile({ key, title })),
    sortedBy ? button("See its shares", () => (location.hash = `wave-${key}`)) : button("Open", () => attempt(() => openRun(key))));
}

async function showHome() {
  if (chosenFile) await ask("discard", { upload: chosenFile.upload });
  chosenFile = preview = null;
  const { runs, isWorking } = await ask("runs");
  byId("runs").replaceChildren(...runs.map((run) => runLine(run, runs)));
  byId("earlier").hidden = !runs.length;
  if (isWorking) await followJob("Still at work");
  else showStep("home");
}

function chooseFile(sortBy = null) {
  nextSortBy = sortBy;
  byId("chooser").click();
}

async function upload(file, sortBy) {
  const { most, tooLarge } = byId("chooser").dataset;
  if (file.size > most * 2 ** 20) throw new Error(tooLarge);
  if (!(await file.slice(0, 1).arrayBuffer().catch(() => null))) throw new Error("That cannot be read. If it is a folder, drop it as a zip file.");
  showWork(file.name, "Reading its first rows…");
  const { upload, name } = await ask(`upload?name=${encodeURIComponent(file.name)}`, file);
  chosenFile = { upload, name, sheet: null, header: null, sortBy: sortBy?.key ?? null, sortedBy: sortBy?.title };
  await readColumns({});
}

async function readColumns(changes) {
  const latest = await ask("preview", { ...chosenFile, ...changes });
  Object.assign(chosenFile, changes);
  showPreview(latest, chosenFile.name, chosenFile.sortedBy);
  showStep("columns");
}

async function start(fields, title) {
  showWork(title, "Starting…");
  await ask("start", fields);
  await followJob(title);
}

async function followJob(title) {
  showWork(title, "Starting…", true);
  for (;;) {
    const { outcome, step, share, seconds, error, key } = await ask("job");
    if (outcome === "failed") throw new Error(error);
    if (outcome === "stopped") return chosenFile ? showStep("columns") : showHome();
    if (outcome === "done") {
      chosenFile = null;
      const { runs } = await ask("runs");
      return runs.find((run) => run.key === key)?.sortedBy ? (location.hash = `wave-${key}`) : openRun(key);
    }
    if (share === null) byId("progress").removeAttribute("value");
    else byId("progress").value = share;
    byId("working-step").textContent = `${share === null ? "Working" : `${step}: ${percent(share, 0)}`} · ${seconds} s`;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

async function openRun(key) {
  showWork("Opening the run");
  await ask("open", { key });
  history.replaceState(null, "", "#");
  location.assign(`run/${key}/`);
}

async function showWave(key) {
  const { title, earlierTitle, topics, files, warnings } = await ask("wave", { key });
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, element("bdi", {}, cell))));
  const change = ({ share, earlier }) => (points(Math.abs(share - earlier)) === "0.0" ? "0.0" : `${share > earlier ? "+" : "−"}${points(Math.abs(share - earlier))}`);
  byId("wave-title").textContent = `${title}, beside ${earlierTitle}`;
  byId("wave-warnings").replaceChildren(...warnings.map((text) => element("p", { className: "notice" }, text)));
  byId("wave-shares").replaceChildren(line("th", ["topic", "earlier", "now", "points", "rows"]),
    ...topics.map((topic) => line("td", [topic.name, percent(topic.earlier), percent(topic.share), change(topic), counted(topic.rows)])));
  for (const button of document.querySelectorAll("[data-file]")) {
    button.hidden = !files.includes(button.dataset.file);
    button.onclick = () => saveFileOf(button, `wave/${key}/${button.dataset.file}`, showProblem);
  }
  showStep("wave");
}

function followAddress() {
  const [screen, key] = location.hash.slice(1).split("-");
  attempt(() => (screen === "wave" ? showWave(key) : screen === "open" ? openRun(key) : showHome()));
}

byId("choose").onclick = () => chooseFile();
byId("chooser").onchange = ({ target }) => {
  const [file] = target.files;
  if (file) attempt(() => upload(file, nextSortBy)).then(() => (target.value = ""));
};
byId("sample").onclick = () => attempt(() => start({}, "The sample"));
byId("sheet").onchange = () => attempt(() => readColumns({ sheet: byId("sheet").value })).then(() => preview && (byId("sheet").value = preview.sheet));
byId("header").onchange = () => attempt(() => readColumns({ header: byId("header").checked })).then(() => preview && (byId("header").checked = preview.header));
byId("back").onclick = () => attempt(showHome);
byId("start").onclick = () => attempt(() => start({ ...chosenFile, ...chosenRoles() }, chosenFile.name));
byId("stop").onclick = () => ask("stop").catch(showProblem);

// A file that is dropped anywhere else would make the browser leave the page.
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    event.preventDefault();
    document.body.classList.toggle("is-dragging", kind === "dragover");
    const files = kind === "drop" && currentStep === "home" ? event.dataTransfer.files : [];
    if (files.length > 1) showProblem(new Error("Drop one file at a time, or a zip of them."));
    else if (files.length) attempt(() => upload(files[0], null));
  });
}
addEventListener("hashchange", followAddress);
addEventListener("pageshow", followAddress); // Also when the browser's Back brings the page back as it was left.
addEventListener("pagehide", () => chosenFile && navigator.sendBeacon("discard", JSON.stringify({ upload: chosenFile.upload })));
