// The page: the switches, the legend, the table and the chosen area's card.

const ROWS_AT_A_TIME = 100;
const state = { view: data.views[0], chosen: null, sort: "rank", descending: false, rows: ROWS_AT_A_TIME };
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });

byId("page").hidden = false;
const atlas = byId("map") && new Atlas(reveal);

// Not every combination exists: take the map that keeps most of the other choices.
function switchTo(key, option) {
  const current = state.view.key;
  const kept = (view) => Object.keys(current).filter((name) => view.key[name] === current[name]).length;
  const candidates = data.views.filter((view) => view.key[key] === option);
  state.view = candidates.reduce((best, view) => (kept(view) > kept(best) ? view : best));
  if (state.view.key.level !== current.level) state.chosen = null;
  show();
}

function show() {
  const { view } = state;
  document.title = view.title;
  for (const id of ["title", "subtitle", "notes"]) byId(id).textContent = view[id];
  for (const { key } of data.dimensions) byId(`choose-${key}`).value = view.key[key];
  if (atlas) {
    drawLegend(view);
    atlas.paint(view);
  }
  drawTable();
  choose(state.chosen);
}

function drawLegend(view) {
  const entries = view.shades.map(([label, colour]) => element("li", {}, swatch(colour), label));
  if (view.hatching) entries.push(element("li", {}, swatch("#fff", true), view.hatching));
  byId("legend").replaceChildren(element("strong", {}, view.legend), element("ul", {}, ...entries));
}

function choose(area) {
  state.chosen = area;
  byId("card").hidden = area == null;
  if (area != null) fillFigures(byId("card-figures"), state.view, area);
  for (const row of byId("rows").children) row.classList.toggle("chosen", row.area === area);
  atlas?.outline(area, "halo", "chosen");
  const address = addressOf(state.view, area);
  byId("address").href = `#${address}`;
  byId("several").textContent = "";
  if (address !== location.hash.slice(1)) location.replace(`#${address}`);
}

// What follows the "#": the area's code, and the choices that differ from the first map's.
function addressOf(view, area) {
  const choices = Object.entries(view.key).filter(([key, option]) => option !== data.views[0].key[key]);
  const place = area == null ? [] : [["area", data.levels[view.key.level].codes[area]]];
  return String(new URLSearchParams([...place, ...choices]));
}

function followAddress() {
  const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const wanted = { ...data.views[0].key, ...asked };
  state.view = data.views.find(({ key }) => Object.keys(key).every((name) => key[name] === wanted[name])) ?? data.views[0];
  // Levels may share codes, so an area is looked for only in the level that was asked for.
  const area = state.view.key.level === wanted.level ? data.levels[wanted.level].codes.indexOf(asked.area) : -1;
  state.chosen = area < 0 ? null : area;
  show();
  if (area >= 0) visit(area);
}

function reveal(area) {
  choose(area);
  byId("card").scrollIntoView({ block: "nearest" });
}

function visit(area) {
  atlas?.goTo(area);
  byId("stage")?.scrollIntoView({ block: "nearest" });
  reveal(area);
}

function listedAreas() {
  const level = data.levels[state.view.key.level];
  level.words ??= level.names.map((name, area) => folded(`${name} ${level.within?.[area] ?? ""} ${level.codes[area]}`));
  const wanted = folded(byId("search").value).split(" ");
  const areas = [...level.words.keys()].filter((area) => wanted.every((word) => level.words[area].includes(word)));
  const typed = byId("search").value;
  const distances = new Map(areas.map((area) => [area, typed && nameDistance(level.names[area], typed)]));
  const nearer = (one, other) => distances.get(one) - distances.get(other);
  const direction = state.descending ? -1 : 1;
  if (state.sort === "name") {
    return areas.sort((one, other) => nearer(one, other) || direction * collator.compare(level.names[one], level.names[other]));
  }
  const key = (area) => direction * (figure(state.view, state.sort === "value" ? state.figure : state.sort, area) ?? direction * Number.MAX_VALUE);
  return areas.sort((one, other) => nearer(one, other) || Math.sign(key(one) - key(other)));
}

function drawTable() {
  const { view } = state;
  const level = data.levels[view.key.level];
  const prefix = view.key.show === "change" ? "value_" : "";
  const ranged = `${prefix}lower` in view.columns && (prefix || view.columns.value === view.columns.estimate);
  // Alone beside an area's name, a chance would be read as its estimate.
  const { chance } = view.valueFormat;
  const first = view.byNumber
    ? ["affected", texts.affected, data.whole]
    : chance
      ? ["estimate", texts.estimate, view.estimateFormat]
      : ["value", view.valueName, view.valueFormat];
  state.figure = first[0];
  const areas = listedAreas();
  level.counts ??= level.names.map(folded).reduce((seen, name) => seen.set(name, (seen.get(name) ?? 0) + 1), new Map());
  const rows = areas.slice(0, state.rows).map((area) => {
    const number = (...content) => element("td", { className: "number" }, ...content);
    const colour = view.shades[figure(view, "shade", area)][1];
    const [grade, quality] = data.qualities[figure(view, "quality", area)] ?? [];
    // The table marks unreliable estimates even where the map is too dense for hatching.
    const hatched = figure(view, "hatched", area) || (view.key.show === "estimate" && grade === "unreliable");
    const namesake = level.counts.get(folded(level.names[area])) > 1;
    const place = [level.within?.[area], namesake && level.codes[area]].filter(Boolean).join(" · ");
    const within = place ? element("small", {}, ` ${place}`) : null;
    const mark = swatch(colour, hatched);
    return element(
      "tr",
      { area, title: quality ?? "", className: area === state.chosen ? "chosen" : "", onclick: () => visit(area) },
      number(formatNumber(figure(view, "rank", area), data.whole)),
      element("td", {}, element("button", { type: "button" }, level.names[area], within)),
      number(formatNumber(figure(view, first[0], area), first[2]), chance ? null : mark),
      chance ? number(formatNumber(figure(view, "value", area), view.valueFormat), mark) : null,
      ranged ? number(interval(view, area, prefix) ?? "–") : null,
    );
  });
  byId("rows").replaceChildren(...rows);
  byId("no-match").textContent = areas.length ? "" : texts.noMatch;
  byId("more").hidden = areas.length <= state.rows;
  const [, , value, range] = byId("headings").children;
  value.firstChild.textContent = first[1];
  range.textContent = chance ? view.valueName : texts.interval;
  range.hidden = !ranged && !chance;
  for (const heading of byId("headings").children) {
    if (heading.key === state.sort) heading.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
    else heading.removeAttribute("aria-sort");
  }
}

function sortBy(key) {
  Object.assign(state, { sort: key, descending: state.sort === key ? !state.descending : key === "value" });
  drawTable();
}

for (const { key, label, options } of data.dimensions) {
  const id = `choose-${key}`;
  const onchange = (event) => switchTo(key, event.target.value);
  const select = element("select", { id, onchange }, ...options.map(([value, text]) => new Option(text, value)));
  byId("choices").append(element("div", {}, element("label", { htmlFor: id }, label), select));
}
byId("headings").append(
  ...[["rank", texts.rank], ["name", texts.area], ["value", texts.estimate]].map(([key, label]) =>
    element(
      "th",
      { key, className: key === "name" ? "" : "number" },
      element("button", { type: "button", onclick: () => sortBy(key) }, label),
    ),
  ),
  element("th", { className: "number" }, texts.interval),
);
byId("rows").onpointerover = (event) => atlas?.point(event.target.closest("tr")?.area);
byId("rows").onpointerleave = () => atlas?.point(null);
byId("search").oninput = () => {
  state.rows = ROWS_AT_A_TIME;
  byId("several").textContent = "";
  drawTable();
  byId("list").scrollTop = 0;
};
// Enter opens an area only if no other could be meant.
byId("search").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  const { names, codes } = data.levels[state.view.key.level];
  const [areas, typed] = [listedAreas(), folded(event.target.value)];
  const exact = areas.filter((area) => [names[area], codes[area]].map(folded).includes(typed));
  const meant = exact.length ? exact : areas;
  if (meant.length === 1) return visit(meant[0]);
  choose(null);
  byId("several").textContent = meant.length ? texts.several : "";
};
byId("more").onclick = () => {
  state.rows += 5 * ROWS_AT_A_TIME;
  drawTable();
};
byId("close").onclick = () => choose(null);
byId("download").onclick = () => {
  const href = URL.createObjectURL(new Blob([csvOf(state.view)], { type: "text/csv;charset=utf-8" }));
  element("a", { href, download: `${state.view.key.indicator.replace(/[^\w-]/g, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
};
addEventListener("hashchange", () => location.hash.slice(1) === addressOf(state.view, state.chosen) || followAddress());
followAddress();
