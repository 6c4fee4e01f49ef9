// A page of one topic's doubtful rows. The ticked ones become answers. The others leave it, and are asked about next.
const topicChoice = byId("confirm-topic");
let pageTopic = null, pageRows = [], pagesAskedFor = 0;

const pageBoxes = () => [...byId("confirm-rows").querySelectorAll("input")];

async function confirmTopic(number) {
  pageTopic = number;
  teachesByPage = true;
  if (currentScreen !== "teach") return goTo("teach");
  if (byId("teach-by-page").hidden) showTeachMode();
  else loadPage();
}

function showTopicChoice() {
  const topics = server.topics.filter(({ rows, cluster }) => rows || cluster === pageTopic).sort((a, b) => b.isOwn - a.isOwn || byName(a, b));
  topicChoice.replaceChildren(...topics.map(({ cluster, name }) => new Option(name, cluster)));
  topicChoice.value = pageTopic;
  if (pageRows.length && !topicNumbered(pageTopic)) loadPage();
}

function showConfirmButton() {
  const ticked = pageBoxes().filter(({ checked }) => checked).length, others = pageRows.length - ticked;
  byId("confirm").textContent = `Confirm ${plural(ticked, "row")}${others ? `, and place the other${others > 1 ? ` ${others}` : ""}` : ""}`;
  byId("confirm").parentElement.hidden = !pageRows.length;
}

function doubtfulRow(row) {
  const others = row.topics.filter((number) => number !== pageTopic).map(topicName).join("; ");
  const cells = shownCells(row).map(([name, value]) => `${name}: ${value}`).join(" · ");
  return element("label", {}, element("input", { type: "checkbox", checked: true, onchange: showConfirmButton }),
    element("span", {}, textWithQuestion(row),
      row.clauses[pageTopic] && element("small", {}, `For ${quoted(row.clauses[pageTopic])}`), others && element("small", {}, element("b", {}, `Also: ${others}`)), cells && element("small", {}, cells)));
}

function showPage(rows, otherwise) {
  pageRows = rows;
  byId("confirm-rows").replaceChildren(...(rows.length ? rows.map(doubtfulRow) : [element("p", { className: "empty" }, otherwise)]));
  showConfirmButton();
}

// The page then stays as it is, whatever else is decided, so that no tick lands on another row.
async function loadPage() {
  const turn = ++pagesAskedFor;
  if (!topicNumbered(pageTopic)) pageTopic = (teachView?.weakTopics.find(({ cluster }) => topicNumbered(cluster)) ?? server.topics[0]).cluster;
  byId("confirm-help").textContent = server.several
    ? "Untick the rows that are not about this topic. You are then asked where they belong. The others keep all the topics shown."
    : "Untick the wrong ones. They leave the topic, and you are then asked where they belong.";
  showPage([], "Choosing the rows…");
  showTopicChoice();
  try {
    const { rows } = await request(`doubtful/${pageTopic}`);
    if (turn !== pagesAskedFor) return;
    showPage(rows, "No row of this topic is left to confirm.");
    if (document.activeElement !== topicChoice) pageBoxes()[0]?.focus({ preventScroll: true });
  } catch (error) {
    showPage([], error.message);
  }
}

byId("confirm").onclick = async (event) => {
  if (activity || !pageRows.length || event.detail > 1) return;
  const boxes = pageBoxes(), name = topicName(pageTopic);
  const rows = pageRows.map((row, index) => ({ ...row, isRejected: !boxes[index].checked })).filter((row) => teacher.isOpen(row));
  const answers = rows.filter(({ isRejected }) => !isRejected).map(({ id, topics }) => ({ id, topics }));
  const rejected = rows.filter(({ isRejected }) => isRejected);
  if (rows.length && !(await attempt("fit-answers", { answers, rejected: rejected.map(({ id }) => ({ id, topic: pageTopic })) }))) return;
  teacher.urgent = rejected.map((row) => toPlace({ ...row, clauses: {}, likely: row.likely.filter((number) => number !== pageTopic), rejectedFrom: name }));
  if (!teacher.urgent.length) return loadPage();
  teacher.next();
  teacher.focus();
};
topicChoice.onchange = () => confirmTopic(Number(topicChoice.value));
byId("confirm-rows").onkeydown = (event) => {
  const boxes = pageBoxes(), by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (by) boxes[boxes.indexOf(event.target) + by]?.focus();
  else if (isEnter(event) && !event.repeat) byId("confirm").click();
  else return;
  event.preventDefault();
};
