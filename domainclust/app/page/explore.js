// What the app adds to Explore: search by meaning, ticking rows, and shaping the chosen topic.
const tickedRows = new Set(); // They stay through any search or decision, until they are given or unticked.
const CLOSEST_ROWS = 100;
let placedIds = new Set();

async function showClosest(title, fields) {
  try {
    update({ similar: { title, scores: await act("compare", fields, "Searching"), most: "id" in fields ? CLOSEST_ROWS : Infinity } });
  } catch (error) {
    showFailure(error);
  }
}

function showTicked() {
  const count = tickedRows.size, passing = new Set(count ? state.matches : []);
  const outside = [...tickedRows].filter((row) => !passing.has(row)).length;
  byId("ticked").textContent = count ? `${counted(count)} ticked${outside ? `, ${counted(outside)} of them not listed` : ""}` : "";
  byId("tick-all").textContent = `Tick all ${counted(state.matches.length)}`;
  byId("tick-all").hidden = !state.matches.length || state.matches.length === allRows.length;
  byId("untick").hidden = byId("give").disabled = !count;
}

function changeTicks(change) {
  change();
  showList();
  showTicked();
}

listExtras.beforeRow = (row) => {
  const onchange = () => {
    toggle(tickedRows, row);
    showTicked();
  };
  return element("input", { type: "checkbox", checked: tickedRows.has(row), onchange, "data-key": `tick ${row}`, "aria-label": `Tick: ${data.text[row].slice(0, 60)}` });
};

listExtras.afterTopics = (row) => {
  const onclick = () => showClosest(`Like ${quoted(data.text[row].slice(0, 60) || data.id[row])}`, { id: data.id[row] });
  const explain = async ({ target }) => {
    const lines = reasonLines(await act("explain", { id: data.id[row] }, "Reading").catch(showFailure));
    target.replaceWith(element("span", { className: "reason", dir: "auto" }, lines.join("; ") || "It was judged as a whole."));
  };
  return [
    placedIds.has(data.id[row]) && element("span", { className: "tag" }, "by you"),
    element("button", { className: "quiet", onclick, "data-key": `like ${row}` }, "Rows like this"),
    server.several && topicsOf(row).some((number) => topicNumbered(number)?.isOwn) && element("button", { className: "quiet", onclick: explain }, "Why?"),
  ];
};

listExtras.belowTopic = (branch) => {
  const { level, number, name } = branch;
  if (level === chosenLevel) return topicNumbered(number) && topicActions(number);
  return actionButtons(name, keyOf(branch), [
    ["Rename", () => renameDialog(number, name, level)],
    level > chosenLevel && ["Make it a topic", () => promoteDialog(branch)],
  ]);
};

listeners.push((changes) => {
  if (changes.similar === null && byId("meaning")) byId("meaning").value = "";
  showTicked();
});
byId("tick-all").onclick = () => changeTicks(() => state.matches.forEach((row) => tickedRows.add(row)));
byId("untick").onclick = () => changeTicks(() => tickedRows.clear());
byId("give").onclick = () => giveDialog([...tickedRows].map((row) => data.id[row]), () => changeTicks(() => tickedRows.clear()));
byId("meaning")?.addEventListener("keydown", (event) => {
  const words = event.target.value.trim();
  if (isEnter(event) && words) showClosest(`Means ${quoted(words)}`, { words });
});
byId("meaning")?.addEventListener("input", (event) => {
  if (!event.target.value && state.similar) update({ similar: null });
});

keepCurrent("explore", async (reveal) => {
  if (!data) loadRows(await request("view/rows"));
  const topics = await request("view/explore");
  placedIds = new Set([...server.answered, ...server.moved, ...server.checked]);
  reveal();
  loadTopics(topics);
});
