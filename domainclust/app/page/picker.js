// Choosing a row's topics from all that there are: type to narrow the list, and press Enter.
// An option's value is a topic's number, the name of a new topic, or NO_TOPIC. A new one is never the default.
const NO_TOPIC = Symbol("no topic");
const tidyName = (text) => text.replace(/[\s\p{Cc}]+/gu, " ").trim();
const isReserved = (name) => ["(dropped)", "(none)"].includes(name.toLowerCase());
const byName = (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true });
let pickersMade = 0;

class TopicPicker {
  // `onPick` gets a list of numbers and new names. With `onlyOne`, it has one even where rows may have several.
  constructor(root, label, onPick, { onlyOne = false } = {}) {
    Object.assign(this, { onPick, onlyOne, id: `picker-${++pickersMade}`, likely: [], picked: [], guessed: [], options: [], highlighted: undefined });
    this.input = element("input", {
      id: `${this.id}-input`, dir: "auto", autocomplete: "off", spellcheck: false, placeholder: "Type to find a topic, or to name a new one",
      role: "combobox", "aria-expanded": true, "aria-controls": this.id, "aria-autocomplete": "list",
      oninput: () => this.narrow(), onkeydown: (event) => this.onKey(event),
    });
    this.chips = element("span", { className: "picked" });
    this.saveButton = element("button", { type: "button", className: "primary", onclick: () => this.onPick(this.picked) }, "Save");
    // The focus stays in the input, so that typing can go on after a click.
    this.list = element("ul", { id: this.id, role: "listbox", tabIndex: -1, "aria-label": "Topics", onmousedown: (event) => event.preventDefault() });
    this.help = element("p", { className: "hint keys" });
    root.append(element("label", { htmlFor: this.input.id }, label), element("div", { className: "entry" }, this.chips, this.input, this.saveButton), this.list, this.help);
  }

  get takesSeveral() {
    return server.several && !this.onlyOne;
  }

  // For the next row. `preset` has the topics that Enter alone gives it, or is null for no default.
  reset(likely = [], preset = null, isGuess = false) {
    const existing = (preset ?? []).filter(topicNumbered);
    this.guessed = isGuess ? existing : [];
    this.likely = likely;
    this.picked = this.takesSeveral ? existing : [];
    this.offersDropped = preset?.[0] === DROPPED; // So that Enter can keep that earlier answer too.
    if (this.offersDropped) this.highlighted = DROPPED;
    else if (this.takesSeveral) this.highlighted = preset?.length === 0 ? NO_TOPIC : undefined;
    else this.highlighted = existing[0];
    this.input.value = "";
    delete this.input.dataset.isTypedIn;
    this.list.scrollTop = 0;
    this.show();
  }

  narrow() {
    this.highlighted = this.input.value.trim() ? this.matchingTopics()[0]?.cluster : undefined;
    this.show();
  }

  // The very name comes first, then the user's own topics, then the others. Within each, those that start so lead.
  matchingTopics() {
    const typed = folded(tidyName(this.input.value));
    const rank = ({ name, isOwn }) => {
      if (folded(name) === typed) return 0;
      const placeInOwnKind = folded(name).startsWith(typed) ? 1 : 2;
      return isOwn ? placeInOwnKind : 2 + placeInOwnKind;
    };
    const hasAllWords = ({ name }) => typed.split(" ").every((word) => folded(name).includes(word));
    return server.topics.filter(hasAllWords).sort((a, b) => rank(a) - rank(b) || byName(a, b));
  }

  openTopics() {
    return server.topics.filter(({ cluster }) => !this.picked.includes(cluster));
  }

  // Titles, each with its options.
  groups() {
    const typed = tidyName(this.input.value), asOption = ({ cluster, name }) => ({ value: cluster, name });
    if (typed) {
      const isNew = !topicNamed(typed) && !isReserved(typed);
      return [["", [...this.matchingTopics().map(asOption), ...(isNew ? [{ value: typed, name: `+ New topic ${quoted(typed)}` }] : [])]]];
    }
    const open = this.openTopics(), likely = this.likely.map(topicNumbered).filter((topic) => open.includes(topic));
    const others = open.filter((topic) => !likely.includes(topic)).sort(byName);
    return [
      ["", this.takesSeveral && !this.picked.length ? [{ value: NO_TOPIC, name: "No topic" }] : []],
      ["", this.offersDropped ? [{ value: DROPPED, name: topicName(DROPPED) }] : []],
      ["Likely", likely.map(asOption)],
      ["Your topics", others.filter(({ isOwn }) => isOwn).map(asOption)],
      ["Topics that were found", others.filter(({ isOwn }) => !isOwn).map(asOption)],
    ];
  }

  show() {
    const groups = this.groups().filter(([, options]) => options.length);
    this.options = groups.flatMap(([, options]) => options);
    if (!this.options.some(({ value }) => value === this.highlighted)) this.highlighted = undefined;
    this.list.replaceChildren(...groups.flatMap(([title, options]) => [
      ...(title ? [element("li", { className: "group", role: "presentation" }, title)] : []),
      ...options.map((option) => this.optionItem(option)),
    ]));
    this.input.setAttribute("aria-activedescendant", this.list.querySelector("[aria-selected=true]")?.id ?? "");
    this.chips.replaceChildren(...this.picked.map((value) => this.chip(value)));
    Object.assign(this.saveButton, { hidden: !this.takesSeveral, disabled: !this.picked.length });
    const keys = this.takesSeveral
      ? [["Enter", "adds a topic, and once more saves"], ["Backspace", "removes one"]]
      : [["↓", "moves"], ["Enter", "chooses"]];
    this.help.replaceChildren(...[...keys, ["Shift Enter", "makes a new topic"]].flatMap(([key, effect]) => [element("kbd", {}, key), ` ${effect}. `]));
  }

  optionItem(option) {
    const { value, name } = option, isHighlighted = value === this.highlighted;
    const properties = { id: `${this.id}-${this.options.indexOf(option)}`, className: typeof value === "string" ? "new" : "", onclick: () => this.choose(value) };
    return element("li", { ...properties, role: "option", "aria-selected": isHighlighted }, element("bdi", {}, name), isHighlighted && element("small", { className: "keys" }, "Enter"));
  }

  chip(value) {
    const name = typeof value === "string" ? `${value} (new)` : topicName(value) ?? "(gone)";
    const isGuess = this.guessed.includes(value);
    const onclick = () => {
      this.picked = this.picked.filter((other) => other !== value);
      this.show();
      this.input.focus();
    };
    return element("button", { type: "button", className: isGuess ? "chip is-guess" : "chip", onclick, "aria-label": `Remove ${name}` }, name, isGuess && element("small", {}, " suggested"));
  }

  choose(value) {
    if (value === NO_TOPIC) return this.onPick([]);
    if (!this.takesSeveral || value === DROPPED) return this.onPick([value]);
    this.picked = [...new Set([...this.picked, value])];
    this.guessed = this.guessed.filter((other) => other !== value);
    this.input.value = "";
    this.narrow();
  }

  move(by) {
    const count = this.options.length, at = this.options.findIndex(({ value }) => value === this.highlighted);
    this.highlighted = this.options[at < 0 && by < 0 ? count - 1 : (at + by + count) % count]?.value;
    this.show();
    this.list.querySelector("[aria-selected=true]")?.scrollIntoView({ block: "nearest" });
  }

  onEnter(wantsNew) {
    const newTopic = this.options.find(({ value }) => typeof value === "string");
    if (wantsNew && newTopic) this.choose(newTopic.value);
    else if (this.highlighted !== undefined) this.choose(this.highlighted);
    else if (newTopic) this.move(-1); // A second Enter then makes it, so a slip of the fingers does not.
    else if (this.picked.length && !this.input.value.trim()) this.onPick(this.picked);
  }

  onKey(event) {
    if (isComposing(event)) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") this.move(event.key === "ArrowDown" ? 1 : -1);
    else if (event.key === "Enter") {
      if (!event.repeat) this.onEnter(event.shiftKey);
    } else if (event.key === "Escape" && this.input.value) {
      this.input.value = "";
      this.narrow();
    } else if (event.key === "Backspace" && !this.input.value && this.picked.length && !event.repeat) {
      this.picked = this.picked.slice(0, -1);
      this.narrow();
    } else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
