// The levels as a tree. The chosen level's clusters can be ticked, to be edited.
const tree = byId("tree"), ticked = new Set(), toggled = new Set();

function choose(branch) {
  const { level, number } = branch, isAgain = state.group?.level === level && state.group.number === number;
  const group = { level, number, title: `“${branch.name}”`, has: (row) => clusterAt[level][row] === number };
  update({ group: isAgain ? null : group });
  frame(isAgain ? allRows : state.matches, isAgain ? 0 : 0.03);
}

function twig(branch) {
  const { level, number } = branch, key = `${level}.${number}`;
  const children = [...(branches[level + 1]?.values() ?? [])].filter((child) => child.parent === number);
  const isOpen = () => level < CHOSEN !== toggled.has(key), below = element("ul");
  const opener = element("button", { className: "opener", disabled: !children.length });
  opener.setAttribute("aria-label", `Clusters within ${branch.name}`);
  const showChildren = () => {
    opener.setAttribute("aria-expanded", isOpen());
    below.replaceChildren(...(isOpen() ? children.map(twig) : []));
    markChosen();
  };
  opener.onclick = () => {
    if (!toggled.delete(key)) toggled.add(key);
    showChildren();
  };
  showChildren();
  const button = element("button", { className: "branch", title: branch.keywords.join(", "), onclick: () => choose(branch) });
  button.dataset.key = key;
  if (state.colourBy === `level ${level}`) button.append(swatch(data.styles[number]));
  const name = element(branch.isDropped ? "s" : "span", { className: "name" }, branch.name);
  button.append(...(level === CHOSEN ? [element("b", {}, `${number}`)] : []), name, element("i", {}, counted(branch.size)));
  return element("li", {}, element("div", {}, opener, ...(level === CHOSEN ? [tickBox(branch)] : []), button), below);
}

function tickBox({ number, name, isDropped }) {
  const box = element("input", { type: "checkbox", value: number, checked: ticked.has(number), disabled: Boolean(isDropped) });
  box.setAttribute("aria-label", `Edit cluster ${number}, ${name}`);
  box.onchange = () => {
    if (!ticked.delete(number)) ticked.add(number);
    showEditTools();
  };
  return box;
}

function markChosen() {
  const key = `${state.group?.level}.${state.group?.number}`;
  for (const button of tree.querySelectorAll(".branch")) button.setAttribute("aria-pressed", button.dataset.key === key);
}

listeners.push((changes) => {
  if ("edits" in changes || "colourBy" in changes) tree.replaceChildren(...[...branches[0].values()].map(twig));
  markChosen();
});
