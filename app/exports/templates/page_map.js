// The map: colours, pointing, panning and zooming.

class Atlas {
  constructor(onChoose) {
    this.svg = byId("map");
    this.width = Number(this.svg.dataset.width);
    this.height = Number(this.svg.dataset.height);
    this.pointers = new Map();
    this.onChoose = onChoose;
    byId("stage").style.aspectRatio = `${this.width} / ${this.height}`;
    for (const group of this.svg.querySelectorAll(".areas")) {
      [...group.children].forEach((path, area) => (path.area = area));
    }
    this.reset();
    this.listen();
  }

  paint(view) {
    this.view = view;
    for (const part of this.svg.querySelectorAll("[data-level]")) {
      const shown = part.dataset.level === view.key.level;
      part.style.display = shown ? "" : "none";
      if (shown && part.matches("g")) this.group = part;
    }
    const hatched = [];
    for (const path of this.group.children) {
      path.setAttribute("fill", view.shades[figure(view, "shade", path.area)][1]);
      if (figure(view, "hatched", path.area)) hatched.push(path.getAttribute("d"));
    }
    byId("hatched").setAttribute("d", hatched.join(""));
    this.point(null);
    this.draw();
  }

  outline(area, ...ids) {
    const path = area == null ? "" : this.group.children[area].getAttribute("d");
    for (const id of ids) byId(id).setAttribute("d", path);
  }

  point(area, event) {
    const tooltip = byId("tooltip");
    this.outline(area, "pointed");
    tooltip.hidden = area == null || !event;
    if (tooltip.hidden) return;
    fillFigures(tooltip, this.view, area);
    const stage = byId("stage").getBoundingClientRect();
    const place = (at, size, room) => `${Math.max(4, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
    tooltip.style.left = tooltip.style.top = "0";
    tooltip.style.left = place(event.clientX - stage.left, tooltip.offsetWidth, stage.width);
    tooltip.style.top = place(event.clientY - stage.top, tooltip.offsetHeight, stage.height);
  }

  reset() {
    Object.assign(this, { zoom: 1, x: this.width / 2, y: this.height / 2 });
    this.draw();
  }

  // Near enough to see the area among its neighbours.
  goTo(area) {
    const box = this.group.children[area].getBBox();
    if (!box.width && !box.height) return;
    const fit = Math.min(this.width / box.width, this.height / box.height);
    Object.assign(this, { zoom: Math.min(fit / 6, 25), x: box.x + box.width / 2, y: box.y + box.height / 2 });
    this.draw();
  }

  // `at` is the point that stays put, in pixels from the middle.
  zoomBy(factor, at = [0, 0]) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 60);
    const shift = this.unit * (1 - this.zoom / zoom);
    Object.assign(this, { zoom, x: this.x + at[0] * shift, y: this.y + at[1] * shift });
    this.draw();
  }

  draw() {
    const { width, height } = byId("stage").getBoundingClientRect();
    if (!width || !this.group) return;
    this.zoom = Math.max(this.zoom, 1);
    this.unit = (1.06 * Math.max(this.width / width, this.height / height)) / this.zoom;
    const within = (at, size) => {
      const margin = size / 2 / this.zoom ** 2;
      return Math.min(Math.max(at, margin), size - margin);
    };
    this.x = within(this.x, this.width);
    this.y = within(this.y, this.height);
    const [across, down] = [width * this.unit, height * this.unit];
    const box = `${this.x - across / 2} ${this.y - down / 2} ${across} ${down}`;
    for (const svg of [this.svg, byId("marks")]) svg.setAttribute("viewBox", box);
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    const side = Math.sqrt((this.width * this.height) / this.group.children.length) / this.unit;
    this.group.setAttribute("stroke-width", Math.min(Math.max(side / 35, 0.15), 1).toFixed(2));
    byId("hatching").setAttribute("patternTransform", `rotate(45) scale(${this.unit})`);
    this.drawScale(this.unit * this.svg.dataset.metres);
  }

  drawScale(metresInPixel) {
    if (!metresInPixel) return;
    const most = 110 * metresInPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    byId("scale").style.width = `${metres / metresInPixel}px`;
    byId("scale").textContent = metres < 1000 ? `${metres} m` : `${formatNumber(metres / 1000, data.whole)} km`;
  }

  fromMiddle(x, y) {
    const stage = byId("stage").getBoundingClientRect();
    return [x - stage.left - stage.width / 2, y - stage.top - stage.height / 2];
  }

  drag(event) {
    const last = this.pointers.get(event.pointerId);
    const other = [...this.pointers.values()].find((pointer) => pointer !== last);
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    this.pointers.set(event.pointerId, event);
    this.travelled += Math.hypot(right, down);
    this.x -= (right * this.unit) / this.pointers.size;
    this.y -= (down * this.unit) / this.pointers.size;
    if (!other) return this.draw();
    const apart = (one) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
    const between = [(event.clientX + other.clientX) / 2, (event.clientY + other.clientY) / 2];
    this.zoomBy(apart(event) / apart(last), this.fromMiddle(...between));
  }

  listen() {
    const on = (type, listener) => this.svg.addEventListener(type, listener, { passive: type !== "wheel" });
    on("pointerdown", (event) => {
      this.pointers.set(event.pointerId, event);
      this.travelled = 0;
      this.point(null);
    });
    on("pointermove", (event) => {
      if (this.pointers.has(event.pointerId)) this.drag(event);
      else if (event.pointerType !== "touch") this.point(event.target.area, event);
    });
    on("pointerleave", () => this.point(null));
    on("click", (event) => this.travelled < 6 && this.onChoose(event.target.area ?? null));
    on("wheel", (event) => {
      // Where the page itself scrolls, the wheel stays the page's.
      if (!event.ctrlKey && document.documentElement.scrollHeight > innerHeight + 1) return;
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / 400), this.fromMiddle(event.clientX, event.clientY));
    });
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, (event) => this.pointers.delete(event.pointerId));
    }
    byId("zoom-in").onclick = () => this.zoomBy(2);
    byId("zoom-out").onclick = () => this.zoomBy(0.5);
    byId("zoom-reset").onclick = () => this.reset();
    new ResizeObserver(() => this.draw()).observe(byId("stage"));
  }
}
