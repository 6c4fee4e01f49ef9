// What the page knows, and what the reader has chosen. Users' text reaches the page only through textContent and
// the canvas, so markup in it stays text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const allRows = data.text.map((_, row) => row);
const DROPPED = -1, CHOSEN = data.chosenLevel;
// By the model's own numbers. Names go by "level.cluster". New topics follow the last number, and moves go by row.
const NO_EDITS = { into: {}, names: {}, dropped: [], pieces: {}, promoted: [], topics: [], moves: {} };
const state = {
  words: [],
  group: null, // A cluster or a value of a column: {title, has(row)}, with its level and number if it is a cluster.
  lassoed: null, // A Set of rows.
  row: null, // One that was clicked.
  colourBy: `level ${CHOSEN}`,
  edits: NO_EDITS,
  found: allRows, // By the search and the lasso.
  matches: allRows, // Those of them in the group.
};
const listeners = [];
let lowered = null;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const counted = (number) => number.toLocaleString("en");
const keyOf = ({ level, number }) => `${level}.${number}`;
const mergedInto = (number) => state.edits.into[number] ?? number;
const isSearching = () => state.words.length > 0 || state.lassoed !== null;
const isFiltered = () => isSearching() || state.group !== null;
const levelInView = () => (state.colourBy.startsWith("level") ? Number(state.colourBy.split(" ")[1]) : state.group?.level ?? CHOSEN);
const styleOf = (number) => (number === DROPPED ? undefined : data.styles[number % data.styles.length]);
const tidyName = (text) => text.replace(/[\s\p{Cc}]+/gu, " ").trim();
// Safari ends the composition before the Enter that confirms it, which only keyCode then tells.
const isEnter = (event) => event.key === "Enter" && !event.isComposing && event.keyCode !== 229;

// Each row's cluster at each level, and the clusters that are left, with the reader's edits applied.
let clusterAt, branches;
function applyEdits() {
  const { names, dropped, topics, moves } = state.edits;
  const isGone = (number) => number === DROPPED || dropped.includes(number);
  const edited = data.paths[CHOSEN].map((own, row) => mergedInto(moves[row] ?? own)).map((own) => (isGone(own) ? DROPPED : own));
  clusterAt = data.paths.map((own, level) =>
    level === CHOSEN ? edited : own.map((number, row) => (edited[row] === DROPPED ? DROPPED : number)));
  branches = data.paths.map(() => new Map());
  const unplaced = [...data.emptyTopics, ...topics.map((name, index) => [data.numbers + index, name])]
    .map(([number, name]) => ({ level: CHOSEN, number, name, parent: null, size: 0, keywords: [] }));
  for (const given of [...data.branches, ...unplaced]) {
    const number = given.level === CHOSEN ? mergedInto(given.number) : given.number;
    const parent = given.level === CHOSEN + 1 ? mergedInto(given.parent) : given.parent;
    const first = branches[given.level].get(number), name = names[`${given.level}.${number}`] ?? given.name;
    if (first) first.size += given.size;
    else branches[given.level].set(number, { ...given, number, parent, name, children: [] });
  }
  for (const [row, target] of Object.entries(moves)) {
    const source = branches[CHOSEN].get(mergedInto(data.paths[CHOSEN][row]));
    if (source) source.size--;
    branches[CHOSEN].get(mergedInto(target)).size++;
  }
  for (const number of dropped) branches[CHOSEN].get(number).isDropped = true;
  for (const branch of branches.slice(1).flatMap((level) => [...level.values()])) {
    branches[branch.level - 1].get(branch.parent)?.children.push(branch);
  }
}

const nameOf = (level, number) => branches[level].get(number)?.name ?? "(dropped)";

function update(changes) {
  Object.assign(state, changes);
  if ("edits" in changes) applyEdits();
  if (!("row" in changes)) state.row = null;
  const { words, group, lassoed } = state;
  if (words.length) lowered ??= data.text.map((text) => text.toLowerCase());
  state.found = allRows.filter((row) => (!lassoed || lassoed.has(row)) && words.every((word) => lowered[row].includes(word)));
  state.matches = group ? state.found.filter(group.has) : state.found;
  for (const listener of listeners) listener(changes);
}

// The map then colours and labels the cluster's level.
function choose(level, number, row = null) {
  const isAgain = row === null && state.group?.level === level && state.group.number === number;
  const group = { level, number, title: `“${nameOf(level, number)}”`, has: (each) => clusterAt[level][each] === number };
  const colourBy = state.colourBy.startsWith("level") ? `level ${level}` : state.colourBy;
  update(isAgain ? { group: null } : { group, colourBy, row });
}

// A notebook's frame, or a strict browser, has no storage. The work then lasts as long as the page.
function remembered(what, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(`domainclust ${data.key} ${what}`)) ?? otherwise;
  } catch {
    return otherwise;
  }
}

function remember(what, value) {
  try {
    localStorage.setItem(`domainclust ${data.key} ${what}`, JSON.stringify(value));
  } catch {
    window.onbeforeunload = (event) => event.preventDefault();
  }
}
