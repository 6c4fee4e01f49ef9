// What the page knows, and what the reader has chosen. Users' text reaches the page only through textContent and
// the canvas, so markup in it stays text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const allRows = data.text.map((_, row) => row);
const DROPPED = -1, CHOSEN = data.chosenLevel;
const state = {
  query: "",
  group: null, // A cluster or a value of a column: {title, has(row)}, with the branch if it is a cluster.
  lassoed: null, // A Set of rows.
  colourBy: `level ${CHOSEN}`,
  edits: { into: {}, names: {}, dropped: [] }, // By the model's own numbers.
  matches: allRows,
};
const listeners = [];
let lowered = null;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const counted = (number) => number.toLocaleString("en");
const mergedInto = (number) => state.edits.into[number] ?? number;
const isFiltered = () => state.query !== "" || state.group !== null || state.lassoed !== null;

// Each row's cluster at each level, and the clusters that are left, with the reader's edits applied.
let clusterAt, branches;
function applyEdits() {
  const { names, dropped } = state.edits;
  const edited = data.paths[CHOSEN].map((own) => (dropped.includes(mergedInto(own)) ? DROPPED : mergedInto(own)));
  clusterAt = data.paths.map((own, level) =>
    level === CHOSEN ? edited : own.map((number, row) => (edited[row] === DROPPED ? DROPPED : number)));
  branches = data.paths.map(() => new Map());
  for (const given of data.branches) {
    const isChosen = given.level === CHOSEN, number = isChosen ? mergedInto(given.number) : given.number;
    const parent = given.level === CHOSEN + 1 ? mergedInto(given.parent) : given.parent;
    const first = branches[given.level].get(number);
    if (first) first.size += given.size;
    else branches[given.level].set(number, { ...given, number, parent, name: (isChosen && names[number]) || given.name });
  }
  for (const number of dropped) branches[CHOSEN].get(number).isDropped = true;
}

const nameOf = (level, number) => branches[level].get(number)?.name ?? "(dropped)";

function update(changes) {
  Object.assign(state, changes);
  if ("edits" in changes) applyEdits();
  const { query, group, lassoed } = state;
  if (query) lowered ??= data.text.map((text) => text.toLowerCase());
  state.matches = allRows.filter((row) =>
    (!group || group.has(row)) && (!lassoed || lassoed.has(row)) && (!query || lowered[row].includes(query)));
  for (const listener of listeners) listener(changes);
}

function download(name, text, type) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}
