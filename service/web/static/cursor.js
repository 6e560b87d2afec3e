// One cell, marked in several heat maps at once, and moved by the pointer or the arrow keys.

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** Calls `onCell(from, to)` for the marked cell. Returns a function to call after each drawing. */
export function followCursor(frames, onCell) {
  let place = null;

  function mark() {
    const bodies = frames.map((frame) => frame.querySelector("tbody"));
    if (!place || !bodies[0]) return;
    place = place.map((index) => Math.max(0, Math.min(index, bodies[0].rows.length - 1)));
    const [from, to] = place;
    for (const body of bodies) {
      body.querySelector(".marked")?.classList.remove("marked");
      body.rows[from].cells[to + 1].classList.add("marked");
    }
    onCell(from, to);
  }

  function moveTo(from, to) {
    place = [from, to];
    mark();
  }

  for (const frame of frames) {
    frame.tabIndex = 0;
    frame.addEventListener("focus", () => place || moveTo(0, 0));
    frame.addEventListener("pointerover", ({ target }) => {
      if (target.matches("tbody td"))
        moveTo(target.parentElement.sectionRowIndex, target.cellIndex - 1);
    });
    frame.addEventListener("keydown", (event) => {
      if (!(event.key in MOVES)) return;
      event.preventDefault();
      const [down, right] = MOVES[event.key];
      moveTo(place[0] + down, place[1] + right);
      frame.querySelector(".marked").scrollIntoView({ block: "nearest", inline: "nearest" });
    });
  }
  return mark;
}
