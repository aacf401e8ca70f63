// The Map step: keeps its panels, its table and the chosen area in step.
(() => {
  const { Shapes, Choropleth, claims, element, isOutside, tooltip } = window.saemapMap;
  const pause = () => new Promise((resume) => setTimeout(resume, 30));
  const WITHIN = { type: "map-control", key: "within" };
  let page = null;

  class MapPage {
    constructor(root) {
      this.root = root;
      this.panels = new Map();
      this.fetched = new Map();
      this.area = null;
      this.place = -1;
      this.neighbours = [];
      this.applied = new Map();
      this.table = new window.saemapMap.RankedTable(root.querySelector("#map-table"), {
        hovered: (place) => this.mark({ hovered: place }),
        chosen: (place) => this.choose(place, { reveal: true }),
      });
      this.listen();
    }

    listen() {
      const { root } = this;
      const search = root.querySelector("#map-search");
      search.addEventListener("input", () => this.table.search(search.value));
      search.addEventListener("keydown", ({ key }) => {
        if (key === "Enter" && search.value.trim() && this.view) {
          this.choose(this.table.bestMatch(search.value), { reveal: true });
        }
      });
      root.addEventListener("click", ({ target }) => {
        if (target.closest(".map-card-close")) {
          this.choose(-1);
          search.focus();
        }
      });
    }

    addPanel(map, holder) {
      const number = Number(holder.dataset.panel);
      const panel = new Choropleth(map, {
        tooltip: (place) => tooltip(this.view, this.view.panels[number], place),
        hovered: (place) => this.mark({ hovered: place }),
        clicked: (place) => this.choose(place === this.place ? -1 : place),
      });
      this.panels.set(panel, { number, heading: holder.querySelector("h2") });
      map.on("unload", () => this.panels.delete(panel));
      map.on("moveend", () => this.follow(panel));
      this.paint(panel);
    }

    // Linked zoom.
    follow(leader) {
      if (this.following || leader.resizing) return;
      this.following = true;
      for (const panel of this.panels.keys()) if (panel !== leader) panel.copyView(leader);
      this.following = false;
    }

    shapesAt(address) {
      if (address && !this.fetched.has(address)) {
        const load = async () => new Shapes(await (await fetch(address)).json());
        this.fetched.set(address, load());
      }
      return this.fetched.get(address);
    }

    async draw(view) {
      this.wanted = view;
      if (view.laidOut) this.update(view);
      let shapes;
      try {
        shapes = await this.shapesAt(view.shapes);
      } catch {
        this.fetched.delete(view.shapes);
        this.root.querySelector(".map-canvas")?.append(element("p", "notice error", view.texts.failed));
      }
      if (view !== this.wanted) return;
      if (view.outlines !== this.view?.outlines) this.outlines = null;
      if (shapes !== this.shapes) this.area = null;
      Object.assign(this, { view, shapes });
      for (const panel of this.panels.keys()) this.paint(panel);
      this.table.show(view);
      if (!view.laidOut) this.update(view);
      const place = view.codes.indexOf(this.awaited ?? this.area);
      if (this.place >= 0 || this.awaited) this.choose(isOutside(view, place) ? -1 : place);
      this.awaited = null;

      const outlines = await this.shapesAt(view.outlines)?.catch(() => null);
      if (view !== this.wanted) return;
      this.outlines = outlines;
      for (const panel of this.panels.keys()) panel.outline(outlines);
    }

    // Legend, titles and controls change with the colours, and only where they differ.
    update({ parts, corrections, laidOut }) {
      const { set_props } = window.dash_clientside;
      for (const [id, props] of parts) {
        const [key, text] = [id, props].map((value) => JSON.stringify(value));
        if (!laidOut && this.applied.get(key) !== text) set_props(id, props);
        this.applied.set(key, text);
      }
      for (const [id, value] of corrections) set_props(id, { value });
    }

    paint(panel) {
      const { number, heading } = this.panels.get(panel);
      const look = this.view?.panels[number];
      if (!look || !this.shapes) return;
      heading.textContent = look.title;
      heading.hidden = !look.title;
      const { colours, names, region, texts } = this.view;
      panel.outlines = this.outlines;
      const inFocus = region?.of.map((key) => key === region.key);
      panel.show(this.shapes, { ...look, colours, names, inFocus, focus: region?.key }, texts);
      panel.mark({ selected: this.place, neighbours: this.neighbours });
    }

    mark(marks) {
      for (const panel of this.panels.keys()) panel.mark(marks);
    }

    get leader() {
      return this.shapes && this.panels.keys().next().value;
    }

    choose(place, { reveal = false } = {}) {
      if (isOutside(this.view, place)) return this.goTo(place);
      if (place !== this.place) this.neighbours = [];
      // The card needs the room.
      if (place >= 0 && this.place < 0) this.root.querySelector(".map-notices [open]")?.removeAttribute("open");
      this.place = place;
      this.area = this.view.codes[place] ?? null;
      this.mark({ selected: place, neighbours: this.neighbours });
      this.table.select(place);
      if (reveal) this.leader?.reveal(place);
      window.dash_clientside.set_props("map-selected", { data: { area: this.area, at: Date.now() } });
    }

    markNeighbours(codes) {
      this.neighbours = codes.map((code) => this.view.codes.indexOf(code));
      this.mark({ neighbours: this.neighbours });
    }

    // An area outside the region takes the map to its own region, and is chosen there.
    goTo(place) {
      this.awaited = this.view.codes[place];
      window.dash_clientside.set_props(WITHIN, { value: this.view.region.of[place] });
    }
  }

  function currentPage() {
    const root = document.querySelector(".map-page");
    if (root && page?.root !== root) page = new MapPage(root);
    return root && page;
  }

  // Dash may ask for a drawing before React has put the page in the document.
  async function drawWhenShown(view) {
    for (let tries = 0; tries < 100 && !currentPage(); tries++) await pause();
    currentPage()?.draw(view);
  }

  claims["[data-panel]"] = (map, holder) => currentPage().addPanel(map, holder);

  function closeMenus(except) {
    for (const menu of document.querySelectorAll(".map-menu[open]")) {
      if (!menu.contains(except)) menu.open = false;
    }
  }
  document.addEventListener("pointerdown", ({ target }) => closeMenus(target), true);
  document.addEventListener("focusin", ({ target }) => closeMenus(target));
  document.addEventListener("click", ({ target }) => target.closest(".map-menu a") && closeMenus(null));
  document.addEventListener(
    "keydown",
    ({ key, target }) => {
      if (key !== "Escape" || target.matches("[data-expanded], [aria-expanded=true]")) return;
      const menu = document.querySelector(".map-menu[open]");
      menu?.querySelector("summary").focus();
      if (menu) closeMenus(null);
      else if (currentPage()?.area) page.choose(-1);
    },
    true,
  );

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.map = {
    draw(view) {
      drawWhenShown(view);
      return window.dash_clientside.no_update;
    },
    markNeighbours: (codes) => currentPage()?.markNeighbours(codes),
    chooseFromChart(click) {
      const area = click?.points[0].customdata;
      if (area != null) page.choose(page.view.codes.indexOf(area), { reveal: true });
    },
  };
})();
