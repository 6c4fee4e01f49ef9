// One question after another, for Teach and for Check. The next shows as soon as the answer is on the disk.
const unfittedIds = new Set(); // Rows with an answer that is saved, and not yet in the server's lists.

stateListeners.push(() => {
  if (!server) return;
  if (!server.isLearning) unfittedIds.clear();
  for (const id of server.waiting) unfittedIds.add(id);
});

const CELLS_SHOWN = 3;
let chosenCells = null; // The names of the columns to show beside a row, once the user has picked them.

// Until then, they are the columns of the groups and dates, or else the row's own if those are few.
function shownCells({ cells }) {
  const all = Object.entries(cells), names = chosenCells ?? server.dividingColumns;
  return chosenCells === null && all.length <= CELLS_SHOWN ? all : all.filter(([name]) => names.includes(name));
}

async function cellsDialog(row, onChange) {
  const { all } = await request("view/columns"), shown = chosenCells ?? shownCells(row).map(([name]) => name);
  const boxes = all.map((name) => element("input", { type: "checkbox", checked: shown.includes(name) }));
  const content = all.map((name, index) => element("label", { className: "rule" }, boxes[index], element("bdi", {}, name)));
  openDialog("Columns to show beside each row", content.length ? content : [element("p", {}, "Your file has no other columns.")], "Show", () => {
    chosenCells = all.filter((_, index) => boxes[index].checked);
    onChange();
  });
}

// With several topics a row, the words that earned each of those that it has.
const reasonLines = (clauses = {}) => Object.entries(clauses).map(([number, clause]) => `${topicName(Number(number))}: ${quoted(clause)}`);

class Asker {
  // `isDecided(id)` tells the rows that need no question. `presetOf(row)` gives the picker's default.
  constructor(root, { isCheck, isDecided, presetOf, onChange }) {
    Object.assign(this, { root, isCheck, isDecided, presetOf, onChange, questions: [], urgent: [], asked: [], current: null, isSaving: false });
    const pickerRoot = root.querySelector(".picker");
    this.picker = new TopicPicker(pickerRoot, pickerRoot.dataset.label, (topics) => this.answer(topics));
    root.querySelector(".choose-cells").onclick = () => cellsDialog(this.current, () => this.showCells()).catch(showFailure);
    // The second click of a double one would land on the next row, unseen.
    root.addEventListener("click", (event) => event.detail > 1 && event.stopPropagation(), { capture: true });
    stateListeners.push(() => this.onState());
  }

  isOpen(row) {
    return !unfittedIds.has(row.id) && !this.isDecided(row.id);
  }

  // The question in view stays, though later ones may be better by now.
  offer(questions) {
    this.questions = questions;
    if (this.current) this.picker.show();
    else this.next();
  }

  // A row that `isRequested` is asked though it has been decided before. Its `preface` says why.
  ask(row) {
    this.show(row);
    this.focus();
  }

  next() {
    this.show(this.urgent.shift() ?? this.questions.find((row) => this.isOpen(row)) ?? null);
  }

  show(row) {
    const wasWaiting = !this.current;
    this.current = row;
    this.root.hidden = !row;
    if (row) {
      Object.assign(this.root.querySelector(".preface"), { textContent: row.preface ?? "", hidden: !row.preface });
      const asked = this.root.querySelector(".asked");
      asked.textContent = row.question ?? asked.dataset.usual;
      Object.assign(this.root.querySelector("blockquote"), { textContent: row.text ?? `Row ${row.id}`, scrollTop: 0 });
      this.root.querySelector(".reasons").replaceChildren(...reasonLines(row.clauses).map((line) => element("li", { dir: "auto" }, line)));
      this.showCells();
      this.picker.reset(row.likely, this.presetOf(row), !this.isCheck && !row.isRequested);
    }
    this.onChange();
    if (wasWaiting && isFocusLost()) this.focus();
  }

  showCells() {
    const cells = this.current ? shownCells(this.current) : [];
    this.root.querySelector(".cells").replaceChildren(...cells.map(([name, value]) => element("span", {}, `${name} `, element("b", { dir: "auto" }, value))));
  }

  // Not on a touch screen, whose keyboard would cover the topics.
  focus() {
    if (this.current && !matchMedia("(pointer: coarse)").matches) this.picker.input.focus({ preventScroll: true });
  }

  // Null skips the row. A new topic must be made before it can be offered, so that one answer waits for its fit.
  answer(topics) {
    const answer = { id: this.current.id, topics, isCheck: this.isCheck }, makesTopic = topics?.some((topic) => typeof topic === "string");
    return makesTopic ? this.save("fit-answers", { answers: [answer] }) : this.save("save-answer", answer);
  }

  async save(action, fields) {
    if (this.isSaving) return;
    const row = this.current;
    this.isSaving = this.picker.input.readOnly = true;
    const isSaved = await attempt(action, fields);
    this.isSaving = this.picker.input.readOnly = false;
    if (isSaved) {
      this.questions = this.questions.filter(({ id }) => id !== row.id);
      if (action !== "set-aside") this.asked.push({ ...row, isRequested: false, preface: null });
      this.next();
    }
    if (isFocusLost()) focusScreen();
    this.focus();
  }

  onState() {
    if (!server || this.isSaving || !this.root.closest(".screen:not([hidden])")) return;
    const wasUndone = this.asked.length && this.isOpen(this.asked.at(-1));
    if (wasUndone) {
      this.ask(this.asked.pop());
      this.asked = this.asked.filter((row) => !this.isOpen(row));
    } else if (this.current && !this.current.isRequested && !this.isOpen(this.current)) this.next(); // Another tab has answered it.
  }

  // On coming back from another screen, where the topics may have changed.
  resume() {
    this.asked = [];
    if (!this.current?.preface) this.next();
    this.focus();
  }
}

function showLastAnswers(root, title, rows, asker, onAsk = () => {}) {
  const lines = rows.map((row) => {
    const onclick = () => {
      onAsk();
      asker.ask({ ...row, isRequested: true, preface: "Your new answer replaces the earlier one." });
    };
    const names = (row.topics ?? []).map(topicName).join("; ") || "No topic";
    return element("div", { className: "entry-line" },
      element("div", {}, element("span", { className: "clipped", dir: "auto" }, row.text ?? `Row ${row.id}`), element("small", { dir: "auto" }, names)),
      element("button", { className: "quiet", onclick, "data-key": row.id, "aria-label": `Change the answer ${names}` }, "Change"));
  });
  refill(root, lines.length ? [element("h3", {}, title), ...lines] : []);
}
