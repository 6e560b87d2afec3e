// The stored calibrations and their versions.

import { WORKBOOK, ask } from "./api.js";
import { colourOf, lineChart } from "./chart.js";
import { badge, byId, html } from "./dom.js";
import { download } from "./exports.js";
import { describeModel, period, rounded } from "./format.js";
import { heatMap } from "./heatmap.js";
import { Result, describeProvenance } from "./result.js";
import { listStored } from "./source.js";

const MOST_LISTED_VALUES = 4;

const [list, filter] = ["calibration-list", "calibration-filter"].map(byId);
let versions = null;
let chosen = null;

/** `onUse(ref)` is called to stress with a calibration. */
export function setUpCalibrations(onUse) {
  const result = new Result(byId("calibration-result"), compute, draw);
  result.addAction("Stress with it", ({ ref }) => onUse(ref));
  result.addAction("Download report", ({ name, version, ref }) =>
    download(`${name}-v${version}-report.html`, `calibrations/${ref}/report`, {
      accept: "text/html",
    }),
  );
  result.addAction("Download workbook", ({ name, version, ref }) =>
    download(`${name}-v${version}.xlsx`, `calibrations/${ref}`, { accept: WORKBOOK }),
  );
  filter.addEventListener("input", drawList);
  list.addEventListener("input", ({ target }) => {
    chosen = target.value;
    result.refresh();
  });
  return {
    refresh() {
      versions = null;
      result.refresh();
    },
  };
}

async function compute() {
  if (!versions) {
    versions = (await listStored()).calibrations;
    chosen ??= versions[0]?.ref;
    drawList();
  }
  return chosen ? ask(`calibrations/${chosen}`) : null;
}

function drawList() {
  if (!versions) return;
  const wanted = filter.value.trim().toLowerCase();
  const byName = new Map();
  for (const item of versions) {
    if (!`${item.ref} ${item.method} ${item.status}`.toLowerCase().includes(wanted)) continue;
    byName.set(item.name, [...(byName.get(item.name) ?? []), versionChoice(item)]);
  }
  const groups = [...byName].map(([name, choices]) =>
    html("fieldset", {}, html("legend", {}, name), choices),
  );
  const none = versions.length
    ? "No calibration matches."
    : "No calibration is stored yet. POST one to /v1/calibrations: the API docs have examples.";
  list.replaceChildren(...(groups.length ? groups : [html("p", { class: "note" }, none)]));
}

function versionChoice({ ref, version, method, status, created_at }) {
  const radio = html("input", {
    type: "radio",
    name: "version",
    value: ref,
    "aria-label": `${ref}, ${status}`,
  });
  radio.checked = ref === chosen;
  const about = html("span", { class: "note" }, `${method} · ${created_at.slice(0, 10)}`);
  return html("label", { class: "inline" }, radio, `Version ${version}`, about, badge(status));
}

function draw(calibration) {
  const { ref, method, model, matrix, fit, status, description } = calibration;
  const facts = [
    ["method", method],
    ...eventsOf(calibration),
    ...factsOf({ rho: typeof model.rho === "object" ? model.rho : null, ...fit }),
  ];
  byId("calibration-detail").replaceChildren(
    html("p", {}, description),
    html(
      "dl",
      {},
      facts.map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", {}, text))),
    ),
    ...factorChart(fit),
    html("h2", {}, `Matrix over ${period(matrix.months ?? 12)}, %`),
    html(
      "div",
      { class: "scroll" },
      heatMap("The calibration’s matrix", calibration, matrix.values),
    ),
  );
  return {
    summary: [
      html("strong", {}, ref),
      badge(status),
      html("span", { class: "note" }, describeModel(model)),
    ],
    warnings: calibration.warnings,
    notes: ["The report has the whole fit.", describeProvenance(calibration.provenance)],
  };
}

function eventsOf(calibration) {
  return ["created", "approved", "retired"].flatMap((event) => {
    const [moment, actor] = [calibration[`${event}_at`], calibration[`${event}_by`]];
    return moment ? [[event, `${moment.slice(0, 16).replace("T", " ")} UTC by ${actor}`]] : [];
  });
}

/** The short values of a fit, as [name, text], under the API's names. */
function factsOf(fields, prefix = "") {
  const isPlain = (value) => value !== null && typeof value !== "object";
  const text = (value) =>
    typeof value === "number" && !Number.isInteger(value) ? rounded(value) : String(value);
  return Object.entries(fields).flatMap(([name, value]) => {
    if (value && typeof value === "object" && !Array.isArray(value)) {
      return prefix ? [] : factsOf(value, `${name}: `);
    }
    const values = [value].flat();
    const isShort = values.length && values.length <= MOST_LISTED_VALUES && values.every(isPlain);
    return isShort ? [[prefix + name, values.map(text).join(", ")]] : [];
  });
}

function factorChart({ periods, z }) {
  const isSeries =
    Array.isArray(z) && z.every((value) => value === null || typeof value === "number");
  if (!isSeries || periods?.length !== z.length) return [];
  const lines = [{ name: "z: negative is a bad period", style: colourOf(0), values: z }];
  return [
    html("h2", {}, "Systematic factor"),
    lineChart({ title: "z by period", labels: periods.map(String), lines, format: rounded }),
  ];
}
