// A file is fetched first and saved then, so that a failure shows in the page and not as a broken download.
async function saveFile(path) {
  const response = await fetch(path).catch(() => null);
  if (!response || response.status === 403) throw new Error("The server has stopped, so the file was not written.");
  if (!response.ok) throw new Error((await response.json()).error);
  const address = URL.createObjectURL(await response.blob());
  download(response.headers.get("Content-Disposition").split('"')[1], address);
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

// Each button has its own request, so that several can be pressed in turn.
async function saveFileOf(button, path, showFailure) {
  if (button.getAttribute("aria-busy") === "true") return;
  const label = button.textContent;
  button.setAttribute("aria-busy", true);
  button.textContent = "Writing…";
  await saveFile(path).catch(showFailure);
  button.textContent = label;
  button.setAttribute("aria-busy", false);
}
