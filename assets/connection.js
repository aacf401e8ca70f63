// Dash sends callbacks in no fixed order, and says nothing when one cannot reach the server, or when the session or
// the right to the project has ended.
(() => {
  const CALLBACK = "_dash-update-component";
  const RECHECK_SECONDS = 3;
  const root = document.documentElement;
  const plainFetch = window.fetch;
  const redraw = () => window.dash_clientside.set_props("refresh", { data: { at: Date.now() } });
  // Settles once every entry made so far in a control has been answered.
  let entries = Promise.resolve();

  async function waitForServer(health) {
    if (root.hasAttribute("data-offline")) return;
    root.toggleAttribute("data-offline", true);
    do {
      await new Promise((resolve) => setTimeout(resolve, RECHECK_SECONDS * 1000));
    } while (!(await plainFetch(health).then((answer) => answer.ok, () => false)));
    root.removeAttribute("data-offline");
    // What was typed meanwhile was not saved, so show what the server has.
    redraw();
  }

  // Entries reach the server in order, and a click never overtakes the saving of the field just left.
  async function inTurn(address, options) {
    const { output, changedPropIds } = JSON.parse(options.body);
    if (changedPropIds.some((changed) => /\.(value|checked)$/.test(changed))) {
      const answer = entries.then(() => plainFetch(address, options));
      entries = answer.catch(() => {});
      return answer;
    }
    // Dash may send the click and the entry in one go, the click first.
    await new Promise((resolve) => setTimeout(resolve));
    for (;;) {
      const earlier = entries;
      await earlier;
      const answer = await plainFetch(address, options);
      // A screen that was drawn before the last entry would put the old value back.
      if (earlier === entries || !output.includes("screen.children")) return answer;
    }
  }

  window.fetch = async (address, options) => {
    if (!String(address).includes(CALLBACK)) return plainFetch(address, options);
    const health = `${String(address).split(CALLBACK)[0]}healthz`;
    try {
      const answer = await inTurn(address, options);
      // The screen then says that the project is no longer open to this user.
      if (answer.status === 403 || answer.status === 404) window.checkPulse();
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
