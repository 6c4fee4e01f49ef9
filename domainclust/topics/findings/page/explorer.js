// The rows, their topics, and what the reader has chosen among them. A row is an index into the arrays of `data`.
const DROPPED = -1, STYLES = JSON.parse(byId("styles").textContent);
const NO_FILTERS = { terms: [], topic: null, lassoed: null, similar: null, values: {} };
let data = null, allRows = [], foldedTexts = null;
let topicData = null, chosenLevel = 0, clusterAt = [], branches = [], facets = [];
const state = {
  terms: [], // Of the search.
  topic: null, // {level, number}
  lassoed: null, // A Set of rows.
  similar: null, // {title, scores, most}, with each row's similarity to some words or to one row, or null for no hit.
  values: {}, // By a facet's index, the codes that a row may have.
  row: null, // One that was clicked on the map.
  colourBy: null, // Such as "level 2" or "facet 0".
  found: [], // The rows that pass all filters but the topic.
  matches: [], // Those that pass all.
};
const listeners = []; // Each is called with what has changed.

const keyOf = ({ level, number }) => `${level}.${number}`;
const branchOf = ({ level, number }) => branches[level].get(number);
const nameOf = (level, number) => branchOf({ level, number })?.name ?? "Not counted";
const styleAt = (rank) => STYLES[rank % STYLES.length];
const styleOf = (level, number) => branchOf({ level, number })?.style;
const levelInView = () => (state.colourBy.startsWith("level") ? Number(state.colourBy.split(" ")[1]) : chosenLevel);
const topicsOf = (row) => topicData.topicsOfRow?.[row] ?? [clusterAt[chosenLevel][row]];
const isSearching = () => state.found.length < allRows.length;

function loadRows(rows) {
  const withGaps = (axis) => Float32Array.from(axis, (place) => place ?? NaN); // The map may lack some rows.
  data = { ...rows, x: withGaps(rows.x), y: withGaps(rows.y) };
  allRows = data.id.map((_, row) => row);
}

// The largest topics get the styles that differ most. While the page is open a topic keeps its own, until it joins or
// leaves the largest.
const rankOf = new Map(), LARGEST = 8;
function giveStyles(ofLevel) {
  const bySize = [...ofLevel.values()].sort((a, b) => b.size - a.size || a.number - b.number);
  const keeps = (branch, place) => rankOf.has(keyOf(branch)) && (place < LARGEST) === (rankOf.get(keyOf(branch)) < LARGEST);
  const taken = new Set(), without = [];
  bySize.forEach((branch, place) => {
    const rank = rankOf.get(keyOf(branch));
    if (keeps(branch, place) && !taken.has(rank)) taken.add(rank);
    else without.push(branch);
  });
  let free = 0;
  for (const branch of without) {
    while (taken.has(free)) free++;
    rankOf.set(keyOf(branch), free++);
  }
  for (const branch of bySize) branch.style = styleAt(rankOf.get(keyOf(branch)));
}

// The filters stay, but for a topic that is no longer there.
function loadTopics(topics) {
  topicData = topics;
  ({ chosenLevel, byLevel: clusterAt } = topics);
  facets = [...data.facets, topics.probabilityFacet];
  branches = clusterAt.map(() => new Map());
  for (const branch of topics.branches) branches[branch.level].set(branch.number, { ...branch, children: [] });
  branches.forEach(giveStyles);
  for (const branch of branches.slice(1).flatMap((level) => [...level.values()])) {
    // The user's own topics stand by themselves.
    if (!branch.isOwn) branches[branch.level - 1].get(branch.parent)?.children.push(branch);
  }
  const isStillThere = state.topic && (state.topic.number === DROPPED || branchOf(state.topic));
  update({ topics, topic: isStillThere ? state.topic : null, colourBy: state.colourBy ?? `level ${chosenLevel}` });
}

function isInTopic(row, { level, number }) {
  if (level === chosenLevel && number !== DROPPED) return topicsOf(row).includes(number);
  const isElsewhereInTree = level < chosenLevel && branches[chosenLevel].get(clusterAt[chosenLevel][row])?.isOwn;
  return clusterAt[level][row] === number && !isElsewhereInTree;
}

function closest(rows) {
  const scores = state.similar?.scores;
  return scores ? rows.filter((row) => scores[row] !== null).sort((a, b) => scores[b] - scores[a]).slice(0, state.similar.most) : rows;
}

function update(changes) {
  Object.assign(state, { row: "topics" in changes ? state.row : null }, changes);
  const { terms, topic, lassoed } = state;
  let rows = lassoed ? allRows.filter((row) => lassoed.has(row)) : allRows;
  for (const [facet, codes] of Object.entries(state.values)) rows = rows.filter((row) => codes.includes(facets[facet].codes[row]));
  if (terms.length) {
    foldedTexts ??= data.text.map(folded);
    rows = rows.filter((row) => hasTerms(foldedTexts[row], terms));
  }
  state.found = closest(rows);
  state.matches = topic ? closest(rows.filter((row) => isInTopic(row, topic))) : state.found;
  if ("topics" in changes && !state.matches.includes(state.row)) state.row = null; // It has moved out of the list.
  for (const listener of listeners) listener(changes);
}

// Choosing it again lets it go. The map colours and names the topic's level.
function chooseTopic(level, number, row = null) {
  const isAgain = row === null && state.topic?.level === level && state.topic.number === number;
  const colourBy = state.colourBy.startsWith("level") ? `level ${isAgain ? chosenLevel : level}` : state.colourBy;
  update({ topic: isAgain ? null : { level, number }, colourBy, row });
}

// From another screen.
async function exploreTopic(number) {
  await goTo("explore");
  if (!topicData) return;
  clearFilters();
  chooseTopic(chosenLevel, number);
}

addEventListener("click", (event) => {
  const number = event.target.dataset?.explore;
  if (number) exploreTopic(Number(number));
});
