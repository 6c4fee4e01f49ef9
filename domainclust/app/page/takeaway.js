// The downloads. The folder is written first, so that a failure shows here and not as a broken file.
for (const button of document.querySelectorAll("[data-file]")) {
  button.onclick = async () => {
    if (activity) return;
    button.textContent = "Writing…";
    byId("files-status").textContent = server.isEstimate ? "Every row is being given its topic, which can take a few minutes." : "";
    const isWritten = await attempt("write-files", {}, "Writing the files");
    button.textContent = "Download";
    byId("files-status").textContent = isWritten ? "The folder's files are up to date." : "";
    if (isWritten) download("", `file/${button.dataset.file}`);
  };
}

let filesVersion = null;
stateListeners.push(() => {
  if (!server || server.version === filesVersion) return;
  filesVersion = server.version;
  byId("files-status").textContent = "";
  byId("files-caution").hidden = server.isAllPlaced || server.topics.some(({ low }) => low !== null);
});
