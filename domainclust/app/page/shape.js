// The list of all topics, with all that can be done to them.
const tickedTopics = new Set();
let shapeView = null;

function shapedTopic({ cluster, name, rows, share, low, high, isOwn }) {
  const { description, keywords, quotation, theme } = shapeView.about[cluster] ?? { keywords: [] };
  const onchange = () => {
    toggle(tickedTopics, cluster);
    showShapeTools();
  };
  const about = rows ? description || keywords.join(", ") : "No row is like it yet. Describe it, or teach it some rows.";
  const more = [isOwn && ["Describe", () => describeDialog(cluster, { ...shapeView.given[cluster], theme })], rows > 0 && ["See its rows", () => exploreTopic(cluster)]];
  return element("div", { className: "shaped" },
    element("input", { type: "checkbox", id: `tick-topic-${cluster}`, checked: tickedTopics.has(cluster), onchange, "data-key": `tick ${cluster}` }),
    element("div", {},
      element("label", { htmlFor: `tick-topic-${cluster}` }, element("strong", { dir: "auto" }, name)),
      theme && element("bdi", { className: "tag theme" }, theme),
      element("p", { className: "hint", dir: "auto" }, about),
      quotation && element("p", { title: quotation }, element("q", { dir: "auto" }, quotation)),
      topicActions(cluster, more)),
    element("span", { className: "share" }, element("b", {}, percent(share)), element("small", {}, low === null ? plural(rows, server.unit) : `${points(low)} to ${points(high)}`)));
}

function showShapeTools() {
  byId("merge").disabled = tickedTopics.size < 2;
  byId("drop").disabled = !tickedTopics.size || tickedTopics.size === server.topics.length;
  byId("shape-ticked").textContent = tickedTopics.size ? `${tickedTopics.size} ticked` : "Tick topics to merge or drop them.";
}

function showTopicList() {
  const typed = folded(byId("topic-filter").value.trim());
  const matching = server.topics.filter(({ cluster, name }) => folded(`${name} ${shapeView.about[cluster]?.keywords.join(" ")}`).includes(typed));
  const lists = [["Your topics", matching.filter(({ isOwn }) => isOwn)], ["Topics that were found", matching.filter(({ isOwn }) => !isOwn)]];
  const children = lists.flatMap(([title, topics]) => (topics.length ? [element("h3", {}, title), ...topics.map(shapedTopic)] : []));
  refill(byId("topic-list"), children.length ? children : [element("p", { className: "empty" }, "No topic has that in its name or keywords.")]);
}

function stockNotice({ id, text, question, share }) {
  const under = question ? `, under ${quoted(question)}` : "";
  return element("p", { className: "notice" }, `${percent(share, share < 0.01 ? 1 : 0)} of the rows are just ${quoted(text.slice(0, 120))}${under}. `,
    element("button", { onclick: () => attempt("set-aside", { id }) }, "That says nothing: set them aside"));
}

function showDropped() {
  const lines = shapeView.dropped.map(({ cluster, name }) => element("div", { className: "entry-line" }, element("div", { dir: "auto" }, name),
    element("button", { className: "quiet", onclick: () => activity || attempt("restore", { cluster }), "aria-label": `Restore: ${name}` }, "Restore")));
  refill(byId("dropped-topics"), lines.length ? [element("h3", {}, "Dropped topics"), ...lines] : []);
}

function showRules() {
  Object.assign(byId("several"), { checked: server.several, disabled: server.several });
  Object.assign(byId("only-own"), { checked: !server.keepsOthers, disabled: !server.topics.some(({ isOwn }) => isOwn) });
  byId("without-topic").textContent = server.several ? "have no topic" : "stay in the topics that were found";
}

byId("add-topic").onclick = () => describeDialog();
byId("add-codebook").onclick = () => codebookDialog();
byId("merge").onclick = () => mergeDialog([...tickedTopics]);
byId("drop").onclick = () => dropDialog([...tickedTopics]);
byId("topic-filter").oninput = showTopicList;
byId("several").onclick = (event) => {
  event.preventDefault(); // It is ticked once the step is saved.
  severalDialog();
};
byId("only-own").onclick = (event) => {
  event.preventDefault();
  if (server.keepsOthers) onlyOwnDialog();
  else attempt("allow-others", { allowed: true });
};

keepCurrent("shape", async (reveal) => {
  shapeView = await request("view/shape");
  // After a merge only one of the ticked topics is left, and it must not join the next merge unasked.
  if ([...tickedTopics].some((number) => !topicNumbered(number))) tickedTopics.clear();
  refill(byId("stock-rows"), shapeView.stockRows.map(stockNotice));
  showShapeTools();
  showTopicList();
  showDropped();
  showRules();
  reveal();
});
