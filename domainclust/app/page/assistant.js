// A language model that answers questions, and where it differs from the user or from the fit.
const topicsInWords = (topics) => topics.map(topicName).join("; ") || "No topic";

function showAssistant() {
  const status = server?.assistant, isRunning = Boolean(status?.of), hasTopics = server?.topics.some(({ isOwn }) => isOwn);
  byId("assistant").hidden = !status && !server?.hasModelAnswers;
  const hadFocus = byId("assistant").contains(document.activeElement);
  byId("assistant-start").hidden = !status || isRunning;
  byId("assistant-running").hidden = !isRunning;
  byId("take-back").hidden = !server?.hasModelAnswers || isRunning;
  if (!status) return;
  byId("ask-model").disabled = !hasTopics;
  byId("assistant-where").textContent = hasTopics
    ? `This sends that number of rows to ${status.url} (${status.model}), with your topics and some of your answers.`
    : "Name or teach some topics first. The language model chooses among yours.";
  byId("assistant-summary").textContent = status.summary;
  if (isRunning) {
    Object.assign(byId("assistant-progress"), { max: status.of, value: status.asked });
    byId("assistant-count").textContent = status.isStopping ? "Stopping after the calls under way…" : `${counted(status.asked)} of ${counted(status.of)} rows`;
  }
  if (hadFocus && document.activeElement.closest("[hidden]")) byId(isRunning ? "stop-model" : "ask-model").focus();
}

function modelAnswerLine(row, whose) {
  const onclick = () => {
    setTeachMode(false);
    teacher.ask({ ...row, isRequested: true, preface: `The language model said ${quoted(topicsInWords(row.said))}. Your answer overrules it.` });
  };
  const present = whose ? `${whose}: ${topicsInWords(row.topics)}. ` : "";
  return element("div", { className: "entry-line" },
    element("div", {}, element("span", { className: "clipped", dir: "auto", title: row.text }, row.text), element("small", { dir: "auto" }, `${present}Model: ${topicsInWords(row.said)}`)),
    !row.isCheck && element("button", { className: "quiet", onclick, "data-key": row.id, "aria-label": `Answer ${row.text.slice(0, 60)}` }, "Answer"));
}

function showModelAnswers({ note, disagreed, outvoted, latest }) {
  const group = (title, rows, whose) => (rows.length ? [element("h4", {}, title), ...rows.map((row) => modelAnswerLine(row, whose))] : []);
  refill(byId("model-answers"), [
    note && element("p", { className: "hint" }, note),
    ...group("Where you disagree with it", disagreed, "You"),
    ...group("Where the fit outvotes it", outvoted, "Fit"),
    ...group("Its last answers", latest, null),
  ]);
}

byId("assistant-start").onsubmit = (event) => {
  event.preventDefault();
  attempt("ask-model", { count: byId("assistant-rows").valueAsNumber }, "Starting");
};
byId("stop-model").onclick = () => request("stop-model", {}).then(({ state: latest }) => adopt(latest), showFailure);
byId("take-back").onclick = () => attempt("take-back", {}, "Taking back");
stateListeners.push(showAssistant);
