// What is always in view: whether all is saved, the last step with Undo and Redo, and any message.
let failure = null;

function showFailure(error) {
  failure = error.message;
  showMessages();
}

// For an action that has no dialog to show a refusal in. It tells whether the action was done.
async function attempt(...action) {
  failure = null;
  try {
    await act(...action);
    return true;
  } catch (error) {
    showFailure(error);
    return false;
  }
}

function message(text, className, dismiss) {
  const onclick = () => {
    dismiss();
    showMessages();
  };
  return element("p", { className }, element("span", {}, text), element("button", { className: "quiet", onclick, "data-key": text }, "Close"));
}

function showMessages() {
  const dismiss = (text) => request("dismiss", { text }).then(({ state: latest }) => adopt(latest), showFailure);
  const messages = (server?.notices ?? []).map((text) => message(text, "", () => dismiss(text)));
  if (failure) messages.push(message(failure, "error", () => (failure = null)));
  // A screen reader reads this part out whenever it is filled.
  if (byId("messages").textContent !== messages.map((each) => each.textContent).join("")) refill(byId("messages"), messages);
}

function showSaving() {
  const work = server?.busy ?? activity ?? (server?.isLearning ? "Saved, and learning" : null);
  const [className, textContent] = isServerGone ? ["is-gone", "Stopped"] : work ? ["is-busy", `${work}…`] : ["", server ? "All saved" : ""];
  Object.assign(byId("saving"), { className, textContent });
  byId("gone").hidden = !isServerGone;
}

function whatMoved({ moved, countsTopics, moves: [largest] }) {
  if (!moved) return "No row moved.";
  if (countsTopics) return `${plural(moved, "row")} gained or lost a topic.`;
  const path = `from ${quoted(largest.from)} to ${quoted(largest.to)}`;
  return largest.rows === moved ? `${plural(moved, "row")} moved ${path}.` : `${plural(moved, "row")} moved: ${counted(largest.rows)} ${path}, …`;
}

// What a check moved would tell the model's guess, which must not sway the user.
function showLastStep() {
  const step = server.lastStep;
  if (step) byId("last-step").replaceChildren(`${step.words}. `, element("span", {}, step.isCheck ? "" : whatMoved(step)));
  else byId("last-step").replaceChildren(element("span", {}, "Each step is saved at once, and you can undo it here."));
  byId("undo").disabled = isServerGone || !(server.canUndo || server.isLearning);
  byId("redo").disabled = isServerGone || !server.canRedo || server.isLearning;
}

// The server refuses an undo if there are steps that this page has not shown, unless they are its own answers.
const stepsSeen = () => (hasOwnAnswersWaiting ? null : server.steps);
byId("undo").onclick = () => attempt("undo", () => ({ through: null, seen: stepsSeen(), onlyOwn: Boolean(server.assistant?.of) }), "Undoing");
byId("redo").onclick = () => attempt("redo", () => ({ seen: stepsSeen() }), "Redoing");

addEventListener("input", ({ target }) => (target.dataset.isTypedIn = true));
addEventListener("keydown", (event) => {
  // In a box that has been typed in, even one that is empty again, the keys belong to its text.
  const hasTypedText = event.target.matches("textarea, input:not([type=checkbox])") && (event.target.value || event.target.dataset.isTypedIn);
  if (event.key?.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || hasTypedText || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  if (!event.repeat) byId(event.shiftKey ? "redo" : "undo").click();
});
addEventListener("beforeunload", (event) => {
  if (activity === "Saving") event.preventDefault();
});
stateListeners.push(() => {
  showSaving();
  showMessages();
  if (server) showLastStep();
});
