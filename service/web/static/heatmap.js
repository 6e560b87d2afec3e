// A matrix as a coloured table.

import { html } from "./dom.js";
import { fixedPercent, narrowPercent } from "./format.js";

const MOST_WIDE_COLUMNS = 13;
const LETTERS_ACROSS = 90;
const DECADES = 4;
const [BLUE, SLATE, RED] = ["43 123 196", "96 112 132", "226 96 40"];
const MOST_OPAQUE = 0.8;

/** From 0 to 1, on a log scale: probabilities run over several orders of magnitude. */
const depthOf = (size) => Math.max(0, 1 + Math.log10(size) / DECADES) ** 2;

function shaded(element, size, colour) {
  // The diagonal is always large, and would drown the moves.
  const opacity = 0.03 + depthOf(size) * (colour === SLATE ? MOST_OPAQUE / 3 : MOST_OPAQUE);
  element.style.background = `rgb(${colour} / ${opacity})`;
  return element;
}

/** Leaves room for a sign. */
const shortened = (size, digits) =>
  digits.startsWith("0") ? digits.slice(1) : (100 * size).toFixed(size < 0.0995 ? 1 : 0);

function cell(value, colour, { isChange, isNarrow }) {
  const size = Math.abs(value);
  // A change of less than this is the arithmetic's rounding.
  if (size <= (isChange ? 1e-14 : 0)) return html("td", { class: "zero" }, "0");
  const digits = isNarrow ? narrowPercent(size) : fixedPercent(size, 2);
  const isTiny = digits.startsWith("<");
  const sign = isChange && !isTiny ? (value < 0 ? "−" : "+") : "";
  const text = sign && isNarrow ? sign + shortened(size, digits) : sign + digits;
  return shaded(html("td", isTiny ? { class: "tiny" } : {}, text), size, colour);
}

/** `values` are fractions, [from][to]; with `isChange`, differences of them. */
export function heatMap(name, { grades, default_grade }, values, { isChange = false } = {}) {
  const isNarrow = grades.length > MOST_WIDE_COLUMNS;
  const width = isNarrow ? "narrow" : "wide";
  const isUpright = grades.some((grade) => grade.length * grades.length > LETTERS_ACROSS);
  const label = (grade, scope) => html("th", { scope, title: grade }, html("span", {}, grade));
  const last = grades.indexOf(default_grade);
  const colourOf = (value, from, to) => {
    if (isChange) return value > 0 ? RED : BLUE;
    return to === from || to > last ? SLATE : to > from ? RED : BLUE;
  };
  const rows = values.map((row, from) => {
    const cells = row.map((value, to) =>
      cell(value, colourOf(value, from, to), { isChange, isNarrow }),
    );
    cells[last].classList.add("default");
    return html("tr", {}, label(grades[from], "row"), cells);
  });
  const map = html(
    "table",
    { class: `heat ${width} ${isUpright ? "upright" : ""}`, "aria-label": name },
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        html("td"),
        grades.map((grade) => label(grade, "col")),
      ),
    ),
    html("tbody", {}, rows),
  );
  map.style.setProperty("--columns", grades.length);
  map.style.setProperty("--letters", Math.max(...grades.map((grade) => grade.length)));
  return map;
}

export function legend(isChange) {
  const meanings = isChange
    ? { "less likely": BLUE, "more likely": RED }
    : { upgrade: BLUE, stay: SLATE, downgrade: RED };
  return Object.entries(meanings).map(([text, colour]) =>
    shaded(html("span", {}, text), 0.1, colour),
  );
}
