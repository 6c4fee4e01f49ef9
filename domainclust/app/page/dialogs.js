// The dialogs that shape the topics, from any screen. A refusal shows in the dialog, which keeps what was typed.
const MOST_PIECES = 20, STAYS_OPEN = Symbol("stays open");
let stepsAtDialog = null; // How many steps there were when the open dialog was made.

// `save` is called on Enter or by the button. Without a label for that, the content calls `submit` itself.
// It may give STAYS_OPEN, or a function that opens the next dialog. `run` does other work, and shows its refusal too.
function openDialog(title, content, saveLabel, save) {
  const problem = element("p", { className: "error", role: "alert", hidden: true });
  const saveButton = saveLabel && element("button", { className: "primary" }, saveLabel);
  const cancelButton = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = element("form", {}, element("h2", { dir: "auto" }, title), ...content, problem, element("p", { className: "buttons" }, cancelButton, saveButton));
  const dialog = element("dialog", { "aria-label": title, onclose: () => closeDialog(dialog) }, form);
  let running = 0;
  dialog.oncancel = () => !running; // A step that is on its way cannot be called back.
  const showBusy = (change) => {
    running += change;
    cancelButton.disabled = running > 0;
    dialog.setAttribute("aria-busy", running > 0);
    if (saveButton) saveButton.textContent = running ? "Working…" : saveLabel;
  };
  const run = async (work) => {
    problem.hidden = true;
    showBusy(1);
    try {
      await work();
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
      if (!dialog.open) showFailure(error);
    }
    showBusy(-1);
  };
  const submit = (...values) => running || run(async () => {
    const next = await save(...values);
    if (next !== STAYS_OPEN) dialog.close();
    if (typeof next === "function") next();
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    if (saveButton) submit();
  };
  form.onkeydown = (event) => {
    if (event.key === "Enter" && isComposing(event)) event.preventDefault();
  };
  stepsAtDialog = server.steps;
  document.body.append(dialog);
  dialog.showModal();
  const first = form.querySelector("input, textarea") ?? saveButton;
  first.focus();
  first.select?.();
  return { root: dialog, submit, run };
}

function closeDialog(dialog) {
  dialog.remove();
  if (isFocusLost() && !document.querySelector("dialog[open]")) focusScreen();
}

const labelled = (text, control, hint) => element("label", {}, text, hint && element("small", {}, ` ${hint}`), control);
const textBox = (value = "", properties = {}) => element("input", { value, dir: "auto", autocomplete: "off", ...properties });
const textWithQuestion = ({ id, text, question }) =>
  element("span", {}, question && element("small", { className: "asked", dir: "auto", title: question }, question), element("span", { className: "text", dir: "auto" }, text ?? `Row ${id}`));
const namesOf = (numbers) => new Intl.ListFormat("en").format(numbers.map((number) => quoted(topicName(number))));

// `numbers` are the topics that it is about, which another tab may have changed since the dialog opened.
function edit(wanted, numbers = []) {
  if (!numbers.every(topicNumbered)) throw new Error("That topic has just been merged, dropped or emptied, perhaps in another tab.");
  return act("edit", { edit: wanted, seen: stepsAtDialog });
}

function checksCaution(when = "") {
  const count = plural(server.checked.length, "check");
  return server.checked.length && element("p", { className: "notice" }, `${when}The ranges will be withdrawn until you have gone through your ${count} again, since those could not name the new topic.`);
}

// `keepers` are the topics that may have the name already.
function freeName(typed, keepers = []) {
  const name = tidyName(typed), holder = topicNamed(name);
  if (!name || isReserved(name)) throw new Error("Give the topic a name of its own.");
  if (holder && !keepers.includes(holder.cluster)) throw new Error(`There is a topic ${quoted(holder.name)} already. Choose another name, or merge the two.`);
  return name;
}

// `level` is given only for a broader or finer topic.
function renameDialog(number, oldName, level = null) {
  const name = textBox(oldName, { required: true });
  openDialog("Rename the topic", [labelled("Name", name)], "Rename", () =>
    edit({ rename: level === null ? { [number]: freeName(name.value, [number]) } : { [`${level}.${number}`]: tidyName(name.value) } }, level === null ? [number] : []));
}

function mergeDialog(numbers) {
  const name = textBox(numbers.map(topicNumbered).find(({ isOwn }) => isOwn)?.name);
  const content = [element("p", {}, `${namesOf(numbers)} become one topic.`), labelled("Name", name, "Leave it empty for one from its words.")];
  openDialog(`Merge ${numbers.length} topics`, content, "Merge", () =>
    edit({ merge: [numbers], rename: tidyName(name.value) ? { [Math.min(...numbers)]: freeName(name.value, numbers) } : {} }, numbers));
}

function splitDialog(number) {
  const pieces = element("input", { type: "number", value: 2, min: 2, max: MOST_PIECES, required: true });
  const content = [labelled("Into how many?", pieces, "The model finds the pieces."), checksCaution()];
  openDialog(`Split ${namesOf([number])}`, content, "Split", () => edit({ split: { [number]: pieces.valueAsNumber } }, [number]));
}

function dropDialog(numbers) {
  const effect = server.several ? "Rows that have no other topic" : "Their rows";
  const content = [element("p", {}, `You will drop ${namesOf(numbers)}. ${effect} then count in no share, and nor do such rows in new text. You can restore it under Shape.`)];
  openDialog(`Drop ${plural(numbers.length, "topic")}`, content, "Drop", () => edit({ drop: numbers }, numbers));
}

function severalDialog() {
  const content = [
    element("p", {}, "No row moves now. From your next answer on, a row that your topics take may have any number of them, or none."),
    server.checked.length && element("p", { className: "notice" }, "The ranges will be withdrawn until you have gone through your checks again."),
  ];
  openDialog("Allow several topics a row", content, "Allow several", () => act("allow-several", {}));
}

function onlyOwnDialog() {
  const found = server.topics.filter(({ isOwn }) => !isOwn), rows = found.reduce((sum, topic) => sum + topic.rows, 0);
  const effect = `The ${plural(found.length, "topic")} that the model found will go, and ${plural(rows, server.unit)} will get the nearest of yours. Untick the rule to get them back.`;
  const content = [element("p", { className: found.length ? "notice" : "" }, found.length ? effect : "All topics are yours already, so none goes.")];
  openDialog("Give every row one of your topics", content, "Give every row one", () => act("allow-others", { allowed: false }));
}

function promoteDialog(branch) {
  const content = [element("p", {}, `${quoted(branch.name)} leaves the topic that it is part of, and becomes one of yours.`), checksCaution()];
  openDialog("Make it a topic", content, "Make it a topic", () => edit({ promote: [keyOf(branch)] }));
}

function giveDialog(ids, onDone) {
  const root = element("div", { className: "picker" }), follow = element("input", { type: "checkbox", checked: true });
  const picker = new TopicPicker(root, "To which topic?", (topics) => submit(topics[0]), { onlyOne: true });
  const movesChecks = ids.some((id) => server.checked.includes(id));
  const content = [
    root,
    element("label", { className: "rule" }, follow, "Rows like these follow them"),
    server.several && element("p", { className: "hint" }, "These rows will have only this topic."),
    movesChecks ? element("p", { className: "notice" }, "You have checked some of these rows. Moving them withdraws the ranges until you have gone through your checks again.") : checksCaution("If you make a new topic: "),
  ];
  picker.reset();
  const { submit } = openDialog(`Give ${plural(ids.length, "row")} to a topic`, content, null, async (topic) => {
    await edit({ [typeof topic === "string" ? "new" : "move"]: { [topic]: ids }, alone: !follow.checked });
    onDone();
  });
}

// The small buttons under a topic of the chosen level.
function topicActions(number, more = []) {
  const { name, rows } = topicNumbered(number);
  return actionButtons(name, number, [
    ["Rename", () => renameDialog(number, name)],
    rows > 3 && ["Split", () => splitDialog(number)],
    server.topics.length > 1 && ["Drop", () => dropDialog([number])],
    rows > 0 && ["Confirm rows", () => confirmTopic(number)],
    ...more,
  ]);
}

function actionButtons(name, key, actions) {
  return element("div", { className: "actions" }, ...actions.filter(Boolean).map(([label, onclick]) =>
    element("button", { className: "quiet", onclick, "data-key": `${label} ${key}`, "aria-label": `${label}: ${name}` }, label)));
}
