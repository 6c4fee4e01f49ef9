// Changing clusters and moving rows by hand. Only what task=edit can do in one file is offered.
const earlierEdits = [], newName = byId("new-name");
const isNewTopic = (number) => number >= data.numbers;
const hasEdits = () => JSON.stringify(state.edits) !== JSON.stringify(NO_EDITS);

function tickedBranches() {
  const found = [...ticked].map((key) => key.split(".").map(Number)).map(([level, number]) => branches[level].get(number));
  return found.sort((a, b) => a.number - b.number);
}

function setEdits(edits, changes = {}) {
  ticked.clear();
  remember("edits", edits);
  update({ edits, group: null, ...changes });
}

function edit(change, changes) {
  const edits = structuredClone(state.edits);
  change(edits, tickedBranches());
  earlierEdits.push(state.edits);
  setEdits(edits, changes);
}

function editTicked(change) {
  edit(change);
  tree.focus();
}

function showEditTools() {
  const { into, pieces, dropped, promoted } = state.edits, own = tickedBranches(), only = own.length === 1 && own[0];
  const areOld = own.length > 0 && own.every(({ level, number }) => level === CHOSEN && !isNewTopic(number));
  const areWhole = areOld && own.every(({ number }) => !pieces[number]);
  const left = [...branches[CHOSEN].keys()].filter((number) => !isNewTopic(number)).length - dropped.length;
  const siblings = own.map(({ level, parent }) => (level > CHOSEN ? branches[level - 1].get(parent).children : []));
  newName.disabled = byId("rename").disabled = !only;
  newName.value = only ? only.name : "";
  byId("merge").disabled = !areWhole || own.length < 2;
  byId("drop").disabled = !areWhole || own.length === left;
  byId("split").disabled = !areOld || own.some(({ number, size }) => Object.values(into).includes(number) || size < 4 * (pieces[number] ?? 1));
  // One child must stay, or its parent would be left without rows.
  const stays = (child) => !ticked.has(keyOf(child)) && !promoted.includes(keyOf(child));
  byId("promote").disabled = !own.length || !siblings.every((children) => children.some(stays));
}

// A name that is in use means that cluster. Copies of a text go along, since a model can place it only once.
function giveRows(rows, name) {
  const known = [...branches[CHOSEN].values()].find((branch) => branch.name.toLowerCase() === name.toLowerCase());
  const texts = new Set(rows.map((row) => data.text[row]));
  edit(({ topics, moves }) => {
    const target = known?.number ?? data.numbers + topics.push(name) - 1;
    for (const row of allRows) if (texts.has(data.text[row])) moves[row] = target;
  }, { colourBy: `level ${CHOSEN}` });
}

byId("rename").onclick = () => {
  const name = tidyName(newName.value), [branch] = tickedBranches();
  const isTaken = [...branches[branch.level].values()].some((other) => other !== branch && other.name.toLowerCase() === name.toLowerCase());
  newName.setCustomValidity(isTaken ? "Another cluster has this name. Merge the two, or choose another." : "");
  if (!name || !newName.reportValidity()) return;
  editTicked(({ names, topics }) => {
    if (branch.level === CHOSEN && isNewTopic(branch.number)) topics[branch.number - data.numbers] = name;
    else names[keyOf(branch)] = name;
  });
};
newName.oninput = () => newName.setCustomValidity("");
newName.onkeydown = (event) => {
  if (isEnter(event)) byId("rename").click();
};
byId("merge").onclick = () => editTicked(({ into, names }, [first, ...others]) => {
  const name = [first, ...others].map((branch) => names[keyOf(branch)]).find(Boolean);
  for (const [number, target] of Object.entries(into)) if (others.some((other) => other.number === target)) into[number] = first.number;
  for (const other of others) {
    into[other.number] = first.number;
    delete names[keyOf(other)];
  }
  if (name) names[keyOf(first)] = name;
});
byId("drop").onclick = () => editTicked(({ dropped }, own) => dropped.push(...own.map(({ number }) => number)));
byId("split").onclick = () => editTicked(({ pieces }, own) => own.forEach(({ number }) => (pieces[number] = (pieces[number] ?? 1) + 1)));
byId("promote").onclick = () => editTicked((edits, own) => (edits.promoted = [...new Set([...edits.promoted, ...own.map(keyOf)])]));
byId("undo").onclick = () => setEdits(earlierEdits.pop());
byId("discard").onclick = () => edit((edits) => Object.assign(edits, structuredClone(NO_EDITS)));

listeners.push((changes) => {
  if (!("edits" in changes)) return;
  showEditTools();
  byId("undo").disabled = !earlierEdits.length;
  byId("topic-names").replaceChildren(...[...branches[CHOSEN].values()].filter((each) => !each.isDropped).map(({ name }) => new Option(name)));
  for (const card of document.querySelectorAll("article")) {
    const number = Number(card.dataset.cluster), now = mergedInto(number);
    const fate = state.edits.dropped.includes(now) ? " (dropped)" : now === number ? "" : ` (merged into ${now})`;
    if (branches[CHOSEN].has(now)) card.querySelector(".name").textContent = nameOf(CHOSEN, now) + fate;
  }
});
