// The downloads, and what they may hold. A chart's button comes and goes with the findings, so the page listens for all.
addEventListener("click", async ({ target }) => {
  if (!target.dataset?.file) return;
  byId("files-status").textContent = server.isEstimate ? "Every row is being given its topic, which can take a few minutes." : "";
  await lastAction; // A choice of what may be sent on must be saved first.
  await saveFileOf(target, `file/${target.dataset.file}`, showFailure);
  byId("files-status").textContent = "";
});

let filesVersion = null;
stateListeners.push(() => {
  if (!server || server.version === filesVersion) return;
  filesVersion = server.version;
  byId("files-status").textContent = "";
  byId("files-caution").hidden = server.isAllPlaced || server.topics.some(({ low }) => low !== null);
});

function columnsInWords({ columns, groupColumn, timeColumn, leastRows }) {
  const chosen = columns.filter(({ isChosen }) => isChosen).map(({ name }) => name);
  const usual = [[groupColumn, "group"], [timeColumn, "period"]].filter(([name]) => name !== null && !chosen.includes(name));
  const held = [...chosen.map(quoted), ...usual.map(([name, part]) => `its ${part} of ${quoted(name)}, if that has ${leastRows} rows or more`)];
  return held.length ? `Beside each text: ${held.join("; ")}.` : "None of your other columns.";
}

async function showPrivacy(reveal = () => {}) {
  const privacy = await request("view/files"), focused = document.activeElement.dataset.column;
  const boxes = privacy.columns.map(({ name, isChosen }) => element("input", { type: "checkbox", checked: isChosen, "data-column": name }));
  byId("privacy-columns").replaceChildren(...boxes.map((box) => element("label", {}, box, " ", element("bdi", {}, box.dataset.column))));
  boxes.find((box) => box.dataset.column === focused)?.focus();
  byId("privacy-ask").hidden = !boxes.length;
  byId("redact").checked = privacy.redact;
  for (const note of document.querySelectorAll(".holds-columns")) note.textContent = columnsInWords(privacy);
  reveal();
}

// A choice that could not be saved is taken back, so that the boxes always say what the files will hold.
byId("privacy").onchange = async () => {
  const columns = [...byId("privacy-columns").querySelectorAll(":checked")].map((box) => box.dataset.column);
  if (!(await attempt("choose-privacy", { columns, redact: byId("redact").checked }, "Saving your choice"))) showPrivacy();
};
keepCurrent("files", showPrivacy);
