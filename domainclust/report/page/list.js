// The search, and the list of all that is chosen. It grows as it is scrolled.
const search = byId("search"), hits = byId("hits"), topic = byId("topic"), tickedRows = new Set(), PAGE_ROWS = 100;
let listed = allRows;

function listItem(row) {
  const level = levelInView(), number = clusterAt[level][row];
  const box = element("input", { type: "checkbox", checked: tickedRows.has(row) });
  box.setAttribute("aria-label", "Give this sentence to a topic");
  box.onchange = () => {
    if (!tickedRows.delete(row)) tickedRows.add(row);
    showGiving();
  };
  return element("li", { className: row === state.row ? "clicked" : "" }, box,
    element("span", { dir: "auto", className: "text" }, data.text[row]),
    element("small", {}, swatch(styleOf(number)), nameOf(level, number)));
}

function showMore() {
  hits.append(...listed.slice(hits.children.length, hits.children.length + PAGE_ROWS).map(listItem));
  byId("more").hidden = hits.children.length === listed.length;
}

const rowsToGive = () => (tickedRows.size ? [...tickedRows] : isFiltered() ? state.matches : []);

function showGiving() {
  const count = rowsToGive().length;
  topic.disabled = byId("give").disabled = !count;
  topic.placeholder = count ? "A topic, old or new" : "Search, lasso or tick";
  byId("give").textContent = !count ? "Give to a topic" : tickedRows.size ? `Give ${counted(count)} ticked` : `Give all ${counted(count)}`;
}

function chosenAsCsv() {
  const level = levelInView(), clusters = clusterAt[level];
  const rows = state.matches.map((row) => [data.id[row], data.text[row], clusters[row], nameOf(level, clusters[row]), data.probability[row], level]);
  return csvOf("id,text,cluster,cluster_name,probability,level", rows);
}

// Words in quotes must stand together.
function searchFor(text) {
  search.value = text;
  return [...text.normalize("NFC").toLowerCase().matchAll(/["“]([^"”]+)["”]|[^\s"“”]+/g)].map((found) => found[1] ?? found[0]);
}

listeners.push(() => {
  const { group, lassoed, matches, row } = state, branch = branches[group?.level]?.get(group.number);
  const limits = [group && ` in ${group.title}`, lassoed && " in the lasso"].filter(Boolean).join(" and");
  byId("count").textContent = `${counted(matches.length)} of ${counted(allRows.length)} sentences${limits}`;
  byId("about").textContent = branch ? branch.description || branch.keywords.join(", ") : "";
  byId("about").hidden = !byId("about").textContent;
  byId("clear").disabled = !isFiltered();
  tickedRows.clear();
  if (row !== null) tickedRows.add(row);
  listed = row === null ? matches : [row, ...matches.filter((other) => other !== row)];
  hits.replaceChildren();
  byId("listing").scrollTop = 0;
  showMore();
  showGiving();
});
search.oninput = () => update({ words: searchFor(search.value) });
byId("clear").onclick = () => update({ words: searchFor(""), group: null, lassoed: null });
byId("more").onclick = showMore;
byId("listing").onscroll = ({ target }) => {
  if (target.scrollHeight - target.scrollTop < 2 * target.clientHeight) showMore();
};
byId("save-rows").onclick = () => {
  const name = state.group?.title.replace(/[^\p{L}\p{M}\p{N}]+/gu, " ").trim();
  download(`${name || "sentences"}.csv`, chosenAsCsv(), "text/csv");
};
byId("give").onclick = () => {
  const name = tidyName(topic.value);
  if (!name) return topic.focus();
  topic.value = "";
  giveRows(rowsToGive(), name);
};
topic.onkeydown = (event) => {
  if (isEnter(event)) byId("give").click();
};
for (const button of document.querySelectorAll("article .keywords button")) {
  button.onclick = () => {
    update({ words: searchFor(button.textContent), group: null, lassoed: null });
    byId("explore").scrollIntoView();
  };
}
