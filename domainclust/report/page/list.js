// The search, and the list of all that is chosen. It grows as it is scrolled.
const search = byId("search"), hits = byId("hits"), PAGE_ROWS = 100;

function showMore() {
  const clusters = clusterAt[CHOSEN], shown = hits.children.length;
  hits.append(...state.matches.slice(shown, shown + PAGE_ROWS).map((row) => element("li", {},
    element("span", { dir: "auto", className: "text" }, data.text[row]),
    element("small", {}, swatch(data.styles[clusters[row]]), nameOf(CHOSEN, clusters[row])))));
  byId("more").hidden = hits.children.length === state.matches.length;
}

// An apostrophe in front stops a spreadsheet from running text as a formula.
function csvCell(value) {
  if (typeof value === "number") return value;
  return `"${(/^\s*[=+\-@]/.test(value) && Number.isNaN(Number(value)) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

function chosenAsCsv() {
  const clusters = clusterAt[CHOSEN];
  const rows = state.matches.map((row) =>
    [data.id[row], data.text[row], clusters[row], nameOf(CHOSEN, clusters[row]), data.probability[row]].map(csvCell).join(","));
  return `\ufeff${["id,text,cluster,cluster_name,probability", ...rows].join("\r\n")}\r\n`;
}

function searchFor(text) {
  search.value = text;
  return text.trim().normalize("NFC").toLowerCase();
}

listeners.push(() => {
  const limits = [state.group && ` in ${state.group.title}`, state.lassoed && " in the lasso"].filter(Boolean).join(" and");
  byId("count").textContent = `${counted(state.matches.length)} of ${counted(allRows.length)} sentences${limits}`;
  byId("clear").disabled = !isFiltered();
  hits.replaceChildren();
  byId("listing").scrollTop = 0;
  showMore();
});
search.oninput = () => update({ query: searchFor(search.value) });
byId("clear").onclick = () => update({ query: searchFor(""), group: null, lassoed: null });
byId("more").onclick = showMore;
byId("listing").onscroll = ({ target }) => {
  if (target.scrollHeight - target.scrollTop < 2 * target.clientHeight) showMore();
};
byId("save-rows").onclick = () => download("sentences.csv", chosenAsCsv(), "text/csv");
for (const button of document.querySelectorAll(".keywords button")) {
  button.onclick = () => {
    update({ query: searchFor(button.textContent), group: null, lassoed: null });
    byId("explore").scrollIntoView();
  };
}
