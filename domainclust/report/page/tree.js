// The levels as a tree, in which an only child is shown once. Clusters can be ticked, to be edited.
const tree = byId("tree"), ticked = new Set(), toggled = new Set();
const lineOf = (branch) => [branch, ...(branch.children.length === 1 ? lineOf(branch.children[0]) : [])];
let foundAt = null; // While searching: for each level, how many of the rows each cluster has.

function twig(top) {
  const line = lineOf(top), branch = line.find(({ level }) => level === CHOSEN) ?? top, { children } = line.at(-1);
  const { level, number } = branch, key = keyOf(branch), below = element("ul");
  const leadsToGroup = state.group?.level > line.at(-1).level && state.matches.some((row) => clusterAt[level][row] === number);
  const opensByItself = line.at(-1).level < CHOSEN || leadsToGroup, isOpen = () => opensByItself !== toggled.has(key);
  const opener = element("button", { className: "opener", disabled: !children.length });
  opener.setAttribute("aria-label", `Clusters within ${branch.name}`);
  const showChildren = () => {
    opener.setAttribute("aria-expanded", isOpen());
    below.replaceChildren(...(isOpen() ? children.map(twig) : []));
  };
  opener.onclick = () => {
    if (!toggled.delete(key)) toggled.add(key);
    showChildren();
  };
  showChildren();
  return element("li", {}, element("div", {}, opener, tickBox(branch), branchButton(branch, line)), below);
}

function branchButton(branch, line) {
  const { level, number } = branch, coloured = line.find((each) => state.colourBy === `level ${each.level}`);
  const found = foundAt?.[level].get(number) ?? 0, pieces = level === CHOSEN && state.edits.pieces[number];
  const fate = pieces ? ` (split in ${pieces})` : state.edits.promoted.includes(keyOf(branch)) ? " (promoted)" : "";
  const button = element("button", { className: foundAt && !found ? "branch faint" : "branch" },
    ...(coloured ? [swatch(styleOf(coloured.number))] : []),
    ...(level === CHOSEN ? [element("b", {}, `${number}`)] : []),
    element(branch.isDropped ? "s" : "span", { className: "name", dir: "auto" }, branch.name + fate),
    ...(found ? [element("mark", {}, counted(found))] : []),
    element("i", {}, counted(branch.size)));
  button.title = branch.description || branch.keywords.join(", ");
  button.dataset.key = keyOf(branch);
  button.setAttribute("aria-pressed", line.some((each) => each.level === state.group?.level && each.number === state.group.number));
  button.onclick = () => {
    choose(level, number);
    frame(state.group ? state.matches : allRows, state.group ? 0.03 : 0);
    tree.querySelector(`[data-key="${keyOf(branch)}"]`)?.focus();
  };
  return button;
}

function tickBox(branch) {
  const key = keyOf(branch), value = branch.level === CHOSEN ? branch.number : key;
  const box = element("input", { type: "checkbox", value, checked: ticked.has(key), disabled: Boolean(branch.isDropped) });
  box.setAttribute("aria-label", `Edit cluster ${value}, ${branch.name}`);
  box.onchange = () => {
    if (!ticked.delete(key)) ticked.add(key);
    showEditTools();
  };
  return box;
}

function countsOf(clusters) {
  const counts = new Map();
  for (const row of state.found) counts.set(clusters[row], (counts.get(clusters[row]) ?? 0) + 1);
  return counts;
}

listeners.push(() => {
  foundAt = isSearching() ? clusterAt.map(countsOf) : null;
  const unplaced = CHOSEN ? [...branches[CHOSEN].values()].filter(({ parent }) => parent === null) : [];
  tree.replaceChildren(...[...unplaced, ...branches[0].values()].filter(({ size }) => size).map(twig));
  const pressed = tree.querySelector("[aria-pressed=true]"), top = pressed?.offsetTop;
  if (top < tree.scrollTop || top > tree.scrollTop + tree.clientHeight - 30) tree.scrollTop = top - tree.clientHeight / 2;
});
