// Talking to the server, which holds all that matters. The page only shows its latest state, so tabs cannot drift apart.
const RETRY_MS = 2000;
const stateListeners = [];
let server = null; // Its latest state.
let activity = null; // What this page is waiting for, in words.
let isServerGone = false, hasOwnAnswersWaiting = false, lastAction = Promise.resolve();

const tellListeners = () => stateListeners.forEach((listener) => listener());
const topicNumbered = (number) => server.topics.find(({ cluster }) => cluster === number);
const topicName = (number) => (number === DROPPED ? "Says nothing" : topicNumbered(number)?.name);
const topicNamed = (name) => server.topics.find((topic) => folded(topic.name) === folded(name));

function setServerGone(value) {
  if (isServerGone === value) return;
  isServerGone = value;
  tellListeners();
}

// With `fields`, it is a POST. A refusal becomes an error with the server's own words.
async function request(path, fields) {
  const options = fields && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
  const wasGone = isServerGone, response = await fetch(path, options).catch(() => null);
  // A server that was started again has another token, and refuses this page.
  const reply = response && response.status !== 403 ? await response.json().catch(() => null) : null;
  setServerGone(reply === null);
  if (reply === null) throw new Error(`The server has stopped, so that ${wasGone ? "was not done" : "may not have been saved. See History once it runs again"}.`);
  if (!response.ok) throw new Error(reply.error);
  return reply;
}

// Replies can overtake each other.
function adopt(latest) {
  if (server && latest.time < server.time) return;
  server = latest;
  hasOwnAnswersWaiting &&= server.isLearning;
  tellListeners();
}

// Actions go one at a time, in order. `fields` may be a function, for those that depend on the action before.
function act(name, fields, description = "Saving") {
  const action = lastAction.then(async () => {
    activity = description;
    tellListeners();
    try {
      const { state: latest, result } = await request(name === "save-answer" ? name : `do/${name}`, typeof fields === "function" ? fields() : fields);
      if (name === "save-answer") hasOwnAnswersWaiting = true;
      adopt(latest);
      return result;
    } finally {
      activity = null;
      tellListeners();
    }
  });
  lastAction = action.catch(() => {});
  return action;
}

// A hidden tab stops listening, since a browser allows only six connections to one server.
async function listen() {
  for (;;) {
    if (document.hidden && server) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    try {
      adopt(await request(`state?tag=${isServerGone ? "" : server?.tag ?? ""}`));
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

// Keeps a screen true to the latest decision, while it is in view. `load` fetches and shows its content.
function keepCurrent(name, load, onEnter = () => {}) {
  const screen = byId(`screen-${name}`), placeholder = element("p", { className: "empty loading", role: "status" }, "Loading…");
  let shownVersion = null, loading = null;
  const catchUp = async () => {
    screen.setAttribute("aria-busy", true);
    while (currentScreen === name && shownVersion !== server.version) {
      const version = server.version;
      try {
        await load(() => placeholder.remove());
      } catch (error) {
        placeholder.replaceChildren(element("span", { className: "error" }, error.message), " ", element("button", { onclick: retry }, "Try again"));
        if (isServerGone) break; // It is fetched once the server is back.
        screen.prepend(placeholder);
      }
      shownVersion = version;
    }
    screen.setAttribute("aria-busy", false);
    if (currentScreen === name && isFocusLost()) focusScreen();
  };
  const refresh = () => {
    if (currentScreen === name && server && !isServerGone && shownVersion !== server.version) loading ??= catchUp().finally(() => (loading = null));
    return loading;
  };
  const retry = () => {
    shownVersion = null;
    placeholder.replaceChildren("Loading…");
    refresh();
  };
  screen.prepend(placeholder);
  stateListeners.push(refresh);
  onShow[name] = async () => {
    await refresh();
    if (currentScreen === name && server) onEnter();
  };
}
