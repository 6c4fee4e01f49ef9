// The dialogs that shape the topics, from any screen. A refusal shows in the dialog, which keeps what was typed.
const MOST_PIECES = 20;

// `save` is called on Enter or by the button. Without a label for that, the content calls `submit` itself.
function openDialog(title, content, saveLabel, save) {
  const problem = element("p", { className: "error", role: "alert", hidden: true });
  const saveButton = saveLabel && element("button", { className: "primary" }, saveLabel);
  const cancelButton = element("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = element("form", {}, element("h2", { dir: "auto" }, title), ...content, problem, element("p", { className: "buttons" }, cancelButton, saveButton));
  const dialog = element("dialog", { "aria-label": title, onclose: () => closeDialog(dialog) }, form);
  let isSaving = false;
  dialog.oncancel = () => !isSaving; // A step that is on its way cannot be called back.
  const submit = async (...values) => {
    if (isSaving) return;
    isSaving = cancelButton.disabled = true;
    if (saveButton) saveButton.textContent = "Working…";
    try {
      await save(...values);
      dialog.close();
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
      if (!dialog.open) showFailure(error);
    }
    isSaving = cancelButton.disabled = false;
    if (saveButton) saveButton.textContent = saveLabel;
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    if (saveButton) submit();
  };
  form.onkeydown = (event) => {
    if (event.key === "Enter" && isComposing(event)) event.preventDefault();
  };
  document.body.append(dialog);
  dialog.showModal();
  const first = form.querySelector("input, textarea") ?? saveButton;
  first.focus();
  first.select?.();
  return submit;
}

function closeDialog(dialog) {
  dialog.remove();
  if (isFocusLost()) focusScreen();
}

const labelled = (text, control, hint) => element("label", {}, text, hint && element("small", {}, ` ${hint}`), control);
const textBox = (value = "", properties = {}) => element("input", { value, dir: "auto", autocomplete: "off", ...properties });
const namesOf = (numbers) => new Intl.ListFormat("en").format(numbers.map((number) => quoted(topicName(number))));

// `numbers` are the topics that it is about, which another tab may have changed since the dialog opened.
function edit(wanted, numbers = []) {
  if (!numbers.every(topicNumbered)) throw new Error("That topic has just been merged, dropped or emptied, perhaps in another tab.");
  return act("edit", { edit: wanted });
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

// Without a number, it adds a topic.
function describeDialog(number = null, given = {}) {
  const isNew = number === null, name = textBox("", { required: true });
  const description = element("textarea", { rows: 3, dir: "auto", value: given.description ?? "" }), keywords = textBox(given.keywords?.join(", "));
  const content = [
    isNew && labelled("Name", name),
    labelled("What it is about", description, "The model looks for rows like this."),
    labelled("Keywords", keywords, "Optional, with commas. A row that holds one goes here."),
    isNew && checksCaution(),
  ];
  openDialog(isNew ? "Add a topic" : `Describe ${namesOf([number])}`, content, isNew ? "Add" : "Save", () => {
    if (!isNew && !topicNumbered(number)) throw new Error("That topic is no longer there.");
    return act("describe", { cluster: number, name: isNew ? freeName(name.value) : topicName(number), description: description.value, keywords: keywords.value });
  });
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
  const content = [element("p", {}, `You will drop ${namesOf(numbers)}. ${effect} then count in no share, and nor do such rows in new text. You can undo this.`)];
  openDialog(`Drop ${plural(numbers.length, "topic")}`, content, "Drop", () => edit({ drop: numbers }, numbers));
}

function severalDialog() {
  const others = server.topics.filter(({ isOwn }) => !isOwn).length, when = server.answered.length ? "now" : "at your first answer";
  const content = [
    element("p", {}, "A row will then have any number of your own topics. One that fits none of them has no topic."),
    others && element("p", { className: "notice" }, `The ${plural(others, "topic")} that the model found will go ${when}. To keep one, rename it first.`),
    server.checked.length && element("p", { className: "notice" }, "The ranges will be withdrawn until you have gone through your checks again."),
  ];
  openDialog("Allow several topics a row", content, "Allow several", () => act("allow-several", {}));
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
  const submit = openDialog(`Give ${plural(ids.length, "row")} to a topic`, content, null, async (topic) => {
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
