// The ranked table of the Map step. Only the rows in view exist, so 50,000 areas cost as little as 50.
(() => {
  const { element, isOutside, qualifier } = window.saemapMap;
  const ROW_HEIGHT = 30;
  const SPARE_ROWS = 6;
  const LETTER_WIDTH = 6.8;
  const NARROWEST_NAME = 130;

  function withAttributes(node, attributes) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  }

  function columnsOf(view) {
    const { texts, names, panels, formats, colours, language, columns } = view;
    const rank = { title: "#", label: texts.rank, panel: 0, field: "rank", format: "whole" };
    const figure = ({ title, label, panel, field, upper, format }) => {
      const values = panels[panel][field] ?? [];
      const text = (i) =>
        upper
          ? formatInterval(values[i], panels[panel][upper][i], formats[format])
          : formatNumber(values[i], formats[format]);
      const ends = panels[panel][upper] ?? values;
      const largest = ends.reduce((best, end, i) => (Math.abs(end) > Math.abs(ends[best]) ? i : best), 0);
      const heading = upper ? title.length - 1 : Math.max(...title.split(" ").map((word) => word.length));
      return {
        title,
        label,
        values,
        className: upper || field === "rank" ? "numeric hint" : "numeric figure",
        width: Math.ceil(LETTER_WIDTH * Math.max(text(largest).length, heading + 1, 3)) + 18,
        firstOrder: field === "rank" ? 1 : -1,
        compare: (a, b) => a - b,
        cell(i) {
          const withheld = panels[panel].shade[i] === colours.length - 2 && !upper && field !== "rank";
          return [isOutside(view, i) ? "" : withheld ? element("span", "hint", view.classes.at(-2)) : text(i)];
        },
      };
    };
    const name = {
      title: texts.area,
      values: names,
      className: "name",
      firstOrder: 1,
      compare: new Intl.Collator(language, { numeric: true }).compare,
      cell(i) {
        const swatch = element("span", panels[0].hatched[i] ? "swatch hatched" : "swatch");
        swatch.style.backgroundColor = isOutside(view, i) ? "" : colours.at(panels[0].shade[i]);
        return [swatch, names[i], " ", element("span", "hint", qualifier(view, i))];
      },
    };
    return [figure(rank), name, ...columns.map(figure)];
  }

  class RankedTable {
    // `hovered(place)` and `chosen(place)` get an area's place in the view's lists.
    constructor(box, { hovered, chosen }) {
      Object.assign(this, { box, hovered, chosen, selected: -1, active: -1, listed: [] });
      this.filter = { words: [] };
      this.sorting = { column: 0, order: 1 };
      this.head = withAttributes(element("tr", ""), { "aria-rowindex": 1 });
      this.body = element("tbody", "");
      this.table = element("table", "", element("thead", "", this.head), this.body);
      this.nothing = withAttributes(element("p", "hint"), { role: "status" });
      box.replaceChildren(withAttributes(this.table, { role: "grid", tabindex: 0 }), this.nothing);

      const placeOf = ({ target }) => Number(target.closest("[data-place]")?.dataset.place ?? -1);
      box.addEventListener("scroll", () => this.fill(), { passive: true });
      this.body.addEventListener("click", (event) => placeOf(event) >= 0 && chosen(placeOf(event)));
      this.body.addEventListener("mouseover", (event) => hovered(placeOf(event)));
      this.body.addEventListener("mouseleave", () => hovered(-1));
      this.table.addEventListener("blur", () => hovered(-1));
      this.table.addEventListener("keydown", (event) => event.target === this.table && this.press(event));
      new ResizeObserver(() => this.view && this.scrollTo(this.selected)).observe(box);
    }

    show(view) {
      const columns = columnsOf(view);
      if (columns[this.sorting.column]?.title !== this.columns?.[this.sorting.column].title) {
        this.sorting = { column: 0, order: 1 };
      }
      if (view.region?.key !== this.view?.region?.key) this.box.scrollTop = 0;
      Object.assign(this, { view, columns, searchable: null, onList: new Set(view.panels[0].listed) });
      this.table.ariaLabel = view.texts.table;
      this.table.style.minWidth = `${columns.reduce((sum, { width }) => sum + (width ?? NARROWEST_NAME), 0)}px`;
      this.head.replaceChildren(...columns.map((column, place) => this.heading(column, place)));
      this.sort();
    }

    heading({ title, label, className, width, firstOrder }, column) {
      const button = withAttributes(element("button", "", title), { "aria-label": label ?? title });
      button.addEventListener("click", () => {
        const order = this.sorting.column === column ? -this.sorting.order : firstOrder;
        this.sorting = { column, order };
        this.box.scrollTop = 0;
        this.sort();
      });
      const cell = withAttributes(element("th", className, button), { scope: "col" });
      if (width) cell.style.width = `${width}px`;
      return cell;
    }

    sort() {
      const { column, order } = this.sorting;
      const { values, compare } = this.columns[column];
      [...this.head.children].forEach((cell, place) => {
        cell.ariaSort = place !== column ? null : order > 0 ? "ascending" : "descending";
      });
      // Areas without a figure stay last, whichever way the column is sorted.
      this.sorted = [...this.view.codes.keys()].sort((a, b) =>
        values[a] == null || values[b] == null
          ? (values[a] == null) - (values[b] == null)
          : order * compare(values[a], values[b]),
      );
      this.narrow();
    }

    narrow(filter) {
      const { words } = Object.assign(this.filter, filter);
      if (!this.view) return;
      const { codes, names, parents, texts } = this.view;
      if (words.length) this.searchable ??= names.map((name, i) => folded(`${name} ${codes[i]} ${parents?.[i] ?? ""}`));
      // A search looks beyond the region too.
      const found = this.sorted.filter((i) => words.every((word) => this.searchable[i].includes(word)));
      const outside = words.length ? found.filter((i) => isOutside(this.view, i)) : [];
      this.listed = [...found.filter((i) => !isOutside(this.view, i)), ...outside];
      this.table.ariaRowCount = this.listed.length + 1;
      this.nothing.textContent = this.listed.length ? "" : texts.noMatch;
      if (filter) this.box.scrollTop = 0;
      this.fill();
    }

    search(text) {
      this.narrow({ words: folded(text).split(/\s+/).filter(Boolean) });
    }

    // The listed area of exactly that name or code, or else the first.
    bestMatch(text) {
      const { names, codes } = this.view;
      const sought = folded(text.trim());
      const exact = this.listed.find((i) => folded(names[i]) === sought || folded(codes[i]) === sought);
      return exact ?? this.listed[0] ?? -1;
    }

    fill() {
      const count = Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
      const top = Math.floor(this.box.scrollTop / ROW_HEIGHT) - SPARE_ROWS;
      const first = Math.max(Math.min(top, this.listed.length - count), 0);
      const rows = this.listed.slice(first, first + count).map((place, at) => this.row(place, first + at));
      this.body.style.setProperty("--above", `${first * ROW_HEIGHT}px`);
      this.body.style.setProperty("--below", `${(this.listed.length - first - rows.length) * ROW_HEIGHT}px`);
      this.body.replaceChildren(...rows);
      const active = this.body.querySelector(".active");
      if (active) this.table.setAttribute("aria-activedescendant", active.id);
      else this.table.removeAttribute("aria-activedescendant");
    }

    row(place, position) {
      const cells = this.columns.map(({ className, cell }) => element("td", className, ...cell(place)));
      cells[1].title = cells[1].textContent;
      const row = element("tr", "", ...cells);
      row.classList.toggle("active", place === this.active);
      row.classList.toggle("listed", this.onList.has(place));
      if (isOutside(this.view, place)) cells[1].title = this.view.texts.elsewhere;
      return withAttributes(row, {
        id: `map-row-${place}`,
        "data-place": place,
        "aria-rowindex": position + 2,
        "aria-selected": place === this.selected,
      });
    }

    press(event) {
      const page = Math.floor(this.box.clientHeight / ROW_HEIGHT) - 2;
      const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity };
      const position = this.listed.indexOf(this.active);
      if (event.key in steps && this.listed.length) {
        this.active = this.listed[Math.max(Math.min(position + steps[event.key], this.listed.length - 1), 0)];
        this.scrollTo(this.active);
        this.hovered(this.active);
      } else if (["Enter", " "].includes(event.key) && position >= 0) {
        this.chosen(this.active);
      } else return;
      event.preventDefault();
    }

    select(place) {
      this.selected = place;
      if (place >= 0) this.active = place;
      this.scrollTo(place);
    }

    scrollTo(place) {
      const top = this.listed.indexOf(place) * ROW_HEIGHT;
      const room = this.box.clientHeight - this.head.offsetHeight - ROW_HEIGHT;
      if (top >= 0) this.box.scrollTop = Math.min(Math.max(this.box.scrollTop, top - room), top);
      this.fill();
    }
  }

  window.saemapMap.RankedTable = RankedTable;
})();
