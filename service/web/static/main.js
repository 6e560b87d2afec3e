// Ties the parts of the workbench together.

import { setUpCalibrations } from "./calibrations.js";
import { byId } from "./dom.js";
import { setUpImport } from "./import.js";
import { setUpKey } from "./key.js";
import { setUpScenarios } from "./scenarios.js";
import { setUpSource, useCalibration, useImport } from "./source.js";
import { setUpStress } from "./stress.js";
import { openTabName, setUpTabs } from "./tabs.js";

setUpSource();

const views = {
  stress: setUpStress(),
  scenarios: setUpScenarios(),
  calibrations: setUpCalibrations((ref) => {
    useCalibration(ref);
    openTab("stress");
  }),
};

// Only the open view is computed. The others are when they open.
const refresh = () => views[openTabName()].refresh();
byId("controls").addEventListener("input", refresh);

setUpKey(() => openTab(openTabName()));

setUpImport((name, answer) => {
  useImport(name, answer);
  if (openTabName() === "calibrations") openTab("stress");
  else refresh();
});

const openTab = setUpTabs((name) => {
  byId("controls").hidden = name === "calibrations";
  byId("severity-controls").hidden = name !== "stress";
  refresh();
});
