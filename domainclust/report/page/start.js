// A long list shows its first few, so that the page stays short on a phone.
for (const list of document.querySelectorAll(".folded")) {
  const count = list.querySelectorAll(":scope > :not([hidden])").length;
  if (getComputedStyle(list.lastElementChild).display !== "none") continue;
  const button = element("button", { className: "unfold" }, `Show all ${count}`);
  button.onclick = () => {
    list.classList.remove("folded");
    button.remove();
  };
  list.after(button);
}
for (const button of document.querySelectorAll("[data-section]")) button.onclick = () => byId(`${button.dataset.section}-title`).scrollIntoView();
for (const card of document.querySelectorAll("article")) card.querySelector("h3").prepend(swatch(styleOf(Number(card.dataset.cluster))));

applyEdits();
colourChoice.append(
  ...branches.map((level, index) => new Option(index === CHOSEN ? "cluster" : `level ${index} (${level.size})`, `level ${index}`)),
  ...data.facets.map((facet, index) => new Option(facet.name, `facet ${index}`)));
if (data.questions.length) startQuestions();
update({ edits: remembered("edits", NO_EDITS) });
