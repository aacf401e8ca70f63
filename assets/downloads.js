// Fetches a run's exports with their progress and a Cancel button. app/web/waiting.py answers.
(() => {
  const PROGRESS = "application/x-saemap-progress";
  const QUIET_MS = 500;
  const made = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // Outside Dash's tree, so that it outlasts a change of screen.
  function panel(stop) {
    const list = document.getElementById("downloads") ?? document.body.appendChild(made("div", { id: "downloads" }));
    const parts = {
      label: made("strong"),
      button: made("button", { type: "button", className: "link-button", onclick: stop }),
      bar: made("progress"),
      step: made("span", { className: "hint" }),
    };
    const box = made("div", { className: "download", hidden: true, role: "group" });
    box.append(...Object.values(parts));
    list.append(box);
    return { box, ...parts };
  }

  // Calls `heard` with each line, and gives the last with the bytes that follow it.
  async function read(response, heard) {
    const reader = response.body.getReader();
    const pieces = [];
    let [line, last] = ["", {}];
    for (let piece; (piece = (await reader.read()).value); ) {
      while (!last.file && piece.length) {
        const end = piece.indexOf(10) + 1;
        line += new TextDecoder().decode(piece.subarray(0, end || piece.length));
        piece = piece.subarray(end || piece.length);
        if (!end) break;
        [line, last] = ["", JSON.parse(line)];
        heard(last);
      }
      pieces.push(piece);
    }
    return { ...last, content: new Blob(pieces, { type: "application/octet-stream" }) };
  }

  async function download(address) {
    const request = new AbortController();
    const { box, label, button, bar, step } = panel(() => (request.abort(), box.remove()));
    const texts = {};
    const heard = (news) => {
      Object.assign(texts, news);
      box.ariaLabel = bar.ariaLabel = label.textContent = texts.label;
      button.textContent = texts.cancel;
      step.textContent = texts.step;
      if (texts.share != null) bar.value = texts.share;
    };
    setTimeout(() => (box.hidden = false), QUIET_MS);
    try {
      const response = await fetch(address, { headers: { Accept: PROGRESS }, signal: request.signal });
      if (!response.ok) throw new Error();
      const { file, bytes, content } = await read(response, heard);
      if (!file || content.size !== bytes) throw new Error();
      const href = URL.createObjectURL(content);
      made("a", { href, download: file }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      box.remove();
    } catch {
      if (request.signal.aborted) return;
      if (!texts.label) {
        // Refused at once: the server's own page says why, or asks to log in.
        box.remove();
        return location.assign(address);
      }
      bar.remove();
      box.hidden = false;
      button.textContent = texts.close;
      Object.assign(step, { className: "failed", role: "alert", textContent: texts.error ?? texts.lost });
    }
  }

  // On the window, so that listeners on the document have finished the address.
  addEventListener("click", (event) => {
    const link = event.target.closest?.('a[href*="/download/"]:not([href*="/download/analysis."])');
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    download(link.href);
  });
})();
