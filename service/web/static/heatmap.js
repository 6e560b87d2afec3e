// A matrix as a coloured table.

import { html } from "./dom.js";
import { fixedPercent, narrowPercent } from "./format.js";

const MOST_WIDE_COLUMNS = 13;
const MOST_PAIRED_COLUMNS = 24;
const LONGEST_LEVEL_LABEL = { wide: 6, narrow: 4 };
const DECADES = 4;
const [BLUE, RED] = [[24, 84, 148], [186, 66, 28]];
const DARKEST_UNDER_INK = 0.76;

/** From 0 to 1, on a log scale: probabilities run over several orders of magnitude. */
const depthOf = (size) => Math.max(0, 1 + Math.log10(size) / DECADES) ** 2;

function shaded(element, size, colour) {
  const depth = depthOf(size);
  element.style.background = `rgb(${colour} / ${0.03 + 0.97 * depth})`;
  if (depth > DARKEST_UNDER_INK) element.classList.add("deep");
  return element;
}

/** Leaves room for a sign. */
const shortened = (size, digits) =>
  digits.startsWith("0") ? digits.slice(1) : (100 * size).toFixed(size < 0.0995 ? 1 : 0);

function cell(value, { isChange, isNarrow }) {
  const size = Math.abs(value);
  // A change of less than this is the arithmetic's rounding.
  if (size <= (isChange ? 1e-14 : 0)) return html("td", { class: "zero" }, "0");
  const digits = isNarrow ? narrowPercent(size) : fixedPercent(size, 2);
  const isTiny = digits.startsWith("<");
  const sign = isChange && !isTiny ? (value < 0 ? "−" : "+") : "";
  const text = sign && isNarrow ? sign + shortened(size, digits) : sign + digits;
  const colour = isChange && value > 0 ? RED : BLUE;
  return shaded(html("td", isTiny ? { class: "tiny" } : {}, text), size, colour);
}

/** Whether two maps of these grades can be read side by side. */
export const fitsInPair = (grades) => grades.length <= MOST_PAIRED_COLUMNS;

/** `values` are fractions, [from][to]; with `isChange`, differences of them. */
export function heatMap(name, { grades, default_grade }, values, { isChange = false } = {}) {
  const isNarrow = grades.length > MOST_WIDE_COLUMNS;
  const width = isNarrow ? "narrow" : "wide";
  const isUpright = grades.some((grade) => grade.length > LONGEST_LEVEL_LABEL[width]);
  const label = (grade, scope) => html("th", { scope, title: grade }, html("span", {}, grade));
  const rows = values.map((row, from) => {
    const cells = row.map((value) => cell(value, { isChange, isNarrow }));
    cells[grades.indexOf(default_grade)].classList.add("default");
    return html("tr", {}, label(grades[from], "row"), cells);
  });
  const map = html(
    "table",
    { class: `heat ${width} ${isUpright ? "upright" : ""}`, "aria-label": name },
    html("thead", {}, html("tr", {}, html("td"), grades.map((grade) => label(grade, "col")))),
    html("tbody", {}, rows),
  );
  map.style.setProperty("--columns", grades.length);
  return map;
}

export function legend(isChange) {
  const swatch = (text, size, colour) => shaded(html("span", {}, text), size, colour);
  if (!isChange) return [0.01, 0.1, 1, 10, 100].map((x) => swatch(String(x), x / 100, BLUE));
  return [-10, -1, 1, 10].map((x) =>
    swatch(x < 0 ? `−${-x}` : `+${x}`, Math.abs(x) / 100, x < 0 ? BLUE : RED),
  );
}
