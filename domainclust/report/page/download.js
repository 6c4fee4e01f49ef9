// The files that the page gives, and the commands that apply them.
function download(name, text, type) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}

// An apostrophe in front stops a spreadsheet from running text as a formula.
function csvCell(value) {
  if (typeof value === "number") return value;
  return `"${(/^\s*[=+\-@]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

const csvOf = (header, rows) => `\ufeff${[header, ...rows.map((row) => row.map(csvCell).join(","))].join("\r\n")}\r\n`;

// A browser would save a second edits.yaml under another name, and the command would take the first.
function markOf(text) {
  let hash = parseInt(data.key.slice(0, 8), 16);
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 16777619);
  return (hash >>> 8).toString(16).padStart(6, "0");
}

// What the user has done here, as the texts of the two files. One command applies both, so neither is lost.
const pending = { edits: "", answers: "" };

function showCommand() {
  const { edits, answers } = pending, [mark, editsMark, answersMark] = data.commands.marks;
  const command = data.commands[edits && answers ? "both" : edits ? "edit" : "answer"]
    .replaceAll(mark, markOf(edits + answers)).replaceAll(editsMark, markOf(edits)).replaceAll(answersMark, markOf(answers));
  byId("command").textContent = edits ? command : "";
  if (data.questions.length) byId("answer-command").textContent = command;
}

// Each entry is a line of the edit file. JSON's strings and lists are YAML too, so a name cannot break out of its quotes.
function editEntries() {
  const { into, names, dropped, pieces, promoted, topics, moves } = state.edits, idsOf = new Map();
  const groupOf = (first) => [first, ...Object.keys(into).map(Number).filter((number) => into[number] === first)];
  const pair = (key, value) => `${key}: ${JSON.stringify(value)}`, item = (value) => `- ${JSON.stringify(value)}`;
  for (const [row, target] of Object.entries(moves)) (idsOf.get(target) ?? idsOf.set(target, []).get(target)).push(data.id[row]);
  const kept = Object.entries(names).filter(([key]) => !dropped.some((number) => key === `${CHOSEN}.${number}`));
  return {
    merge: [...new Set(Object.values(into))].filter((first) => !dropped.includes(first)).map(groupOf).map(item),
    rename: kept.map(([key, name]) => pair(key.startsWith(`${CHOSEN}.`) ? key.split(".")[1] : key, name)),
    drop: dropped.flatMap(groupOf).map(item),
    split: Object.entries(pieces).map(([number, count]) => pair(number, count)),
    promote: promoted.map(item),
    move: [...idsOf].filter(([target]) => !isNewTopic(target)).map(([target, ids]) => pair(target, ids)),
    new: [...idsOf].filter(([target]) => isNewTopic(target)).map(([target, ids]) => pair(JSON.stringify(topics[target - data.numbers]), ids)),
  };
}

function editFile() {
  const kinds = Object.entries(editEntries()).filter(([, lines]) => lines.length);
  return kinds.map(([kind, lines]) => `${kind}:\n${lines.map((line) => `  ${line}\n`).join("")}`).join("");
}

byId("save-edits").onclick = () => download(`edits-${markOf(editFile())}.yaml`, editFile(), "application/yaml");
for (const button of document.querySelectorAll("[data-copies]")) {
  button.onclick = () => {
    getSelection().selectAllChildren(byId(button.dataset.copies));
    document.execCommand("copy"); // The newer clipboard is closed to files and frames.
  };
}

listeners.push((changes) => {
  if (!("edits" in changes)) return;
  const count = Object.values(editEntries()).flat().length, moved = Object.keys(state.edits.moves).length;
  const followers = moved ? ` Sentences like the ${counted(moved)} that you moved will follow them.` : "";
  byId("pending").hidden = !hasEdits() && !earlierEdits.length;
  byId("edit-count").textContent = `${count} edit${count === 1 ? "" : "s"} to apply.${followers}`;
  byId("save-edits").disabled = byId("discard").disabled = !hasEdits();
  pending.edits = hasEdits() ? editFile() : "";
  showCommand();
});
