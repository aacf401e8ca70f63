// Keeps the keyboard's place. A new step starts at its content; a screen drawn again keeps its control.
(() => {
  let main = null;
  let path = null;
  let focused = null;
  let byKeyboard = false;

  document.addEventListener("keydown", () => (byKeyboard = true), true);
  document.addEventListener("pointerdown", () => (byKeyboard = false), true);
  document.addEventListener("focusin", ({ target }) => (focused = target));

  // Mantine makes up an id for a control that has none, anew at each drawing.
  function likeness(node) {
    const id = node.id.startsWith("mantine-") ? "" : node.id;
    return id || (node.type === "checkbox" ? node.value : node.ariaLabel || node.textContent);
  }

  function twinOf(node) {
    const like = likeness(node);
    return like && [...document.querySelectorAll(node.localName)].find((each) => likeness(each) === like);
  }

  new MutationObserver(() => {
    const now = document.getElementById("main");
    if (!now) return;
    const [moved, redrawn] = [now !== main && path !== window.location.pathname, now !== main];
    if (redrawn) {
      now.tabIndex = -1;
      if (moved && main) now.focus({ preventScroll: true });
      [main, path] = [now, window.location.pathname];
    }
    if (!moved && byKeyboard && focused && !focused.isConnected && document.activeElement === document.body) {
      (twinOf(focused) || (redrawn ? now : null))?.focus({ preventScroll: true });
    }
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
