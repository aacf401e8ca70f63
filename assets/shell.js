// The frame around every screen.
window.dash_clientside = window.dash_clientside || {};
window.dash_clientside.shell = {
  // Called with the page's language when a screen is drawn, and with another when the user picks it.
  speak(language) {
    const shown = window.dash_clientside.shell.language;
    window.dash_clientside.shell.language = language;
    document.documentElement.lang = language;
    // A screen that a finished job opens starts at its top, as one that a link opens does.
    const path = window.location.pathname;
    if (window.dash_clientside.shell.path !== path) window.scrollTo(0, 0);
    window.dash_clientside.shell.path = path;
    if (shown && shown !== language) {
      document.cookie = `language=${language}; path=/; max-age=31536000; samesite=lax`;
      window.location.reload();
    }
    return window.dash_clientside.no_update;
  },

  // The address names the run on screen, so that a reload or a second tab shows the same one.
  completeAddress({ asked, full }) {
    if (asked !== full && window.location.pathname + window.location.search === asked) {
      window.history.replaceState({}, "", full + window.location.hash);
      window.dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
    }
    return window.dash_clientside.no_update;
  },
};
