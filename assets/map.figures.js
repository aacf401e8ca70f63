// The figures of the Map step as text, and its tooltip.
// Names reach the page only as text nodes, so none can be taken for markup.
(() => {
  const { element } = window.saemapMap;
  const GRADES = ["reliable", "caution", "unreliable"];
  const namesakes = new WeakMap();

  // What tells an area from its namesakes: its parent, or failing that its code.
  function qualifier(view, place) {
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

  const isOutside = ({ region }, place) => Boolean(region) && place >= 0 && region.of[place] !== region.key;

  function tooltip(view, panel, place) {
    const { texts, formats } = view;
    const at = (field) => panel[field]?.[place];
    const lines = [];
    if (view.show !== "estimate") lines.push([texts.value, formatNumber(at("value"), formats.value)]);
    if (view.show === "change") {
      lines.push([texts.interval, formatInterval(at("value_lower"), at("value_upper"), formats.value)]);
    } else if (view.show !== "difference") {
      lines.push([texts.estimate, formatNumber(at("estimate"), formats.estimate)]);
      lines.push([texts.interval, formatInterval(at("lower"), at("upper"), formats.estimate)]);
    }
    for (const field of ["rank", "affected", "budget"]) lines.push([texts[field], formatNumber(at(field), formats.whole)]);
    lines.push([texts.n, formatNumber(at("n"), formats.whole)]);
    lines.push([texts.population, formatNumber(at("population"), formats.whole)]);
    const known = lines.filter(([, text]) => text !== "–");
    const nodes = [
      element("strong", "", view.names[place], " ", element("span", "hint", qualifier(view, place))),
    ];
    nodes.push(element("div", "hint", isOutside(view, place) ? texts.elsewhere : view.classes.at(at("shade"))));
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

  Object.assign(window.saemapMap, { isOutside, qualifier, tooltip });
})();
