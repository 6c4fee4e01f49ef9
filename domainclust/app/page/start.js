// The first screen waits for the server's first state.
let hasStarted = false;
stateListeners.push(() => {
  if (hasStarted || !server) return;
  hasStarted = true;
  showScreen(currentScreen);
});
showScreen(location.hash.slice(1));
listen();
