// Reads numbers from text boxes. A browser's own number box would turn "1,5" into 15.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const DECIMAL_COMMA = /^[+\-−]?\d+,\d+,?$/;

/** A fault in one box, found before any request is sent. */
export class FieldError extends Error {
  constructor(input, fault) {
    const name = input.getAttribute("aria-label") ?? input.labels[0].textContent.trim();
    super(`${name}: ${fault}`);
    this.input = input;
  }
}

// A rule is a test, what it wants in words, and optionally the number to send.
export const ANY = { allows: () => true, wants: "a number" };
export const COUNT = {
  allows: (x) => Number.isInteger(x) && x >= 1,
  wants: "a whole number from 1",
};
export const PERCENTILE = {
  allows: (x) => x > 0 && x < 100,
  wants: "a percentile above 0 and below 100, such as 99.5",
  sent: (x) => Number((x / 100).toPrecision(15)),
};

/** The number that a text spells, or else NaN. */
export function parse(text) {
  const plain = text.trim().replace("−", "-");
  return NUMBER.test(plain) ? Number(plain) : NaN;
}

function checked(text, input, { allows, wants, sent = (x) => x }) {
  const value = parse(text);
  if (Number.isFinite(value) && allows(value)) return sent(value);
  const found = text.trim() ? `, not “${text.trim()}”` : "";
  const hint = text.includes(",") ? " Write decimals with a point." : "";
  throw new FieldError(input, `give ${wants}${found}.${hint}`);
}

export const numberIn = (input, rule = ANY) => checked(input.value, input, rule);

/** Numbers apart by spaces, tabs, semicolons or commas. "1,5" could be one or two, so is refused. */
export function numbersIn(input, rule = ANY) {
  return input.value
    .split(/[\s;]+/)
    .flatMap((word) => (DECIMAL_COMMA.test(word) ? [word] : word.split(",")))
    .filter(Boolean)
    .map((word) => checked(word, input, rule));
}

export function steps(first, last, step) {
  const length = Math.round((last - first) / step) + 1;
  return Array.from({ length }, (_, i) => Number((first + i * step).toFixed(6)));
}

/**
 * Ties a slider, which moves over `stops()`, to a box, which takes any value and is what counts.
 * Returns a function that brings the slider to the box.
 */
export function tie(slider, input, stops) {
  const follow = () => {
    const gaps = stops().map((stop) => Math.abs(stop - parse(input.value)));
    slider.max = gaps.length - 1;
    if (!gaps.some(Number.isNaN)) slider.value = gaps.indexOf(Math.min(...gaps));
    slider.setAttribute("aria-valuetext", input.value);
  };
  slider.addEventListener("input", () => {
    input.value = stops()[slider.value];
    follow();
  });
  input.addEventListener("input", follow);
  follow();
  return follow;
}
