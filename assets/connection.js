// Dash says nothing when a callback cannot reach the server, or when the session has ended.
(() => {
  const CALLBACK = "_dash-update-component";
  const RECHECK_SECONDS = 3;
  const root = document.documentElement;
  const plainFetch = window.fetch;

  async function waitForServer(health) {
    if (root.hasAttribute("data-offline")) return;
    root.toggleAttribute("data-offline", true);
    do {
      await new Promise((resolve) => setTimeout(resolve, RECHECK_SECONDS * 1000));
    } while (!(await plainFetch(health).then((answer) => answer.ok, () => false)));
    root.removeAttribute("data-offline");
    // What was typed meanwhile was not saved, so show what the server has.
    window.dash_clientside.set_props("refresh", { data: { at: Date.now() } });
  }

  window.fetch = async (address, options) => {
    if (!String(address).includes(CALLBACK)) return plainFetch(address, options);
    const health = `${String(address).split(CALLBACK)[0]}healthz`;
    try {
      const answer = await plainFetch(address, options);
      // The server then sends the browser to the login page, and back here afterwards.
      if (answer.status === 401) window.location.reload();
      if (answer.status === 502 || answer.status === 503) waitForServer(health);
      return answer;
    } catch (error) {
      if (error.name !== "AbortError") waitForServer(health);
      throw error;
    }
  };
})();
