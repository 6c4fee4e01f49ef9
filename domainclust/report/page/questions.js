// The run's questions, one at a time.
function startQuestions() {
  const { questions } = data, input = byId("answer"), answers = remembered("answers", {}); // By id. A skipped one is empty.
  const firstOpen = questions.findIndex(({ id }) => !(id in answers));
  let at = firstOpen < 0 ? questions.length : firstOpen;

  const given = () => questions.filter(({ id }) => answers[id]);
  const answerFile = () => csvOf("id,answer", given().map(({ id }) => [id, answers[id]]));
  // A topic keeps its number, so that the hand can learn it.
  const choices = [...new Set([...questions.map(({ suggestion }) => suggestion), ...Object.values(answers).filter(Boolean)])];

  function show() {
    const question = questions[at];
    byId("question-count").textContent = `${question ? `${at + 1} of ${questions.length}; ` : ""}${given().length} answered`;
    byId("question").textContent = question?.text ?? "That was the last one. Download your answers below.";
    input.value = answers[question?.id] ?? "";
    input.placeholder = question?.suggestion ?? "";
    byId("accept").disabled = byId("skip").disabled = !question;
    byId("back").disabled = !at;
    byId("answer-names").replaceChildren(...choices.map((name) => new Option(name)));
    byId("answer-choices").replaceChildren(...choices.map((name, index) =>
      element("button", { tabIndex: -1, onclick: () => answer(name) }, element("b", {}, `${index + 1}`), ` ${name}`)));
    byId("answered").hidden = !given().length;
    pending.answers = given().length ? answerFile() : "";
    showCommand();
  }

  function step(by) {
    at = Math.min(Math.max(at + by, 0), questions.length);
    show();
    input.focus();
  }

  function answer(name) {
    if (at === questions.length) return;
    if (name && !choices.includes(name)) choices.push(name);
    answers[questions[at].id] = name;
    remember("answers", answers);
    step(1);
  }

  byId("accept").onclick = () => {
    const typed = tidyName(input.value), known = choices.find((name) => name.toLowerCase() === typed.toLowerCase());
    answer(known ?? (/^\d+$/.test(typed) ? choices[typed - 1] : null) ?? (typed || questions[at].suggestion));
  };
  byId("skip").onclick = () => answer("");
  byId("back").onclick = () => step(-1);
  input.onkeydown = (event) => {
    if (isEnter(event)) byId(event.shiftKey ? "back" : "accept").click();
    if (event.key === "Escape" && !event.isComposing) byId("skip").click();
  };
  byId("save-answers").onclick = () => download(`answers-${markOf(answerFile())}.csv`, answerFile(), "text/csv");
  byId("to-questions").onclick = () => {
    byId("questions").scrollIntoView();
    input.focus();
  };
  show();
}
