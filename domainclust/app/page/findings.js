// The findings come from the server as the markup that the report has, in which users' text is escaped.
const columnChoice = byId("column-choice"), PLANNED_ANSWERS = 100, PLANNED_CHECKS = 200;
let columnsOnOffer = null;

function nextStep() {
  const link = (screen, text) => element("a", { href: `#${screen}` }, text), answers = server.answered.length, checks = server.checked.length;
  if (server.isAllPlaced) return ["You have placed every row yourself, so these shares are exact. ", link("files", "Take them away"), "."];
  if (!server.topics.some(({ isOwn }) => isOwn)) return ["These are the model's first topics. ", link("shape", "Shape"), " them, or ", link("teach", "teach"), " it your own."];
  if (!checks && answers < PLANNED_ANSWERS) return [`You have given ${plural(answers, "answer")}. `, link("teach", "Teach"), ` about ${PLANNED_ANSWERS}, and then `, link("check", "check"), " random rows."];
  if (checks < PLANNED_CHECKS) return [link("check", "Check"), ` about ${PLANNED_CHECKS} random rows, for shares that you can quote.`];
  return ["These figures are ready to ", link("files", "take away"), "."];
}

// Each option's value is JSON. One that the run was given by a setting is added, if it is not on offer.
function fillChoice(select, options, chosen) {
  const isOnOffer = options.some(([, value]) => JSON.stringify(value) === JSON.stringify(chosen));
  const column = Array.isArray(chosen) ? chosen[0] : chosen;
  const all = isOnOffer ? options : [...options, [String(column), chosen]];
  select.replaceChildren(...all.map(([label, value]) => new Option(label, JSON.stringify(value))));
  select.value = JSON.stringify(chosen);
  select.parentElement.hidden = all.length < 2;
}

function showColumnChoice(chosen) {
  const order = { true: " (day first)", false: " (month first)", null: "" };
  const dates = columnsOnOffer.dates.map(([name, dayFirst]) => [name + order[dayFirst], [name, dayFirst]]);
  fillChoice(byId("group-column"), [["nothing", null], ...columnsOnOffer.groups.map((name) => [name, name])], chosen.group_column);
  fillChoice(byId("time-column"), [["nothing", [null, null]], ...dates], chosen.time_column === null ? [null, null] : [chosen.time_column, chosen.day_first]);
  Object.assign(byId("period"), { value: chosen.period, hidden: chosen.time_column === null });
  columnChoice.hidden = false;
  byId("no-columns").hidden = Boolean(columnChoice.querySelector("label:not([hidden])"));
  columnChoice.onchange = async () => {
    const [timeColumn, dayFirst] = JSON.parse(byId("time-column").value);
    const columns = { group_column: JSON.parse(byId("group-column").value), time_column: timeColumn, day_first: dayFirst, period: byId("period").value };
    if (!(await attempt("choose-columns", columns, "Comparing"))) showColumnChoice(chosen);
  };
}

keepCurrent("findings", async (reveal) => {
  const { html, columns } = await request("view/findings"), overview = byId("overview"), focused = document.activeElement;
  const opened = [...overview.querySelectorAll("details[open]")].map(({ id }) => id);
  overview.innerHTML = html;
  for (const id of opened) byId(id)?.setAttribute("open", "");
  byId("next-step").append(element("p", {}, ...nextStep()));
  byId("group-choice").append(columnChoice);
  if (columnChoice.contains(focused)) focused.focus({ preventScroll: true });
  reveal();
  columnsOnOffer ??= await request("view/columns");
  showColumnChoice(columns);
});
