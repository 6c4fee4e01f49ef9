// Colouring by a label or a column: its key, and how it divides over the clusters.
const colourChoice = byId("colour"), VALUES_NAMED = 3;

function chooseValue(facet, code, row = null) {
  const group = { title: `${facet.name} “${facet.values[code]}”`, has: (each) => facet.codes[each] === code };
  update({ group: row === null && state.group?.title === group.title ? null : group, row });
}

function valueButton(facet, value, code, style) {
  return element("button", { onclick: () => chooseValue(facet, code) }, swatch(style), value);
}

function division(facet, styles, title, rows) {
  const counts = facet.values.map(() => 0), bar = element("span", { className: "bar" });
  for (const row of rows) counts[facet.codes[row]]++;
  const shares = counts.map((count, code) => ({ count, code, text: `${facet.values[code]} ${Math.round((100 * count) / rows.length)}%` }));
  for (const { count, code, text } of shares.filter(({ count }) => count)) {
    const piece = element("span", { title: `${text} (${counted(count)})` });
    Object.assign(piece.style, { flexGrow: count, background: styles[code][0] });
    bar.append(piece);
  }
  const commonest = shares.filter(({ count }) => count).sort((a, b) => b.count - a.count).slice(0, VALUES_NAMED);
  return element("li", {}, element("span", {}, title), bar, element("small", {}, commonest.map(({ text }) => text).join(", ")));
}

listeners.push((changes) => {
  if (!("colourBy" in changes || "edits" in changes)) return;
  const { facet, styles } = colouring(), members = new Map([...branches[CHOSEN].keys()].map((number) => [number, []]));
  byId("key").replaceChildren(...(facet?.values ?? []).map((value, code) => valueButton(facet, value, code, styles[code])));
  byId("division").hidden = !facet;
  if (!facet) return;
  for (const row of allRows) members.get(clusterAt[CHOSEN][row])?.push(row);
  const groups = [...members].filter(([, rows]) => rows.length).map(([number, rows]) => [`${number} ${nameOf(CHOSEN, number)}`, rows]);
  byId("division-title").textContent = `How ${facet.name} divides over the clusters`;
  byId("bars").replaceChildren(...[["All", allRows], ...groups].map(([title, rows]) => division(facet, styles, title, rows)));
});

listeners.push(() => (colourChoice.value = state.colourBy));
colourChoice.onchange = () => update({ colourBy: colourChoice.value });
