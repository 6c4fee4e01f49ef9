// The user's own topics, and under them the found ones as a tree of levels. Each list has the largest first.
const tree = byId("tree"), toggledBranches = new Set(), NARROW = matchMedia("(max-width: 1050px)");
let showsWholeTree = false; // A narrow screen starts with it folded, so that the rows are in reach.

const sizeOf = (branch) => (branch.level < chosenLevel ? branch.children.reduce((sum, child) => sum + sizeOf(child), 0) : branch.size);
const bySize = (some) => some.filter((branch) => branch.isOwn || sizeOf(branch)).sort((a, b) => sizeOf(b) - sizeOf(a));

// A parent with one child has the same rows, so only one of the two is listed.
function listedBranch(branch) {
  const children = bySize(branch.children);
  return branch.level < chosenLevel && children.length === 1 ? listedBranch(children[0]) : branch;
}

function partsOf(branch) {
  const children = bySize(branch.children);
  return children.length === 1 ? partsOf(children[0]) : children;
}

const holdsChosenTopic = (branch) => branch.children.some((child) => keyOf(child) === keyOf(state.topic) || holdsChosenTopic(child));

function treeItem(given, foundRows) {
  const branch = listedBranch(given), parts = partsOf(branch), key = keyOf(branch);
  const opensByItself = branch.level < chosenLevel || Boolean(state.topic && holdsChosenTopic(branch));
  const isOpen = opensByItself !== toggledBranches.has(key);
  const onclick = () => {
    toggle(toggledBranches, key);
    showTree();
  };
  const opener = parts.length
    ? element("button", { className: "opener", onclick, "data-key": `open ${key}`, "aria-expanded": isOpen, "aria-label": `Parts of ${branch.name}` })
    : element("span", { className: "opener" });
  const below = isOpen && element("ul", {}, ...parts.map((part) => treeItem(part, foundRows)));
  return element("li", {}, element("div", {}, opener, branchButton(branch, foundRows.get(key) ?? [])), below);
}

function branchButton(branch, foundRows) {
  const { level, number } = branch, { facet, styles } = colouring();
  const onclick = () => {
    chooseTopic(level, number);
    frame(state.topic ? state.matches : allRows, state.topic ? 0.03 : 0);
  };
  const className = isSearching() && !foundRows.length ? "branch faint" : "branch";
  const isChosen = Boolean(state.topic) && keyOf(state.topic) === keyOf(branch);
  return element("button", { className, onclick, "data-key": keyOf(branch), "aria-pressed": isChosen },
    state.colourBy === `level ${level}` && swatch(styleOf(level, number)),
    element("span", { className: "name", dir: "auto" }, branch.name),
    isSearching() && foundRows.length && element("mark", {}, counted(foundRows.length)),
    element("small", {}, counted(sizeOf(branch))),
    facet && division(facet, styles, foundRows));
}

// How some rows divide over the values of a column.
function division(facet, styles, rows) {
  const counts = facet.values.map(() => 0);
  for (const row of rows) counts[facet.codes[row]]++;
  const pieces = counts.map((count, code) => {
    const title = `${facet.values[code]}: ${percent(count / rows.length, 0)}`;
    return count && element("span", { title, style: `flex-grow:${count};background:${styles[code][0]}` });
  });
  return element("span", { className: "division" }, ...pieces);
}

function foundRowsByBranch() {
  const rowsOf = new Map();
  if (!isSearching() && !colouring().facet) return rowsOf;
  clusterAt.forEach((clusters, level) => {
    for (const row of state.found) {
      for (const number of level === chosenLevel && clusters[row] !== DROPPED ? topicsOf(row) : [clusters[row]]) {
        const key = keyOf({ level, number });
        if (isInTopic(row, { level, number })) (rowsOf.get(key) ?? rowsOf.set(key, []).get(key)).push(row);
      }
    }
  });
  return rowsOf;
}

function showTree() {
  const foundRows = foundRowsByBranch(), own = bySize([...branches[chosenLevel].values()].filter(({ isOwn }) => isOwn));
  const found = bySize([...branches[0].values()].filter(({ isOwn }) => !isOwn));
  const size = clusterAt[chosenLevel].filter((number) => number === DROPPED).length;
  const dropped = size ? [{ level: chosenLevel, number: DROPPED, name: "Dropped or set aside", size, children: [] }] : [];
  const lists = [["Your topics", own], [own.length ? "Other topics that were found" : "Topics", found], ["Not counted", dropped]]
    .filter(([, some]) => some.length)
    .flatMap(([title, some]) => [element("h3", {}, title), element("ul", {}, ...some.map((branch) => treeItem(branch, foundRows)))]);
  const onclick = () => {
    showsWholeTree = !showsWholeTree;
    showTree();
  };
  const unfolder = element("button", { onclick, "data-key": "tree", "aria-expanded": showsWholeTree }, showsWholeTree ? "Hide the topics" : "Choose a topic");
  refill(tree, NARROW.matches ? [unfolder, ...(showsWholeTree ? lists : [])] : lists);
}

listeners.push((changes) => {
  if ("topic" in changes && !("topics" in changes)) showsWholeTree = false;
  showTree();
  const top = tree.querySelector("[aria-pressed=true]")?.offsetTop;
  if (top < tree.scrollTop || top > tree.scrollTop + tree.clientHeight - 30) tree.scrollTop = top - tree.clientHeight / 2;
});
NARROW.onchange = () => topicData && showTree();
