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
  let lastDelivery = 0;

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
      Object.assign(this, { settings, files, sent: 0, note: "", problem: null, names: null });
      this.texts = settings.texts;
      this.total = files.reduce((sum, file) => sum + file.size, 0);
      uploads.set(keyOf(settings), this);
      this.run();
    }

    get busy() {
      return !this.problem && !this.names;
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
          this.update({ names: answer.names });
        }
      } catch (error) {
        if (this.cancelled) return;
        const problem = error instanceof Problem ? error : new Problem(this.texts.unreadable);
        this.update({ problem });
      }
    }

    async transfer() {
      if (this.files.length > 1 && !this.settings.multiple) throw new Problem(this.texts.oneFile);
      const files = await Promise.all(this.files.map(describe));
      const announcement = new Blob([JSON.stringify({ files })], { type: "application/json" });
      const { key, received, chunk } = await this.ask("POST", this.settings.url, announcement);
      this.url = `${this.settings.url}/${key}`;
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

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function draw(zone) {
    const settings = JSON.parse(zone.dataset.upload);
    const { texts, accept, multiple } = settings;
    const current = () => uploads.get(keyOf(settings));
    const start = (files) => files.length && !current()?.busy && new Upload(settings, [...files]);
    const button = (className, onclick, ...children) =>
      element("button", { type: "button", className, onclick }, ...children);

    const input = element("input", { type: "file", hidden: true, accept, multiple });
    input.onchange = () => {
      start(input.files);
      input.value = "";
    };
    const parts = {
      source: zone.dataset.upload,
      key: keyOf(settings),
      choose: button(
        "dropzone-choose",
        () => input.click(),
        element("strong", {}, texts.label),
        element("span", {}, texts.hint),
      ),
      name: element("strong"),
      bar: element("progress", { ariaLabel: texts.label }),
      amount: element("span", { className: "hint" }),
      cancel: button("dropzone-action", () => current()?.cancel(), texts.cancel),
      reason: element("span"),
      retry: button("dropzone-action", () => current()?.run(), texts.retry),
    };
    const { name, cancel, bar, amount, reason, retry } = parts;
    parts.progress = element("div", { className: "dropzone-progress" }, name, cancel, bar, amount);
    parts.problem = element("div", { className: "notice error", role: "alert" }, reason, " ", retry);
    zone.replaceChildren(input, parts.choose, parts.progress, parts.problem);
    zone.ondragover = () => zone.toggleAttribute("data-over", true);
    zone.ondragleave = () => zone.removeAttribute("data-over");
    zone.ondrop = (event) => {
      zone.removeAttribute("data-over");
      start(event.dataTransfer.files);
    };
    drawn.set(zone, parts);
  }

  function size(bytes, total, language) {
    const [unit, scale] = total >= 1e9 ? ["gigabyte", 1e9] : total >= 1e6 ? ["megabyte", 1e6] : ["kilobyte", 1e3];
    const digits = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
    return (bytes / scale).toLocaleString(language, { style: "unit", unit, ...digits });
  }

  function write(node, text) {
    // An unchanged text is left alone, or the observer below would never rest.
    if (node.textContent !== text) node.textContent = text;
  }

  function paint(parts) {
    const upload = uploads.get(parts.key);
    const sending = Boolean(upload && !upload.problem);
    const focused = document.activeElement;
    parts.choose.hidden = sending;
    parts.progress.hidden = !sending;
    parts.problem.hidden = !upload?.problem;
    if (sending && focused === parts.choose) parts.cancel.focus();
    if (!sending && focused === parts.cancel) parts.choose.focus();
    if (!upload) return;
    const { sent, total, settings, problem } = upload;
    const amounts = [sent, total].map((bytes) => size(bytes, total, settings.language));
    write(parts.name, upload.files.map((file) => file.name).join(", "));
    write(parts.amount, upload.note || amounts.join(" / "));
    write(parts.reason, problem?.message ?? "");
    parts.bar.value = sent / (total || 1);
    parts.retry.hidden = !problem?.retry;
    if (upload.names) deliver(upload);
  }

  // Only while the upload's zone is on screen, so that the right project's page hears of it, and
  // one upload at a time, as Dash merges changes of a store that come close together.
  function deliver(upload) {
    const wait = lastDelivery + 500 - Date.now();
    if (wait > 0) {
      setTimeout(paintAll, wait);
      return;
    }
    lastDelivery = Date.now();
    uploads.delete(keyOf(upload.settings));
    const data = { slot: upload.settings.slot, names: upload.names, at: lastDelivery };
    window.dash_clientside.set_props("uploaded", { data });
    setTimeout(paintAll, 500);
  }

  function paintAll() {
    for (const zone of zones) {
      if (drawn.get(zone)?.source !== zone.dataset.upload) draw(zone);
      paint(drawn.get(zone));
    }
  }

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
