"use strict";
// Formats numbers as NumberFormat in app/maps/formats.py does; `format` is its to_dict().
// The dashboard loads this file, and the shared page has it inlined.

function formatNumber(value, format, suffix = format.suffix) {
  if (value == null) return "–";
  const digits = Math.abs(value * format.scale).toFixed(format.decimals);
  if (format.chance && !(digits > 0 && digits < 100)) return digits > 0 ? ">99%" : "<1%";
  const [whole, fraction] = digits.split(".");
  const sign = Number(digits) === 0 ? "" : value < 0 ? "−" : format.signed ? "+" : "";
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, format.thousands);
  return sign + grouped + (fraction ? format.decimal + fraction : "") + suffix;
}

function formatInterval(lower, upper, format) {
  if (lower == null || upper == null) return "–";
  const pattern = lower < 0 ? format.negativeSpan : format.span;
  return pattern.replace("{lower}", formatNumber(lower, format, "")).replace("{upper}", formatNumber(upper, format));
}

// A name as searches compare it: without accents, case, apostrophes of any shape or other marks.
function folded(text) {
  const bare = text.normalize("NFD").replace(/[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670'`´‘’ʼʻ′]/g, "");
  return bare.toLowerCase().replace(/[\s,.·‐–-]+/g, " ").trim();
}

// 0 for the very name that was typed, 1 for one that begins so, and 2 for any other.
function nameDistance(name, typed) {
  const [found, sought] = [folded(name), folded(typed)];
  return found === sought ? 0 : found.startsWith(sought) ? 1 : 2;
}
