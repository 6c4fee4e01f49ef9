// The table in which the user corrects the guess at each column's role.
const ROLES = { "": "Not used", text: "Text to sort", question: "The question asked", group: "Group to compare", date: "Date, for trends", topics: "Topics that I gave" };
const MANY_COLUMNS = 12;
let preview = null, isWave = false;

const columnsWith = (role) => preview.columns.filter((column) => column.role === role);

function setRole(column, role) {
  // Only text may be in several columns.
  if (role && role !== "text") for (const other of columnsWith(role)) other.role = "";
  column.role = role;
  showRoles();
}

function columnLine(column, index) {
  const roles = Object.entries(ROLES).filter(([role]) => !(isWave && role === "topics")), name = column.name || `Column ${index + 1}`;
  column.select = element("select", { "aria-label": `Role of ${name}`, onchange: () => setRole(column, column.select.value) }, ...roles.map(([role, label]) => new Option(label, role)));
  const about = `${percent(column.filled, 0)} filled, ${plural(column.values, "value")}`;
  column.line = element("li", {},
    element("div", {}, element("strong", { dir: "auto" }, name), element("small", { dir: "auto", title: column.examples.join("\n") }, [about, ...column.examples.map(quoted)].join(" · "))),
    column.select);
  return column.line;
}

function chosenInWords() {
  const texts = columnsWith("text").length, named = (role, words) => columnsWith(role).map(({ name }) => `${words} ${quoted(name.length > 40 ? `${name.slice(0, 39)}…` : name)}`);
  if (!preview.columns.length) return "";
  if (!texts) return "Choose the text to sort.";
  const what = texts > 1 ? plural(texts, byId("as-one").checked ? "joined column" : "question") : named("text", "Text:");
  return [what, ...named("group", "groups:"), ...named("date", "dates:"), ...named("topics", "your topics:")].join("; ");
}

function showRoles() {
  const typed = byId("column-filter").value.trim().toLowerCase();
  for (const column of preview.columns) {
    column.select.value = column.role;
    column.line.classList.toggle("is-used", Boolean(column.role));
    column.line.hidden = !column.name.toLowerCase().includes(typed);
  }
  byId("joining").hidden = columnsWith("text").length < 2;
  byId("order-choice").hidden = !columnsWith("date").some(({ needsOrder }) => needsOrder);
  byId("chosen").textContent = chosenInWords();
  byId("start").disabled = preview.columns.length > 0 && !columnsWith("text").length;
}

function showPreview(latest, name, sortedBy) {
  [preview, isWave] = [latest, Boolean(sortedBy)];
  const { columns, sheets, sheet, unreadSheets, header, examples, format } = preview, hasMany = columns.length > MANY_COLUMNS;
  const task = columns.length ? "The roles below are guesses from its first rows: correct them." : "It has no columns. These are its first texts.";
  byId("file-name").textContent = name;
  byId("columns-lead").textContent = `Read as ${format}. ${task}${isWave ? ` It will be sorted by the topics of ${quoted(sortedBy)}.` : ""}`;
  Object.assign(byId("unread-sheets"), { hidden: !unreadSheets.length, textContent: `Only one sheet is sorted. There is text in ${unreadSheets.map(quoted).join(" and ")} too.` });
  byId("sheet").replaceChildren(...sheets.map((each) => new Option(each, each, false, each === sheet)));
  byId("sheet-choice").hidden = sheets.length < 2;
  byId("header-choice").hidden = header === null;
  byId("header").checked = header !== false;
  Object.assign(byId("column-filter"), { hidden: !hasMany, value: "" });
  byId("clear-roles").hidden = !hasMany;
  byId("columns").replaceChildren(...columns.map(columnLine));
  byId("first-texts").replaceChildren(...(columns.length ? [] : examples).map((text) => element("li", { dir: "auto" }, text)));
  byId(preview.areJoined ? "as-one" : "as-questions").checked = true;
  byId("day-first").value = "";
  byId("several-choice").hidden = isWave;
  byId("start").textContent = isWave ? "Sort it" : "Find the topics";
  showRoles();
}

function chosenRoles() {
  const needsOrder = !byId("order-choice").hidden;
  if (needsOrder && !byId("day-first").value) {
    byId("day-first").focus();
    throw new Error("Say whether the day or the month comes first in the dates.");
  }
  const dayFirst = needsOrder ? byId("day-first").value === "true" : null;
  return { roles: preview.columns.map(({ role }) => role), areJoined: byId("as-one").checked, several: byId("several").checked, dayFirst };
}

byId("column-filter").oninput = byId("joining").onchange = showRoles;
byId("clear-roles").onclick = () => {
  for (const column of preview.columns) column.role = "";
  showRoles();
};
