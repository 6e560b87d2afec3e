// The tabs. The address's fragment names the open one, so that reloading keeps it.

import { byId } from "./dom.js";

const tabs = [...document.querySelectorAll("[role=tab]")];
const names = tabs.map((tab) => tab.getAttribute("aria-controls"));
const MOVES = { ArrowLeft: -1, ArrowRight: 1 };

export function openTabName() {
  const name = location.hash.slice(1);
  return names.includes(name) ? name : names[0];
}

/** Calls `onOpen(name)` now and at each change. Returns a function that opens a tab by name. */
export function setUpTabs(onOpen) {
  function show() {
    for (const [index, tab] of tabs.entries()) {
      const isOpen = names[index] === openTabName();
      tab.setAttribute("aria-selected", isOpen);
      tab.tabIndex = isOpen ? 0 : -1;
      byId(names[index]).hidden = !isOpen;
    }
    onOpen(openTabName());
  }

  function open(name) {
    history.replaceState(null, "", `#${name}`);
    tabs[names.indexOf(name)].focus();
    show();
  }

  for (const [index, tab] of tabs.entries()) {
    tab.addEventListener("click", () => open(names[index]));
    tab.addEventListener("keydown", ({ key }) => {
      if (key in MOVES) open(names.at((index + MOVES[key]) % names.length));
    });
  }
  addEventListener("hashchange", show);
  show();
  return open;
}
