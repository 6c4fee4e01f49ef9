// The questions, and how good the fit is.
const isTaught = (id) => [server.answered, server.skipped, server.moved].some((ids) => ids.includes(id));
const LEAST_CHECKS_TO_TELL = 30;
let teachView = null, teachesByPage = false;

const toPlace = (row) => ({ ...row, isRejected: true, preface: `You unticked this row under ${quoted(row.rejectedFrom)}.` });

const teacher = new Asker(byId("teach-question"), {
  isCheck: false,
  isDecided: isTaught,
  presetOf(row) {
    if (row.isRejected) return null;
    if (!server.several || !row.topics.length) return row.topics;
    // Where a row may have several, only the user's own topics are preselected.
    const own = row.topics.filter((number) => topicNumbered(number)?.isOwn);
    return own.length ? own : null;
  },
  onChange: () => showTeachMode(),
});

// Rows that were unticked on a page are asked about before the next page.
function showTeachMode() {
  const showsPage = teachesByPage && !teacher.current?.isRejected, wasHidden = byId("teach-by-page").hidden;
  byId("by-row").setAttribute("aria-pressed", !teachesByPage);
  byId("by-page").setAttribute("aria-pressed", teachesByPage);
  byId("teach-by-row").hidden = showsPage;
  byId("teach-by-page").hidden = !showsPage;
  if (byId("aside")) byId("aside").textContent = `Says nothing: set aside${teacher.current?.copies > 1 ? ` all ${counted(teacher.current.copies)} such rows` : ""}`;
  byId("teach-empty").hidden = Boolean(teacher.current);
  byId("teach-empty").textContent = teachView?.questions.length ? "Choosing the next questions…" : "There is no row left to ask about.";
  if (showsPage && wasHidden) loadPage();
}

function setTeachMode(byPage) {
  teachesByPage = byPage;
  showTeachMode();
  if (!byPage) teacher.focus();
}

function quality({ estimate, measured, shareOutside }) {
  const figure = (share, low, high) => element("p", { className: "big" }, percent(share, 0), element("small", {}, ` right (${Math.round(100 * low)} to ${Math.round(100 * high)})`));
  const note = (text) => element("p", { className: "hint" }, text), answers = plural(server.answered.length, "answer");
  const outside = shareOutside >= 0.005 && note(`${percent(shareOutside, 0)} of the rows are not yet in a topic of yours.`);
  // A few checks tell less than the estimate does.
  const isEstimateCloser = Number.isFinite(estimate?.accuracy) && measured?.checks < LEAST_CHECKS_TO_TELL;
  if (measured && !isEstimateCloser) return [figure(measured.accuracy, measured.low, measured.high), note(`Measured on ${plural(measured.checks, "random check")}, after ${answers}.`), outside];
  if (Number.isFinite(estimate?.accuracy)) {
    return [figure(estimate.accuracy / 100, estimate.least / 100, estimate.most / 100), note(`An estimate from your ${answers}, for the rows in your topics. Checks measure it.`), outside];
  }
  const why = server.several ? "With several topics a row, only checks tell the accuracy." : "Give each row its topic, and the model follows. Its accuracy shows here once most topics have two answers.";
  return [element("p", { className: "big" }, counted(server.answered.length), element("small", {}, ` of about ${PLANNED_ANSWERS} answers`)), note(why), outside];
}

function weakTopic({ cluster, name, given, checked, right, taken_for: takenFor }) {
  const [rival] = Object.keys(takenFor);
  const reason = rival ? `${right} of ${checked} right. Taken for ${quoted(rival)}.` : given ? `Only ${plural(given, "answer")}.` : "No answers yet.";
  return element("div", { className: "entry-line" },
    element("div", {}, element("span", { className: "clipped", dir: "auto" }, name), element("small", {}, reason)),
    element("button", { className: "quiet", onclick: () => confirmTopic(cluster), "data-key": cluster, "aria-label": `Confirm rows of ${name}` }, "Confirm rows"));
}

// A row that has an answer already is just left as it is.
byId("skip").onclick = () => {
  if (teacher.current.isRequested) teacher.next();
  else teacher.answer(null);
  teacher.focus();
};
byId("teach-question").onkeydown = (event) => {
  if (event.key === "Escape" && !event.repeat && !isComposing(event)) byId("skip").click();
};
byId("aside")?.addEventListener("click", () => teacher.save("set-aside", { id: teacher.current.id }));
byId("by-row").onclick = () => setTeachMode(false);
byId("by-page").onclick = () => setTeachMode(true);

keepCurrent("teach", async (reveal) => {
  teachView = await request("view/teach");
  reveal();
  teacher.offer(teachView.questions.map((row) => (row.rejectedFrom ? toPlace(row) : row)));
  refill(byId("quality"), quality(teachView));
  refill(byId("weak-topics"), teachView.weakTopics.length ? [element("h3", {}, "Topics that need help"), ...teachView.weakTopics.map(weakTopic)] : []);
  showLastAnswers(byId("last-answers"), "Your last answers", teachView.lastAnswers, teacher, () => setTeachMode(false));
  showModelAnswers(teachView.modelAnswers);
  showTopicChoice();
}, () => {
  teacher.resume();
  if (teachesByPage) loadPage();
});
