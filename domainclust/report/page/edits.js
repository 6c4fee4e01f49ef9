// Renaming, merging and dropping by hand, and the file that makes task=edit do the same.
const earlierEdits = [], newName = byId("new-name");

function edit(change) {
  const edits = structuredClone(state.edits);
  change(edits, [...ticked].sort((a, b) => a - b));
  earlierEdits.push(state.edits);
  ticked.clear();
  update({ edits, group: null });
  tree.focus();
}

function showEditTools() {
  const left = branches[CHOSEN].size - state.edits.dropped.length;
  newName.disabled = byId("rename").disabled = ticked.size !== 1;
  newName.value = ticked.size === 1 ? nameOf(CHOSEN, [...ticked][0]) : "";
  byId("merge").disabled = ticked.size < 2;
  byId("drop").disabled = !ticked.size || ticked.size === left;
  byId("undo").disabled = byId("save-edits").disabled = !earlierEdits.length;
}

// JSON's strings and lists are YAML too, so a name cannot break out of its quotes.
function editFile() {
  const { into, names, dropped } = state.edits;
  const groupOf = (first) => [first, ...Object.keys(into).map(Number).filter((number) => into[number] === first)];
  const merges = [...new Set(Object.values(into))].filter((first) => !dropped.includes(first)).map(groupOf);
  const renames = Object.entries(names).filter(([number]) => !dropped.includes(Number(number)));
  return [
    "# domainclust task=edit model=RUN/model edit.file=edits.yaml",
    ...(merges.length ? [`merge: ${JSON.stringify(merges)}`] : []),
    ...(renames.length ? ["rename:", ...renames.map(([number, name]) => `  ${number}: ${JSON.stringify(name)}`)] : []),
    ...(dropped.length ? [`drop: ${JSON.stringify(dropped.flatMap(groupOf))}`] : []),
    "",
  ].join("\n");
}

byId("rename").onclick = () => {
  const name = newName.value.replace(/[\s\p{Cc}]+/gu, " ").trim();
  if (name) edit((edits, [number]) => (edits.names[number] = name));
};
newName.onkeydown = (event) => {
  // Safari ends the composition before the Enter that confirms it, which only keyCode then tells.
  if (event.key === "Enter" && !event.isComposing && event.keyCode !== 229) byId("rename").click();
};
byId("merge").onclick = () => edit(({ into, names }, [first, ...others]) => {
  const name = [first, ...others].map((number) => names[number]).find(Boolean);
  for (const [number, target] of Object.entries(into)) if (others.includes(target)) into[number] = first;
  for (const number of others) {
    into[number] = first;
    delete names[number];
  }
  if (name) names[first] = name;
});
byId("drop").onclick = () => edit((edits, numbers) => edits.dropped.push(...numbers));
byId("undo").onclick = () => {
  ticked.clear();
  update({ edits: earlierEdits.pop(), group: null });
};
byId("save-edits").onclick = () => download("edits.yaml", editFile(), "application/yaml");

listeners.push((changes) => {
  if (!("edits" in changes)) return;
  showEditTools();
  for (const card of document.querySelectorAll("article")) {
    const number = Number(card.dataset.cluster), now = mergedInto(number);
    const fate = state.edits.dropped.includes(now) ? " (dropped)" : now === number ? "" : ` (merged into ${now})`;
    if (branches[CHOSEN].has(now)) card.querySelector(".name").textContent = nameOf(CHOSEN, now) + fate;
  }
});
