// Asks app/web/pulse.py whether the project has changed behind this page, and has the page drawn again if so.
(() => {
  const EVERY_SECONDS = 2;
  const mark = () => document.getElementById("seen")?.dataset.seen ?? "null";
  const wake = (store) => window.dash_clientside.set_props(store, { data: { at: Date.now() } });
  let typingIn = null;
  let asking = false;

  // Drawing the page again would take away what is being typed or picked. Saving it tells of any conflict.
  function isEntering() {
    const field = document.activeElement;
    return field === typingIn || Boolean(field?.matches("input[data-expanded], input[aria-expanded=true]"));
  }

  // A page that follows a job moves on by itself when the job ends.
  function hasMissed(news) {
    const strip = document.getElementById("run-status");
    return strip && strip.dataset.news !== news && !document.querySelector(".job");
  }

  async function checkPulse() {
    const asked = mark();
    const seen = JSON.parse(asked);
    if (!seen) window.dispatchEvent(new CustomEvent("pulse", { detail: {} }));
    if (!seen || asking || document.hidden || document.documentElement.hasAttribute("data-offline")) return;
    asking = true;
    const query = new URLSearchParams({ page: seen.page, revision: seen.revision });
    const answer = await fetch(`${seen.url}?${query}`).catch(() => null);
    const pulse = answer?.ok ? await answer.json().catch(() => null) : null;
    asking = false;
    if (!pulse || asked !== mark()) return;
    window.dispatchEvent(new CustomEvent("pulse", { detail: { ...pulse, mark: asked } }));
    // A screen that is on its way will be up to date.
    if (document.querySelector("#screen[data-dash-is-loading=true]")) return;
    if (pulse.role !== seen.role) wake("refresh");
    else if (pulse.behind && !isEntering()) wake("behind");
    else if (hasMissed(pulse.news) && !isEntering()) wake("run-news");
  }

  window.checkPulse = checkPulse;
  setInterval(checkPulse, EVERY_SECONDS * 1000);
  document.addEventListener("visibilitychange", checkPulse);
  document.addEventListener("input", ({ target }) => (typingIn = target.type === "text" ? target : null));
  document.addEventListener("focusout", () => (typingIn = null));
  document.addEventListener("keydown", ({ key }) => key === "Enter" && (typingIn = null));
})();
