// Every step, with what it moved.
const STEPS_AT_A_TIME = 50;
let historyView = null, stepsShown = STEPS_AT_A_TIME;

function undoThrough(step) {
  const count = historyView.steps.filter(({ number, canUndo }) => canUndo && number >= step.number).length;
  const fields = { through: step.number, seen: stepsSeen() };
  if (count === 1) return attempt("undo", fields, "Undoing");
  const content = [element("p", {}, `This takes back step ${step.number} and all after it. Redo brings them back, until you take another step.`)];
  openDialog(`Undo ${counted(count)} steps`, content, "Undo", () => act("undo", fields, "Undoing"));
}

function movesOf({ number, moved, countsTopics, moves, emptied, isCheck }, opened) {
  if (isCheck) return null; // It moves no row but its own.
  if (!moved) return element("small", {}, "No row moved");
  const line = (tag, ...cells) => element("tr", {}, ...cells.map((cell) => element(tag, { dir: "auto" }, cell)));
  const others = countsTopics ? 0 : moved - moves.reduce((sum, { rows }) => sum + rows, 0);
  return element("details", { id: `moves-${number}`, open: opened.includes(`moves-${number}`) },
    element("summary", { className: "hint", "data-key": `moves ${number}` }, `${plural(moved, "row")} ${countsTopics ? "gained or lost a topic" : "moved"}`),
    countsTopics && element("p", { className: "hint" }, moves.length ? "Their likeliest topics changed like this:" : "None has another likeliest topic."),
    moves.length && element("table", {}, line("th", "rows", "from", "to"), ...moves.map((move) => line("td", counted(move.rows), move.from, move.to))),
    others && element("p", { className: "hint" }, `${counted(others)} more moved in smaller numbers.`),
    emptied.length && element("p", { className: "hint" }, `Left empty, and gone: ${emptied.map(quoted).join(", ")}.`));
}

function showHistory() {
  const steps = historyView.steps.filter(({ isAboutRows }) => !(isAboutRows && byId("only-edits").checked));
  const { earlier, sample } = historyView, opened = [...byId("steps-taken").querySelectorAll("[open]")].map(({ id }) => id);
  const notes = [historyView.steps.length ? "The latest step comes first." : "You have taken no step yet. Each will be listed here, with the rows that it moved."];
  if (sample) notes.push(`The counts are of the ${counted(sample)} rows that the model was fitted on.`);
  if (earlier) notes.push(`${counted(earlier)} older steps are listed only in decisions.jsonl.`);
  byId("history-lead").textContent = notes.join(" ");
  refill(byId("steps-taken"), steps.slice(0, stepsShown).map((step) => element("li", { className: step.isUndone ? "is-undone" : "" },
    element("small", {}, `${step.number}`),
    element("div", {}, element("div", { className: "words" }, step.words), !step.isUndone && movesOf(step, opened)),
    step.isUndone && element("span", { className: "tag" }, "undone"),
    step.canUndo && element("button", { className: "quiet", onclick: () => undoThrough(step), "data-key": `undo ${step.number}` }, "Undo from here"))));
  byId("earlier-steps").hidden = stepsShown >= steps.length;
}

byId("only-edits").onchange = showHistory;
byId("earlier-steps").onclick = () => {
  stepsShown += 4 * STEPS_AT_A_TIME;
  showHistory();
};

keepCurrent("history", async (reveal) => {
  historyView = await request("view/history");
  showHistory();
  reveal();
});
