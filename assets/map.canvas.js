// A choropleth on a Leaflet map. Shapes are made once and painted on one canvas, so that a change
// of colours costs one repaint, however many areas or panels there are.
(() => {
  const INK = "#14232b";
  const NEIGHBOUR = "#ffe600";
  const CLOSEST_ZOOM = 1;
  const HATCH_STEP = 5;
  const SMALLEST_BORDERED = 7;
  const MOST_NAMED = 400;
  const BADGE = 9;
  const LOCATOR = 96;
  const ELSEWHERE = "#f1f3f5";
  const NUDGES = [[0, 0], [0, -16], [0, 16], [-12, 0], [12, 0]];

  class Shapes {
    constructor({ size, paths, boxes, middles, frames }) {
      Object.assign(this, { size, boxes, middles });
      this.paths = paths.map((path) => (path ? new Path2D(path) : null));
      this.frames = frames.map((path) => new Path2D(path));
      const widths = this.drawn(paths.keys()).map((i) => this.width(i));
      this.typicalWidth = widths.sort((a, b) => a - b)[widths.length >> 1];
    }

    width(place) {
      return this.boxes[4 * place + 2] - this.boxes[4 * place];
    }

    drawn(places) {
      return [...places].filter((i) => this.paths[i]);
    }

    within([left, top, right, bottom]) {
      const { boxes, paths } = this;
      const found = [];
      for (let i = 0, at = 0; i < paths.length; i++, at += 4) {
        const meets =
          boxes[at] <= right && boxes[at + 2] >= left && boxes[at + 1] <= bottom && boxes[at + 3] >= top;
        if (meets && paths[i]) found.push(i);
      }
      return found;
    }

    around(places) {
      const box = [Infinity, Infinity, -Infinity, -Infinity];
      for (const i of places) {
        for (let side = 0; side < 4; side++) {
          box[side] = (side < 2 ? Math.min : Math.max)(box[side], this.boxes[4 * i + side]);
        }
      }
      return box;
    }

    holds(place, x, y) {
      Shapes.probe ??= document.createElement("canvas").getContext("2d");
      return Shapes.probe.isPointInPath(this.paths[place], x, y);
    }

    at(x, y) {
      return this.within([x, y, x, y]).findLast((place) => this.holds(place, x, y)) ?? -1;
    }
  }

  // Leaflet's canvas renderer, which follows pans and zooms, with our own painting.
  const Sheet = L.Canvas.extend({
    _draw() {
      const scale = 2 ** this._map.getZoom();
      const origin = this._map.getPixelOrigin();
      const { min, max } = this._bounds;
      const seen = [min.x + origin.x, min.y + origin.y, max.x + origin.x, max.y + origin.y];
      const pen = this._ctx;
      pen.save();
      pen.translate(-origin.x, -origin.y);
      pen.scale(scale, scale);
      pen.lineJoin = "round";
      this.options.paint(pen, scale, seen.map((pixel) => pixel / scale));
      pen.restore();
    },
    repaint() {
      this._redraw();
    },
  });

  function stroke(pen, paths, colour, width) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    for (const path of paths) pen.stroke(path);
  }

  function isDark(colour) {
    const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    return 0.3 * red + 0.59 * green + 0.11 * blue < 125;
  }

  // A class's colour with diagonal lines, as a fill that keeps its size at any zoom.
  function hatching(pen, colour, scale) {
    const density = L.Browser.retina ? 2 : 1;
    const tile = document.createElement("canvas");
    const size = (tile.width = tile.height = HATCH_STEP * density);
    const brush = tile.getContext("2d");
    brush.fillStyle = colour;
    brush.fillRect(0, 0, size, size);
    const lines = [0, size, 2 * size].map((end) => new Path2D(`M${end + size} ${-size}L${-size} ${end + size}`));
    stroke(brush, lines, isDark(colour) ? "#ffffffb3" : "#14232b73", (isDark(colour) ? 1 : 0.8) * density);
    const pattern = pen.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / (scale * density)));
    return pattern;
  }

  function element(tag, className, ...content) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...content);
    return made;
  }

  class Choropleth {
    // `tooltip(place)` gives nodes to show; `hovered(place)` and `clicked(place)` get -1 for none.
    constructor(map, { tooltip, hovered = (place) => this.mark({ hovered: place }), clicked }) {
      this.map = map;
      this.container = map.getContainer();
      this.marks = { hovered: -1, selected: -1, neighbours: [] };
      this.colouring = new Sheet({ padding: 0.2, paint: (...sheet) => this.paint(...sheet) });
      this.marking = new Sheet({ padding: 0, paint: (...sheet) => this.paintMarks(...sheet) });
      this.colouring.addTo(map);
      this.marking.addTo(map);
      this.tip = this.container.appendChild(element("div", "map-tip"));
      this.locator = this.container.appendChild(element("canvas", "map-locator"));
      this.locator.hidden = true;
      this.addButtons();

      let last = -1;
      const hover = (place, point) => {
        if (place !== last) {
          last = place;
          this.tip.replaceChildren(...(place < 0 ? [] : tooltip(place)));
          hovered(place);
        }
        if (place >= 0) this.placeTip(point);
      };
      map.on("mousemove", (event) => {
        const over = !map.dragging.moving() && event.originalEvent.target === this.container;
        hover(over ? this.placeOf(event) : -1, event.originalEvent);
      });
      this.dropTip = () => hover(-1);
      map.on("mouseout zoomstart", this.dropTip);
      map.on("click", (event) => clicked?.(this.placeOf(event)));
      const watcher = new ResizeObserver(() => this.container.clientWidth && this.refit());
      watcher.observe(this.container);
      map.on("unload", () => watcher.disconnect());
    }

    addButtons() {
      const actions = {
        zoomIn: ["+", () => this.map.zoomIn()],
        zoomOut: ["−", () => this.map.zoomOut()],
        whole: ["", () => this.showWhole()],
      };
      const bar = this.container.appendChild(element("div", "map-zoom"));
      L.DomEvent.disableClickPropagation(bar);
      this.buttons = Object.entries(actions).map(([name, [sign, act]]) => {
        const button = bar.appendChild(element("button", name, sign));
        button.addEventListener("click", act);
        return button;
      });
    }

    placeOf({ latlng }) {
      return this.shapes ? this.shapes.at(latlng.lng, -latlng.lat) : -1;
    }

    placeTip({ clientX, clientY }) {
      const { offsetWidth, offsetHeight, style } = this.tip;
      const flip = (at, size, room) => (at + 14 + size > room ? at - 14 - size : at + 14);
      style.left = `${flip(clientX, offsetWidth, innerWidth)}px`;
      style.top = `${flip(clientY, offsetHeight, innerHeight)}px`;
    }

    // `look` has `colours` (the last for no data) and for each area `shade`, `names`, and maybe
    // `hatched`. A region has a `focus` and each area's `inFocus`; a list has `numbered` and `rank`.
    show(shapes, look, texts) {
      const first = String(this.shapes?.size) !== String(shapes.size);
      const moved = first || look.focus !== this.look.focus;
      if (moved) this.wholeZoom = undefined;
      this.dropTip();
      Object.assign(this, { shapes, look });
      this.container.setAttribute("role", "group");
      this.container.setAttribute("aria-label", texts.label);
      for (const button of this.buttons) button.title = button.ariaLabel = texts[button.className];
      if (moved) this.refit({ whole: true });
      if (moved) this.paintLocator(texts.locator);
      if (!first) this.colouring.repaint();
    }

    // The box of the region, or else of the whole map.
    get home() {
      const { shapes, look } = this;
      const places = shapes.drawn(look.inFocus?.keys() ?? []).filter((i) => look.inFocus[i]);
      return places.length ? shapes.around(places) : [0, 0, ...shapes.size];
    }

    outline(outlines) {
      if (outlines === this.outlines) return;
      this.outlines = outlines;
      this.colouring.repaint();
    }

    mark(marks) {
      Object.assign(this.marks, marks);
      this.marking.repaint();
    }

    get showsWhole() {
      return Math.abs(this.map.getZoom() - this.wholeZoom) < 0.01;
    }

    // Follow a change in the container's size, which is no move for linked maps to copy.
    refit({ whole = this.showsWhole } = {}) {
      const size = this.map.getSize();
      const same = size.x === this.container.clientWidth && size.y === this.container.clientHeight;
      if (same && this.wholeZoom !== undefined) return;
      this.resizing = true;
      if (!same) this.map.invalidateSize({ animate: false });
      if (this.shapes) {
        this.wholeZoom = this.zoomFor(this.home, 8);
        Object.assign(this.map.options, { minZoom: this.zoomFor([0, 0, ...this.shapes.size], 8), maxZoom: CLOSEST_ZOOM });
        if (whole) this.showWhole();
      }
      this.resizing = false;
    }

    copyView({ map }) {
      if (this.shapes) this.map.setView(map.getCenter(), map.getZoom(), { animate: false });
    }

    zoomFor([left, top, right, bottom], margin) {
      const size = this.map.getSize().subtract([2 * margin, 2 * margin]);
      const scale = Math.min(size.x / (right - left), size.y / (bottom - top));
      return Math.min(Math.log2(Math.max(scale, 1e-4)), CLOSEST_ZOOM);
    }

    centreOn([left, top, right, bottom], zoom) {
      this.map.setView([-(top + bottom) / 2, (left + right) / 2], zoom, { animate: false });
    }

    showWhole() {
      this.centreOn(this.home, this.wholeZoom);
    }

    // Bring an area into view at a size that can be seen, moving no more than needed.
    reveal(place) {
      if (!this.shapes.paths[place]) return;
      const box = this.shapes.around([place]);
      const pixels = Math.max(box[2] - box[0], box[3] - box[1]) * 2 ** this.map.getZoom();
      const middle = [-(box[1] + box[3]) / 2, (box[0] + box[2]) / 2];
      if (pixels < 24) this.centreOn(box, this.map.getZoom() + Math.log2(48 / Math.max(pixels, 0.01)));
      else if (!this.map.getBounds().contains(middle)) this.centreOn(box, this.map.getZoom());
    }

    paint(pen, scale, seen) {
      if (!this.shapes) return;
      const { paths, frames, typicalWidth } = this.shapes;
      const { colours, shade, hatched, inFocus } = this.look;
      const met = this.shapes.within(seen);
      const visible = inFocus ? met.filter((i) => inFocus[i]) : met;
      pen.fillStyle = ELSEWHERE;
      if (inFocus) for (const i of met) if (!inFocus[i]) pen.fill(paths[i]);
      const pixels = typicalWidth * scale;
      const groups = [...colours, ...colours].map((colour) => ({ colour, members: [] }));
      for (const i of visible) {
        const place = shade[i] < 0 ? colours.length - 1 : shade[i];
        groups[place + (hatched?.[i] ? colours.length : 0)].members.push(i);
      }
      groups.forEach(({ colour, members }, place) => {
        pen.fillStyle = place < colours.length ? colour : hatching(pen, colour, scale);
        for (const i of members) pen.fill(paths[i]);
      });
      // Borders fade as areas shrink, or they would be all that a dense map shows.
      pen.globalAlpha = Math.min(Math.max(0.06 + pixels / 110, 0.18), 0.5);
      for (const { colour, members } of groups) {
        const lines = members.filter((i) => this.shapes.width(i) * scale > SMALLEST_BORDERED).map((i) => paths[i]);
        stroke(pen, lines, isDark(colour) ? "#fff" : "#4a3b35", (pixels > 60 ? 0.8 : 0.5) / scale);
      }
      pen.globalAlpha = 1;
      if (this.outlines) {
        const width = Math.min(0.55 + pixels / 60, 1.3);
        const lines = this.outlines.within(seen).map((i) => this.outlines.paths[i]);
        stroke(pen, lines, "#ffffff40", (width + 1.4) / scale);
        stroke(pen, lines, inFocus ? "#7d8791" : "#2b2523", width / scale);
      }
      stroke(pen, frames, "#aab4bb", 0.8 / scale);
      pen.scale(1 / scale, 1 / scale);
      Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
      const numbers = this.numberSpots(scale, new Set(visible));
      if (inFocus || visible.length <= MOST_NAMED) this.paintNames(pen, scale, visible, numbers);
      this.paintNumbers(pen, numbers);
      this.container.dataset.painted = visible.length;
      this.container.dataset.numbered = numbers.length;
    }

    // A number that would hide its area, or another number, stands aside on a leader line.
    numberSpots(scale, visible) {
      const { middles } = this.shapes;
      const spots = (this.look.numbered ?? [])
        .filter((place) => visible.has(place))
        .map((place) => ({
          place,
          from: middles.slice(2 * place, 2 * place + 2).map((at) => at * scale),
          roomy: this.shapes.width(place) * scale > 3 * BADGE,
        }));
      const apart = ([x, y], [otherX, otherY], gap) => Math.hypot(x - otherX, y - otherY) > gap;
      const free = (at) =>
        spots.every((other) => (!other.at || apart(at, other.at, 2 * BADGE + 1)) && (other.roomy || apart(at, other.from, BADGE + 3)));
      for (const spot of [...spots].sort((a, b) => b.roomy - a.roomy)) {
        const [x, y] = spot.from;
        let at = spot.from;
        for (let step = 0; step < 180 && !free(at); step++) {
          const [reach, angle] = [BADGE * (2 + Math.floor(step / 12)), (step * Math.PI) / 6 - 0.7];
          at = [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
        }
        spot.at = at;
      }
      return spots;
    }

    paintNumbers(pen, spots) {
      const { colours, shade, rank } = this.look;
      pen.font = `700 11px ${getComputedStyle(this.container).fontFamily}`;
      stroke(pen, spots.map(({ from, at }) => new Path2D(`M${from}L${at}`)), INK, 0.8);
      for (const { place, at } of spots) {
        const disc = new Path2D();
        disc.arc(...at, BADGE, 0, 2 * Math.PI);
        const dark = isDark((pen.fillStyle = colours.at(shade[place])));
        pen.fill(disc);
        stroke(pen, [disc], (pen.fillStyle = dark ? "#fff" : INK), 1);
        pen.fillText(rank[place], at[0], at[1] + 0.5);
      }
    }

    // The corner where the locator hides the fewest of the region's areas.
    freeCorner() {
      const { x, y } = this.map.getSize();
      const side = LOCATOR + 16;
      const hidden = ([left, top]) => {
        const ends = [[left, top], [left + side, top + side]].map((at) => this.map.containerPointToLatLng(at));
        return this.shapes.within(ends.flatMap(({ lng, lat }) => [lng, -lat])).filter((i) => this.look.inFocus[i]).length;
      };
      const corners = { "top right": [x - side, 0], "top left": [0, 0], "bottom left": [0, y - side] };
      return Object.keys(corners).sort((a, b) => hidden(corners[a]) - hidden(corners[b]))[0];
    }

    paintLocator(label) {
      const { locator, shapes, look } = this;
      locator.hidden = !look.inFocus;
      if (!look.inFocus) return;
      const scale = (2 * LOCATOR) / Math.max(...shapes.size);
      [locator.width, locator.height] = shapes.size.map((side) => Math.ceil(side * scale));
      Object.assign(locator, { role: "img", ariaLabel: label }).style.width = `${locator.width / 2}px`;
      locator.dataset.corner = this.freeCorner();
      const pen = locator.getContext("2d");
      pen.scale(scale, scale);
      for (const [own, colour] of [[false, "#c5ccd4"], [true, "#0f6b85"]]) {
        const paths = shapes.drawn(look.inFocus.keys()).filter((i) => look.inFocus[i] === own).map((i) => shapes.paths[i]);
        pen.fillStyle = colour;
        for (const path of paths) pen.fill(path);
        if (own) stroke(pen, paths, colour, 2 / scale);
      }
    }

    // Names go only where they fit within their own area.
    paintNames(pen, scale, visible, numbers) {
      const { colours, shade, hatched, names, inFocus } = this.look;
      const { middles } = this.shapes;
      pen.font = `500 ${inFocus ? 10.5 : 12}px ${getComputedStyle(this.container).fontFamily}`;
      pen.lineWidth = 3;
      const spotFor = (i) => {
        const [left, top] = middles.slice(2 * i, 2 * i + 2);
        const reach = pen.measureText(names[i]).width / 2;
        if (2 * reach > this.shapes.width(i) * scale) return null;
        const fits = ([x, y]) =>
          numbers.every(({ at }) => Math.abs(at[0] - x) > reach + BADGE || Math.abs(at[1] - y) > BADGE + 6) &&
          [-reach, 0, reach].every((dx) =>
            [-5, 5].every((dy) => this.shapes.holds(i, (x + dx) / scale, (y + dy) / scale)),
          );
        return NUDGES.map(([dx, dy]) => [left * scale + dx, top * scale + dy]).find(fits);
      };
      const spots = visible.map((i) => [i, spotFor(i)]).filter(([, spot]) => spot);
      // On the whole map, a few stray names would seem to single their areas out.
      if (!inFocus && spots.length < visible.length * (this.showsWhole ? 0.5 : 0.1)) return;
      for (const [i, spot] of spots) {
        pen.strokeStyle = colours.at(shade[i]);
        pen.fillStyle = isDark(pen.strokeStyle) ? "#fff" : INK;
        if (hatched?.[i]) pen.strokeText(names[i], ...spot);
        pen.fillText(names[i], ...spot);
      }
    }

    paintMarks(pen, scale) {
      if (!this.shapes) return;
      const { hovered, selected, neighbours } = this.marks;
      for (const [places, casing, width] of [
        [neighbours, NEIGHBOUR, 1],
        [[hovered], "#fff", 1.4],
        [[selected], "#fff", 2.4],
      ]) {
        const lines = this.shapes.drawn(places).map((i) => this.shapes.paths[i]);
        stroke(pen, lines, casing, (width + 2.4) / scale);
        stroke(pen, lines, INK, width / scale);
      }
    }
  }

  function sketch(map, holder) {
    const { drawing, values, texts, ...look } = JSON.parse(holder.dataset.sketch);
    const tooltip = (place) => [element("strong", "", look.names[place]), element("div", "", values[place])];
    new Choropleth(map, { tooltip }).show(new Shapes(drawing), look, texts);
  }

  // dash-leaflet makes and removes the maps; each is claimed here by the element that holds it.
  const claims = { "[data-sketch]": sketch };
  L.Map.addInitHook(function () {
    this.whenReady(() => {
      for (const [selector, claim] of Object.entries(claims)) {
        const holder = this.getContainer().closest(selector);
        if (holder) queueMicrotask(() => claim(this, holder));
      }
    });
  });

  window.saemapMap = { Shapes, Choropleth, claims, element };
})();
