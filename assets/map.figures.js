// The figures of the Map step as text, and its tooltip.
// Names reach the page only as text nodes, so none can be taken for markup.
(() => {
  const { element } = window.saemapMap;
  const GRADES = ["reliable", "caution", "unreliable"];
  const namesakes = new WeakMap();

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

  // What tells an area from its namesakes: its parent, or failing that its code.
  function whereabouts(view, place) {
    const { names, parents, codes } = view;
    const key = (i) => `${names[i]}\n${parents?.[i]}`;
    if (!namesakes.has(view)) {
      const counts = new Map();
      for (const i of names.keys()) counts.set(key(i), (counts.get(key(i)) ?? 0) + 1);
      namesakes.set(view, counts);
    }
    const code = namesakes.get(view).get(key(place)) > 1 ? codes[place] : "";
    return `${parents?.[place] ?? ""} ${code}`.trim();
  }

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
      element("strong", "", view.names[place], " ", element("span", "hint", whereabouts(view, place))),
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

  Object.assign(window.saemapMap, { write, span, whereabouts, tooltip });
})();
