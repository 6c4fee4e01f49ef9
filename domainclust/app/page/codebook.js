// Adding many topics at once, from a pasted list or a file. What was read is shown before anything is saved.
const MOST_CODEBOOK_BYTES = 2 ** 20;

function asBase64(blob) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(";base64,")[1] ?? ""), onerror: () => reject(new Error("That file cannot be read.")) });
    reader.readAsDataURL(blob);
  });
}

function codebookDialog(pasted = "") {
  const list = element("textarea", { rows: 8, dir: "auto", value: pasted }), chooser = element("input", { type: "file" });
  list.oninput = () => (chooser.value = "");
  chooser.onchange = () => (list.value = "");
  const content = [
    labelled("Paste a list", list, "A topic a line, or cells from a spreadsheet."),
    labelled("Or choose a file", chooser, "A workbook, CSV, JSON, YAML or .qdc. A table is headed name, and may have description, keywords and theme."),
  ];
  openDialog("Add a codebook", content, "Show its topics", async () => {
    const file = chooser.files[0] ?? new File([list.value], "The list");
    if (!file.size) throw new Error("Paste a list, or choose a file that has one.");
    if (file.size > MOST_CODEBOOK_BYTES) throw new Error("A codebook can have at most 1 MB. Is that the right file?");
    const codebook = { name: file.name, content: await asBase64(file) };
    const { topics } = await act("add-codebook", { ...codebook, confirmed: false }, "Reading the codebook");
    return () => confirmCodebookDialog(codebook, topics);
  });
}

function confirmCodebookDialog(codebook, topics) {
  const line = ({ name, theme, description, keywords }) => element("li", {},
    element("strong", { dir: "auto" }, name), " ", theme && element("bdi", { className: "tag" }, theme),
    element("small", { className: "text", dir: "auto" }, [description, keywords.join(", ")].filter(Boolean).join(" · ")));
  const content = [
    element("p", {}, "Each topic takes the rows that are about it, and no other row moves. One undo takes them all back."),
    element("div", { id: "preview" }, element("ul", { className: "previewed" }, ...topics.map(line))),
    checksCaution(),
  ];
  openDialog(`Add ${plural(topics.length, "topic")}`, content, "Add", () => act("add-codebook", { ...codebook, confirmed: true })).root.classList.add("wide");
}
