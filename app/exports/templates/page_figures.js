// Reads the page's figures and words them. Text only ever reaches the page as text nodes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const columns = JSON.parse(byId("columns").textContent);
const texts = data.texts;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child != null));
  return made;
}

function swatch(colour, hatched) {
  const made = element("span", { className: hatched ? "swatch hatched" : "swatch" });
  made.style.backgroundColor = colour;
  return made;
}

// A column is its count of decimals, then a whole number for each area.
function figure(view, name, area) {
  const column = columns[view.columns[name]];
  return column && column[area + 1] != null ? column[area + 1] / 10 ** column[0] : null;
}

function interval(view, area, prefix) {
  const format = prefix ? view.valueFormat : view.estimateFormat;
  const [lower, upper] = ["lower", "upper"].map((end) => figure(view, prefix + end, area));
  return lower == null || upper == null ? null : formatInterval(lower, upper, format);
}

// The label and text of each figure that an area has.
function details(view, area) {
  const shown = (name, format) => {
    const value = figure(view, name, area);
    return value == null ? null : formatNumber(value, format);
  };
  const own = view.key.show === "estimate" || view.columns.value === view.columns.estimate;
  const value = [view.valueName, shown("value", view.valueFormat)];
  const { chance } = view.valueFormat;
  return [
    chance ? [] : value,
    [texts.interval, interval(view, area, "value_")],
    [texts.estimate, own ? null : shown("estimate", view.estimateFormat)],
    [texts.interval, interval(view, area, "")],
    [texts.probability, shown("probability", data.chance)],
    chance ? value : [],
    [texts.affected, shown("affected", data.whole)],
    [texts.budget, shown("budget", data.whole)],
    [texts.cv, view.key.show === "cv" ? null : shown("cv", data.percent)],
    [texts.quality, data.qualities[figure(view, "quality", area)]?.[1]],
    [texts.rank, shown("rank", data.whole)],
    [texts.n, shown("n", data.whole)],
    [texts.population, shown("population", data.whole)],
  ].filter(([, text]) => text != null);
}

function fillFigures(box, view, area) {
  const level = data.levels[view.key.level];
  const shade = figure(view, "shade", area);
  const code = level.codes[area] !== level.names[area] && level.codes[area];
  const place = [level.within?.[area], code, shade >= view.classes && view.shades[shade][0]];
  const pairs = details(view, area).flatMap(([label, text]) => [
    element("dt", {}, label),
    element("dd", {}, text),
  ]);
  box.replaceChildren(
    element("strong", {}, level.names[area]),
    element("p", { className: "quiet" }, place.filter(Boolean).join(" · ")),
    element("dl", {}, ...pairs),
  );
}

// Where the decimal mark is a comma, spreadsheets expect semicolons between cells.
function csvOf(view) {
  const level = data.levels[view.key.level];
  const { decimal } = data.whole;
  const text = (cell) => {
    const runs = /^(\s*[=+\-@]|[\t\r])/.test(cell) && !/^-?\d+(\.\d+)?$/.test(cell);
    const safe = runs ? `'${cell}` : cell;
    return /[",;\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  const number = (name, area) =>
    figure(view, name, area)?.toFixed(columns[view.columns[name]][0]).replace(".", decimal) ?? "";
  const keys = ["indicator", "period", "group"].filter((key) => view.key[key]);
  const own = view.key.show === "estimate" ? [] : ["value"];
  const numbers = [...own, "estimate", "lower", "upper", "probability", "cv", "n", "population", "rank", "affected", "budget"].filter(
    (name) => name in view.columns,
  );
  const run = data.run ? [text(data.run)] : [];
  const rows = level.codes.map((code, area) => [
    ...[code, level.names[area], view.key.panel, ...keys.map((key) => view.key[key])].map(text),
    ...numbers.map((name) => number(name, area)),
    data.qualities[figure(view, "quality", area)]?.[0] ?? "",
    ...run,
  ]);
  const lines = [["area", "name", "method", ...keys, ...numbers, "quality", ...run.map(() => "run")], ...rows];
  return `\ufeff${lines.map((cells) => cells.join(decimal === "," ? ";" : ",")).join("\r\n")}\r\n`;
}
