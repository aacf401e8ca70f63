// The figures of the Map step as text: in the tooltip and in the ranked table.
// Names reach the page only as text nodes, so none can be taken for markup.
(() => {
  const { element } = window.saemapMap;
  const GRADES = ["reliable", "caution", "unreliable"];

  // Values come scaled and rounded.
  function write(value, { decimals, suffix, signed, chance, decimal, thousands }) {
    if (value == null) return "–";
    if (chance && (value <= 0 || value >= 100)) return value <= 0 ? "<1%" : ">99%";
    const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
    const sign = value < 0 ? "−" : signed && value > 0 ? "+" : "";
    const grouped = whole.replace(/\B(?=(\d{3})+$)/g, thousands);
    return sign + grouped + (fraction ? decimal + fraction : "") + suffix;
  }

  function span(lower, upper, format) {
    if (lower == null || upper == null) return "–";
    return format.span
      .replace("{lower}", write(lower, { ...format, suffix: "" }))
      .replace("{upper}", write(upper, format));
  }

  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  function tooltip(view, panel, place) {
    const { texts, formats } = view;
    const at = (field) => panel[field]?.[place];
    const lines = [];
    if (view.show !== "estimate") lines.push([texts.value, write(at("value"), formats.value)]);
    if (view.show === "change") {
      lines.push([texts.interval, span(at("value_lower"), at("value_upper"), formats.value)]);
    } else if (view.show !== "difference") {
      lines.push([texts.estimate, write(at("estimate"), formats.estimate)]);
      lines.push([texts.interval, span(at("lower"), at("upper"), formats.estimate)]);
    }
    lines.push([texts.n, write(at("n"), formats.whole)]);
    lines.push([texts.population, write(at("population"), formats.whole)]);
    const known = lines.filter(([, text]) => text !== "–");
    const nodes = [
      element("strong", "", view.names[place], " ", element("span", "hint", view.parents?.[place] ?? "")),
    ];
    if (at("shade") < 0) nodes.push(element("div", "hint", texts.noData));
    const terms = known.flatMap(([term, text]) => [element("dt", "", term), element("dd", "", text)]);
    nodes.push(element("dl", "", ...terms));
    const grade = GRADES[at("quality")];
    if (view.show === "change") {
      if (at("hatched")) nodes.push(element("span", "grade caution", texts.hatched));
    } else if (grade && grade !== "reliable") {
      nodes.push(element("span", `grade ${grade}`, texts[grade]));
    }
    return nodes;
  }

  // Pixels enough for a column's longest figures, and for its heading's longest word.
  function widthFor(title, values, format, figures) {
    const largest = (values ?? []).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const letters = figures * write(largest, format).length + 3 * (figures - 1);
    const heading = figures > 1 ? title.length : Math.max(...title.split(" ").map((word) => word.length));
    return Math.ceil(Math.max(6.6 * letters, 6.6 * heading + (figures > 1 ? -6 : 8))) + 18;
  }

  // Rows hold only their area's place, so the same rows serve every map of a level.
  class RankedTable {
    constructor(grid, { hovered, chosen }) {
      this.grid = grid;
      this.filter = { words: [], parent: null };
      const placeAt = (row) => grid.getDisplayedRowAtIndex(row)?.data.place ?? -1;
      grid.updateGridOptions({
        rowSelection: { mode: "singleRow", checkboxes: false, enableClickSelection: false },
        defaultColDef: { resizable: false, suppressMovable: true, wrapHeaderText: true, autoHeaderHeight: true },
        // One press of Tab leaves the table; the arrow keys move within it.
        tabToNextCell: () => false,
        isExternalFilterPresent: () => this.filter.words.length > 0 || Boolean(this.filter.parent),
        doesExternalFilterPass: ({ data }) => this.passes(data.place),
      });
      grid.addEventListener("cellClicked", ({ data }) => chosen(data.place));
      grid.addEventListener("cellMouseOver", ({ data }) => hovered(data.place));
      grid.addEventListener("cellMouseOut", () => hovered(-1));
      grid.addEventListener("cellKeyDown", ({ event, data }) => {
        if (event.key === "Enter" || event.key === " ") chosen(data.place);
      });
      grid.addEventListener("gridSizeChanged", () => this.showSelected());
      grid.addEventListener("cellFocused", ({ rowIndex }) => hovered(placeAt(rowIndex)));
    }

    passes(place) {
      const { codes, names, parents } = this.view;
      const { words, parent } = this.filter;
      if (parent && parents?.[place] !== parent) return false;
      if (!words.length) return true;
      this.searchable ??= names.map((name, i) => plain(`${name} ${codes[i]} ${parents?.[i] ?? ""}`));
      return words.every((word) => this.searchable[place].includes(word));
    }

    show(view) {
      const sameAreas = this.view?.codes.join("\n") === view.codes.join("\n");
      this.view = view;
      this.searchable = null;
      const options = { columnDefs: this.columns() };
      options.overlayComponentParams = { noMatchingRows: { overlayText: view.texts.noMatch } };
      if (!sameAreas) options.rowData = view.codes.map((_, place) => ({ place }));
      this.grid.updateGridOptions(options);
      this.grid.setGridAriaProperty("label", view.texts.table);
      if (sameAreas) this.grid.refreshClientSideRowModel("filter");
      this.grid.refreshCells({ force: true });
    }

    columns() {
      const { texts, names, parents, panels, formats, colours, language } = this.view;
      const numeric = (values) => ({
        type: "rightAligned",
        valueGetter: ({ data }) => values?.[data.place],
        // Areas without a figure stay last, whichever way the column is sorted.
        comparator: (a, b, _one, _other, descending) =>
          a == null || b == null ? ((a == null) - (b == null)) * (descending ? -1 : 1) : a - b,
      });
      const nameCell = ({ data: { place } }) => {
        const swatch = element("span", panels[0].hatched[place] ? "swatch hatched" : "swatch");
        swatch.style.backgroundColor = colours.at(panels[0].shade[place]);
        const cell = element("span", "", swatch, names[place], " ", element("span", "hint", parents?.[place] ?? ""));
        cell.title = cell.textContent;
        return cell;
      };
      const figures = this.view.columns.map(({ title, panel, field, upper, format }, place) => ({
        ...numeric(panels[panel][field]),
        colId: `figure-${place}`,
        headerName: title,
        width: widthFor(title, panels[panel][upper ?? field], formats[format], upper ? 2 : 1),
        sortingOrder: ["desc", "asc"],
        valueFormatter: ({ value, data }) =>
          upper ? span(value, panels[panel][upper][data.place], formats[format]) : write(value, formats[format]),
        cellClass: ["ag-right-aligned-cell", upper ? "hint" : "figure"],
      }));
      return [
        {
          ...numeric(panels[0].rank),
          colId: "rank",
          headerName: "#",
          headerTooltip: texts.rank,
          width: names.length > 9999 ? 60 : 52,
          initialSort: "asc",
          sortingOrder: ["asc", "desc"],
          valueFormatter: ({ value }) => write(value, formats.whole),
        },
        {
          colId: "name",
          headerName: texts.area,
          flex: 1,
          minWidth: 120,
          sortingOrder: ["asc", "desc"],
          valueGetter: ({ data }) => names[data.place],
          comparator: new Intl.Collator(language, { numeric: true }).compare,
          cellRenderer: class {
            init(cell) {
              this.node = nameCell(cell);
            }
            getGui() {
              return this.node;
            }
            refresh() {
              return false;
            }
          },
        },
        ...figures,
      ];
    }

    narrow(filter) {
      Object.assign(this.filter, filter);
      this.grid.onFilterChanged();
    }

    search(text) {
      this.narrow({ words: plain(text).split(/\s+/).filter(Boolean) });
    }

    // The listed area of exactly that name, or else the first.
    bestMatch(text) {
      const listed = [];
      this.grid.forEachNodeAfterFilterAndSort(({ data }) => listed.push(data.place));
      const sought = plain(text.trim());
      return listed.find((place) => plain(this.view.names[place]) === sought) ?? listed[0] ?? -1;
    }

    select(place) {
      this.grid.deselectAll();
      this.grid.forEachNode((row) => row.data.place === place && row.setSelected(true));
      this.showSelected();
    }

    showSelected() {
      const [row] = this.grid.getSelectedNodes();
      if (row?.displayed) this.grid.ensureNodeVisible(row);
    }
  }

  Object.assign(window.saemapMap, { tooltip, RankedTable });
})();
