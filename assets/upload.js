// Chunked, resumable uploads: fills each `.dropzone` of app/pages/upload.py and talks to app/web/uploads.py.
(() => {
  const RETRY_SECONDS = [0.5, 1, 2, 4, 8, 8, 8, 15, 15, 30, 30];
  const STALL_SECONDS = 60;
  const SAMPLE_BYTES = 65536;
  const PASSING_FAULTS = [0, 408, 502, 503, 504];

  const zones = document.getElementsByClassName("dropzone");
  const drawn = new WeakMap();
  // Kept apart from the page's elements, which Dash may draw anew while an upload goes on.
  const uploads = new Map();
  // The transfers begun since the page was loaded, and what the server last said of all the project's files.
  const begun = new Set();
  let pulse = {};

  const keyOf = (settings) => `${settings.url} ${settings.slot}`;
  const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

  class Problem extends Error {
    constructor(text, retry = false) {
      super(text);
      this.retry = retry;
    }
  }

  class Upload {
    constructor(settings, files) {
      Object.assign(this, { settings, files, sent: 0, note: "", problem: null, done: false });
      this.texts = settings.texts;
      this.total = files.reduce((sum, file) => sum + file.size, 0);
      uploads.set(keyOf(settings), this);
      this.run();
    }

    get busy() {
      return !this.problem && !this.done;
    }

    update(changes) {
      Object.assign(this, changes);
      paintAll();
    }

    async run() {
      this.update({ problem: null, note: "" });
      try {
        const answer = await this.transfer();
        if (answer.location) {
          uploads.delete(keyOf(this.settings));
          window.location.assign(answer.location);
        } else {
          this.deliver(answer);
        }
      } catch (error) {
        if (this.cancelled) return;
        const problem = error instanceof Problem ? error : new Problem(this.texts.unreadable);
        this.update({ problem });
      }
    }

    // The server has attached the files. The bar stays for a moment, while the screen is drawn again.
    deliver(answer) {
      this.done = true;
      window.dash_clientside.set_props("uploaded", { data: { ...answer, slot: this.settings.slot, at: Date.now() } });
      setTimeout(() => {
        if (uploads.get(keyOf(this.settings)) === this) uploads.delete(keyOf(this.settings));
        paintAll();
      }, 500);
    }

    async transfer() {
      if (this.files.length > 1 && !this.settings.multiple) throw new Problem(this.texts.oneFile);
      const files = await Promise.all(this.files.map(describe));
      const { slot, replaces } = this.settings;
      const announcement = new Blob([JSON.stringify({ files, slot, replaces })], { type: "application/json" });
      const { key, received, chunk } = await this.ask("POST", this.settings.url, announcement);
      this.url = `${this.settings.url}/${key}`;
      begun.add(key);
      sessionStorage.setItem(`upload ${key}`, "begun");
      discard(interrupted(keyOf(this.settings)));
      for (const [index, file] of this.files.entries()) {
        while (received[index] < file.size) {
          const offset = received[index];
          const before = received.reduce((sum, bytes) => sum + bytes);
          // Read here, so that a file that changed on disk is not taken for a network fault.
          const body = await file.slice(offset, offset + chunk).arrayBuffer();
          const report = (bytes) => this.update({ sent: before + bytes });
          const answer = await this.ask("PUT", `${this.url}/${index}?offset=${offset}`, body, report);
          received[index] = answer.received;
        }
      }
      this.update({ sent: this.total, note: this.texts.finishing });
      return this.ask("POST", this.url);
    }

    async ask(method, url, body, report) {
      for (const seconds of RETRY_SECONDS) {
        if (this.cancelled) break;
        const { status, response } = await this.send(method, url, body, report);
        if (status === 200 && response) {
          this.note = "";
          return response;
        }
        if (!PASSING_FAULTS.includes(status)) {
          const text = response?.message ?? (status === 413 ? this.texts.tooLarge : this.texts.refused);
          throw new Problem(text, status !== 400);
        }
        this.update({ note: this.texts.retrying });
        await pause(seconds);
      }
      throw new Problem(this.texts.offline, true);
    }

    send(method, url, body, report) {
      return new Promise((resolve) => {
        const request = (this.request = new XMLHttpRequest());
        let watchdog;
        const watch = () => {
          clearTimeout(watchdog);
          // The last request has no body, and takes as long as the server needs to unpack a project.
          if (body) watchdog = setTimeout(() => request.abort(), STALL_SECONDS * 1000);
        };
        request.open(method, url);
        request.responseType = "json";
        request.upload.onprogress = (event) => {
          watch();
          report?.(event.loaded);
        };
        request.onloadend = () => {
          clearTimeout(watchdog);
          resolve(request);
        };
        watch();
        request.send(body);
      });
    }

    cancel() {
      this.cancelled = true;
      this.request?.abort();
      uploads.delete(keyOf(this.settings));
      // If this fails, the server clears the pieces by itself in time.
      if (this.url) fetch(this.url, { method: "DELETE" }).catch(() => {});
      paintAll();
    }
  }

  // Enough to tell a file from another of the same name and size, without reading all of it.
  async function describe(file) {
    const ends = new Blob([file.slice(0, SAMPLE_BYTES), file.slice(-SAMPLE_BYTES)]);
    let hash = 0;
    for (const byte of new Uint8Array(await ends.arrayBuffer())) hash = (Math.imul(hash, 31) + byte) | 0;
    return { name: file.name, size: file.size, stamp: `${file.lastModified} ${hash}` };
  }

  // A transfer that this tab began before it was reloaded, or one that has not moved for a while.
  const hasStopped = (file) => file.stopped && (!file.text || sessionStorage.getItem(`upload ${file.key}`));
  const elsewhere = () => (pulse.files ?? []).filter((file) => !begun.has(file.key));
  const zoneKey = (file) => keyOf({ url: pulse.uploads, slot: file.slot });
  const interrupted = (key) => elsewhere().find((file) => hasStopped(file) && zoneKey(file) === key);

  function discard(file) {
    if (!file) return;
    begun.add(file.key);
    fetch(`${pulse.uploads}/${file.key}`, { method: "DELETE" }).catch(() => {});
    paintAll();
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  const button = (className, onclick, ...children) =>
    element("button", { type: "button", className, onclick }, ...children);

  // A bar and a notice for whatever `current()` describes: see `ofUpload` and `ofRemote`.
  function meter(current) {
    const action = (name) => button("dropzone-action", () => current()?.[name]?.act());
    const [name, reason, amount] = [element("strong"), element("span"), element("span", { className: "hint" })];
    const [bar, cancel, remedy] = [element("progress"), action("cancel"), action("remedy")];
    const progress = element("div", { className: "dropzone-progress" }, name, cancel, bar, amount);
    const problem = element("div", { role: "alert" }, reason, " ", remedy);
    function paint() {
      const state = current() ?? {};
      progress.hidden = !state.name;
      problem.hidden = !state.problem;
      problem.className = state.problem ? `notice ${state.tone}` : "";
      bar.value = state.fraction ?? 0;
      bar.ariaLabel = state.name ?? "";
      [cancel.hidden, remedy.hidden] = [!state.cancel, !state.remedy];
      write(name, state.name);
      write(amount, state.amount);
      write(reason, state.problem);
      write(cancel, state.cancel?.label);
      write(remedy, state.remedy?.label);
      return state;
    }
    return { nodes: [progress, problem], cancel, paint };
  }

  function ofUpload(upload) {
    const { sent, total, settings, problem, texts } = upload;
    if (problem) {
      const [label, act] = problem.retry ? [texts.retry, () => upload.run()] : [texts.cancel, () => upload.cancel()];
      return { problem: problem.message, tone: "error", remedy: { label, act } };
    }
    return {
      name: upload.files.map((file) => file.name).join(", "),
      fraction: sent / (total || 1),
      amount: upload.note || [sent, total].map((bytes) => size(bytes, total, settings.language)).join(" / "),
      cancel: upload.done ? null : { label: texts.cancel, act: () => upload.cancel() },
    };
  }

  function ofRemote(file) {
    if (!hasStopped(file)) return { name: file.text, fraction: file.fraction };
    return { problem: file.stopped, tone: "warning", remedy: { label: pulse.discard, act: () => discard(file) } };
  }

  function draw(zone) {
    const settings = JSON.parse(zone.dataset.upload);
    const { texts, accept, multiple } = settings;
    const key = keyOf(settings);
    const start = (files) => files.length && !uploads.get(key)?.busy && new Upload(settings, [...files]);

    const input = element("input", { type: "file", hidden: true, accept, multiple });
    input.onchange = () => {
      start(input.files);
      input.value = "";
    };
    const label = [element("strong", {}, texts.label), element("span", {}, texts.hint)];
    const choose = button("dropzone-choose", () => input.click(), ...label);
    const shown = meter(() => (uploads.has(key) ? ofUpload(uploads.get(key)) : interrupted(key) && ofRemote(interrupted(key))));
    zone.replaceChildren(input, choose, ...shown.nodes);
    zone.ondragover = () => zone.toggleAttribute("data-over", true);
    zone.ondragleave = () => zone.removeAttribute("data-over");
    zone.ondrop = (event) => {
      zone.removeAttribute("data-over");
      start(event.dataTransfer.files);
    };
    drawn.set(zone, { source: zone.dataset.upload, key, choose, shown });
  }

  function size(bytes, total, language) {
    const [unit, scale] = total >= 1e9 ? ["gigabyte", 1e9] : total >= 1e6 ? ["megabyte", 1e6] : ["kilobyte", 1e3];
    const digits = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
    return (bytes / scale).toLocaleString(language, { style: "unit", unit, ...digits });
  }

  function write(node, text = "") {
    // An unchanged text is left alone, or the observer below would never rest.
    if (node.textContent !== text) node.textContent = text;
  }

  function paint({ choose, shown }) {
    const focused = document.activeElement;
    const sending = Boolean(shown.paint().name);
    choose.hidden = sending;
    if (sending && focused === choose) shown.cancel.focus();
    if (!sending && focused === shown.cancel) choose.focus();
  }

  // The files on their way whose own panel is not on this screen.
  const tray = element("div", { className: "upload-tray" });
  const rows = new Map();
  let waiting = new Map();

  function paintTray() {
    const inView = new Set([...zones].map((zone) => drawn.get(zone).key));
    const hasBar = (file) => document.getElementById(JSON.stringify({ is: "bar", job: file.job }));
    // The end of a job draws the screen again, so what was heard before that may be over.
    const redrawn = pulse.mark !== document.getElementById("seen")?.dataset.seen;
    const placed = (file) => (file.job ? redrawn || hasBar(file) : hasStopped(file) && inView.has(zoneKey(file)));
    waiting = new Map([
      ...[...uploads].filter(([key, upload]) => !upload.done && !inView.has(key)).map(([key, upload]) => [key, ofUpload(upload)]),
      ...elsewhere().filter((file) => !placed(file)).map((file) => [file.key ?? file.job, ofRemote(file)]),
    ]);
    for (const key of waiting.keys()) {
      if (rows.has(key)) continue;
      rows.set(key, meter(() => waiting.get(key)));
      tray.append(...rows.get(key).nodes);
    }
    for (const [key, row] of rows) {
      row.paint();
      if (waiting.has(key)) continue;
      row.nodes.forEach((node) => node.remove());
      rows.delete(key);
    }
    if (rows.size && !tray.isConnected) document.body.append(tray);
  }

  function paintAll() {
    for (const zone of zones) {
      if (drawn.get(zone)?.source !== zone.dataset.upload) draw(zone);
      paint(drawn.get(zone));
    }
    paintTray();
  }

  window.addEventListener("pulse", (event) => {
    pulse = event.detail;
    paintAll();
  });
  new MutationObserver(paintAll).observe(document.documentElement, {
    childList: true,
    subtree: true,
    attributeFilter: ["data-upload"],
  });
  // A file dropped beside a zone must not replace the page.
  for (const type of ["dragover", "drop"]) {
    window.addEventListener(type, (event) => {
      if (event.dataTransfer.types.includes("Files")) event.preventDefault();
    });
  }
  window.addEventListener("beforeunload", (event) => {
    if ([...uploads.values()].some((upload) => upload.busy)) event.preventDefault();
  });
})();
