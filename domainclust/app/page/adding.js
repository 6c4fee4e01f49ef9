// Adding or describing a topic. The rows that it would take are shown first, and nothing is saved until they are confirmed.
const LOWEST_CUT_OFF = 0, HIGHEST_CUT_OFF = 1.3;

// Without a number, it adds a topic.
function describeDialog(number = null, given = {}) {
  const isNew = number === null, name = textBox(given.name, { required: true });
  const description = element("textarea", { rows: 3, dir: "auto", value: given.description ?? "" }), keywords = textBox(given.keywords?.join(", "));
  const theme = textBox(given.theme ?? "");
  const content = [
    isNew && labelled("Name", name),
    labelled("What it is about", description, "Optional. The model looks for rows like this."),
    labelled("Keywords", keywords, "Optional, with commas. A row that holds one goes here, unless you have placed or dropped it."),
    labelled("Theme", theme, "Optional. Topics with the same theme are counted together too."),
  ];
  name.onpaste = (event) => {
    const pasted = event.clipboardData.getData("text").trim();
    if (!pasted.includes("\n")) return;
    event.preventDefault();
    root.close();
    codebookDialog(pasted);
  };
  const { root } = openDialog(isNew ? "Add a topic" : `Describe ${namesOf([number])}`, content, "Show its rows", async () => {
    if (!isNew && !topicNumbered(number)) throw new Error("That topic is no longer there.");
    const topic = { cluster: number, name: isNew ? freeName(name.value) : topicName(number), description: description.value, keywords: keywords.value, theme: theme.value, cutOff: null, ticks: given.ticks ?? [] };
    const preview = await act("preview", topic, "Finding its rows");
    return () => previewDialog(topic, preview);
  });
}

function previewRows(title, rows) {
  const line = (row) => element("li", {}, textWithQuestion(row));
  return rows.length ? [element("h3", {}, title), element("ul", { className: "previewed" }, ...rows.map(line))] : [];
}

function takenInWords({ rows, sources, emptied, leaving, ofSample }) {
  const left = leaving ? ` ${plural(leaving, "row")} would leave it.` : "";
  if (!rows) return `No row would join.${left} Move the slider, or tick some rows.`;
  const named = sources.map((source) => `${counted(source.rows)} from ${quoted(source.name)}`).join(", ");
  const rest = rows - sources.reduce((sum, source) => sum + source.rows, 0);
  const gone = emptied.length ? ` That empties ${emptied.map(quoted).join(", ")}, which will go.` : "";
  const origins = named ? `: ${named}${rest ? `, and ${counted(rest)} more` : ""}` : "";
  return `${plural(rows, "row")}${ofSample ? " of the fitted sample" : ""} would join${origins}.${left}${gone} No other row moves.`;
}

function previewDialog(topic, preview) {
  // The slider runs from fewer rows to more, so its value is the cut-off's negative.
  const slider = element("input", { type: "range", id: "cut-off", min: -HIGHEST_CUT_OFF, max: -LOWEST_CUT_OFF, step: 0.01, "aria-label": "How many rows it takes" });
  const summary = element("p", { id: "taken", role: "status" }), body = element("div", { id: "preview" });
  const sharpen = element("button", { type: "button", id: "sharpen" });
  const back = element("button", { type: "button", className: "quiet" }, "Change the words");
  let boxes = null; // While a page of rows is being ticked.

  const show = () => {
    boxes = null;
    slider.value = -preview.cutOff;
    slider.disabled = false;
    summary.textContent = takenInWords(preview);
    sharpen.textContent = `Sharpen it: tick ${topic.ticks.length ? "another" : "a"} page of rows`;
    sharpen.hidden = !preview.page.length;
    body.replaceChildren(...previewRows("Most like it", preview.best), ...previewRows("The last to join", preview.last), ...previewRows("The first to stay out", preview.next));
  };
  const showPage = () => {
    boxes = preview.page.map((row) => element("input", { type: "checkbox", checked: row.joins }));
    slider.disabled = true;
    sharpen.textContent = "Use these ticks";
    body.replaceChildren(element("h3", {}, `Tick the rows that are about ${quoted(topic.name)}, and untick the others`),
      ...preview.page.map((row, index) => element("label", { className: "rule" }, boxes[index], textWithQuestion(row))));
    boxes[0].focus();
  };
  const withTicks = () => ({ ...topic, ticks: [...topic.ticks, ...(boxes ?? []).map((box, index) => ({ id: preview.page[index].id, isAbout: box.checked }))] });
  const tryOut = async (wanted) => {
    const latest = await act("preview", wanted, "Finding its rows");
    [topic, preview] = [wanted, latest];
    show();
  };

  const content = [
    summary,
    element("p", { className: "slider" }, element("small", {}, "Fewer rows"), slider, element("small", {}, "More rows")),
    body,
    element("p", { className: "buttons tools" }, sharpen, back),
    topic.cluster === null && checksCaution(),
  ];
  const dialog = openDialog(`The rows of ${quoted(topic.name)}`, content, topic.cluster === null ? "Add" : "Save", async () => {
    if (boxes) {
      await tryOut(withTicks()); // The ticks change the rows, which must be seen first.
      return STAYS_OPEN;
    }
    // Another tab's step would make the rows other than those on show.
    if (preview.steps === server.steps) return act("describe", { ...topic, seen: preview.steps });
    await tryOut(topic);
    throw new Error("The topics have just changed, so these are the rows now. Look at them, and confirm again.");
  });
  dialog.root.classList.add("wide");
  slider.onchange = () => dialog.run(() => tryOut({ ...topic, cutOff: -slider.valueAsNumber }));
  sharpen.onclick = () => (boxes ? dialog.run(() => tryOut(withTicks())) : showPage());
  back.onclick = () => {
    dialog.root.close();
    describeDialog(topic.cluster, { ...topic, keywords: [topic.keywords] });
  };
  show();
}
