// The list of the rows that pass the filters, and the same as a CSV file.
const PAGE_ROWS = 50, FOLDED_CHARACTERS = 320, unfoldedRows = new Set();
// The app puts its own controls here.
const listExtras = { beforeRow: () => null, afterTopics: () => [], belowTopic: () => null };
let listed = [], shownRows = PAGE_ROWS;

const cellsOf = (row) => data.columns.map(({ name, values, codes }) => [name, values[codes[row]]]);

function textOf(row) {
  const text = data.text[row], isFolded = text.length > FOLDED_CHARACTERS && !unfoldedRows.has(row);
  const onclick = () => {
    unfoldedRows.add(row);
    showList();
  };
  const shown = isFolded ? `${text.slice(0, FOLDED_CHARACTERS)}…` : text || `Row ${data.id[row]}`;
  return element("span", { dir: "auto", className: "text" }, ...withMarks(shown, state.terms),
    isFolded && element("button", { className: "quiet", onclick }, "more"));
}

function listItem(row) {
  const dropped = clusterAt[chosenLevel][row] === DROPPED, numbers = dropped ? [DROPPED] : topicsOf(row);
  const names = numbers.map((number) => element("span", {}, swatch(styleOf(chosenLevel, number)), element("bdi", { className: "topic-name" }, nameOf(chosenLevel, number)), " "));
  const filled = cellsOf(row).filter(([, value]) => value), question = filled.find(([name]) => name === data.questionColumn)?.[1];
  const cells = filled.filter(([name]) => name !== data.questionColumn).map(([name, value]) => `${name}: ${value}`).join(" · ");
  return element("li", { className: row === state.row ? "clicked" : "" }, listExtras.beforeRow(row),
    element("div", {}, question && element("small", { className: "asked", dir: "auto", title: question }, question), textOf(row),
      element("small", {}, ...(names.length ? names : ["No topic "]), ...listExtras.afterTopics(row)),
      cells && element("small", { className: "cells", title: cells }, cells)));
}

function showList() {
  refill(byId("hits"), listed.slice(0, shownRows).map(listItem));
  byId("more").hidden = shownRows >= listed.length;
}

function inChosenOrder(rows) {
  const sign = { doubt: 1, sure: -1 }[byId("order").value], { probability } = topicData;
  return sign && !state.similar ? [...rows].sort((a, b) => sign * (probability[a] - probability[b])) : rows;
}

function showAboutTopic() {
  const branch = state.topic && branchOf(state.topic);
  byId("about").hidden = !branch;
  if (!branch) return;
  const about = element("p", { className: "hint", dir: "auto" }, branch.description || branch.keywords.join(", "));
  refill(byId("about"), [element("strong", { dir: "auto" }, branch.name), about, listExtras.belowTopic(branch)]);
}

function showCoverage() {
  const mapped = data.x.filter((x) => !Number.isNaN(x)).length, notes = [];
  if (allRows.length < data.corpusRows) notes.push(`The list and the search cover a sample of ${counted(allRows.length)} of the ${counted(data.corpusRows)} rows.`);
  if (mapped < allRows.length) notes.push(`The map shows a random ${counted(mapped)}.`);
  if (data.cutAt) notes.push(`Texts are cut at ${counted(data.cutAt)} characters here.`);
  Object.assign(byId("coverage"), { textContent: notes.join(" "), hidden: !notes.length });
}

// An apostrophe in front stops a spreadsheet from running text as a formula.
function csvCell(value) {
  if (typeof value === "number") return value;
  return `"${(/^\s*[=+\-@]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

function listedAsCsv() {
  const taken = data.columns.map(({ name }) => name), free = (name) => (taken.includes(name) ? free(`${name}_2`) : name);
  const header = [free("id"), free("text"), ...taken, ...["cluster", "cluster_name", "probability", "level"].map(free)];
  const level = chosenLevel, { topicsOfRow, probability } = topicData;
  const records = listed.map((row) => [
    data.id[row], data.text[row], ...cellsOf(row).map(([, value]) => value),
    clusterAt[level][row], nameOf(level, clusterAt[level][row]), probability[row], level,
    ...(topicsOfRow ? [topicsOf(row).map((number) => nameOf(chosenLevel, number)).join("; ")] : []),
  ]);
  if (topicsOfRow) header.push(free("topics"));
  return `\ufeff${[header, ...records].map((record) => record.map(csvCell).join(",")).join("\r\n")}\r\n`;
}

listeners.push((changes) => {
  const { matches, row, similar, terms } = state, ordered = inChosenOrder(matches);
  listed = row === null ? ordered : [row, ...ordered.filter((other) => other !== row)];
  byId("count").textContent = similar ? `The ${plural(matches.length, "closest row")}` : `${counted(matches.length)} of ${plural(allRows.length, "row")}`;
  byId("order").hidden = Boolean(similar);
  byId("save-rows").disabled = !matches.length;
  byId("no-hits").hidden = listed.length > 0;
  byId("no-hits").textContent = `No row passes these filters.${terms.length ? " The search finds whole words: end one with * to find all that start so." : ""}`;
  if ("topics" in changes) showCoverage();
  else [shownRows, byId("listing").scrollTop] = [PAGE_ROWS, 0];
  showAboutTopic();
  showList();
});
byId("order").onchange = () => update({});
byId("more").onclick = () => {
  shownRows += 2 * PAGE_ROWS;
  showList();
};
byId("save-rows").onclick = () => {
  const address = URL.createObjectURL(new Blob([listedAsCsv()], { type: "text/csv" }));
  download("rows.csv", address);
  setTimeout(() => URL.revokeObjectURL(address), 10000);
};
