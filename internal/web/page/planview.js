import { byId, fill, html, notice } from "./dom.js";
import { formatCount } from "./format.js";

/** @import {Child} from "./dom.js" */
/** @import {Report, Step} from "./query.js" */
/** @import {Progress} from "./uws.js" */

/** @type {(title: string, ...content: Child[]) => void} */
function show(title, ...content) {
  byId("plan-title").textContent = title;
  fill(byId("plan-body"), ...content);
}

/** @type {(headings: string[], lines: Child[][]) => HTMLElement} */
function listing(headings, lines) {
  const head = html("tr", {}, ...headings.map((text) => html("th", { scope: "col" }, text)));
  const body = lines.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  return html("table", { className: "steps" }, html("thead", {}, head), html("tbody", {}, ...body));
}

/** @type {(name: string, note: string) => HTMLElement} */
const named = (name, note) => html("div", {}, html("b", {}, name), " ", html("small", {}, note));

/** @type {Record<string, string>} */
const SCOPES = { region: "in the region", survivors: "near survivors" };
/** @type {Record<string, string>} */
const ROLES = { optional: "optional", without: "absent" };

/** @type {(step: Step) => HTMLElement} */
function nameOf({ catalog, role, scope, strategy }) {
  const how = strategy === "skipped" ? strategy : (SCOPES[scope] ?? strategy);
  return named(catalog, [ROLES[role], how].filter(Boolean).join(", "));
}

/** @type {(count: number | null | undefined) => string} */
const countOrDash = (count) => (typeof count === "number" ? formatCount(count) : "–");

/**
 * Neither 0% nor 100% is reached by rounding.
 * @type {(share: number | undefined) => string}
 */
function percentOrDash(share) {
  if (share === undefined || Number.isNaN(share)) return "–";
  return `${share > 0 ? Math.max(1, Math.floor(100 * share)) : 0}%`;
}

/** @type {(text: string) => void} */
export const showNoPlan = (text) => show("Plan", html("p", { className: "muted" }, text));

/** @type {(message: string) => void} */
export const showPlanError = (message) => show("Plan", notice("error", "No plan:", message));

/** @param {Report} plan */
export function showPlan({ steps, warnings = [] }) {
  const lines = (steps ?? []).map((step) => [
    nameOf(step),
    countOrDash(step.estimated_rows),
    percentOrDash(step.cached_share),
  ]);
  const notices = warnings.map((warning) => notice("warning", "Warning:", warning));
  show("Plan", listing(["In this order", "Est. rows", "Cached"], lines), ...notices);
}

/** @param {Report} report */
export function showOutcome({ steps }) {
  const lines = (steps ?? []).map((step) => {
    const { cache_hits: hits = 0, cache_misses: misses = 0 } = step;
    return [
      nameOf(step),
      countOrDash(step.rows_read),
      countOrDash(step.tuples_out),
      percentOrDash(hits / (hits + misses)),
    ];
  });
  show("Steps run", listing(["In this order", "Read", "Kept", "Cached"], lines));
}

/**
 * Each catalog has a line for its latest stage, such as "reading gaia". The other stages follow.
 * @type {(catalogs: string[], progress: Progress[]) => void}
 */
export function showProgress(catalogs, progress) {
  /** @type {(name: string, note: string, stage?: Progress) => Child[]} */
  const line = (name, note, stage) => {
    const bar = html("progress", { ariaLabel: name, max: 1 });
    if (stage?.total) bar.value = stage.done / stage.total;
    else if (!stage || stage !== progress.at(-1)) bar.value = stage ? 1 : 0;
    return [named(name, note), bar, stage?.done ? formatCount(stage.done) : ""];
  };
  /** @type {(stage: Progress, catalog: string) => boolean} */
  const concerns = ({ stage }, catalog) => stage.endsWith(` ${catalog}`);
  const ofCatalogs = catalogs.map((catalog) => {
    const stage = progress.findLast((candidate) => concerns(candidate, catalog));
    return line(catalog, stage?.stage.slice(0, -catalog.length) ?? "waiting", stage);
  });
  const others = progress.filter((stage) => !catalogs.some((catalog) => concerns(stage, catalog)));
  const current = others.filter((stage) => stage.total > 0 || stage === progress.at(-1));
  show(
    "Progress",
    listing(["Stage", "", "Done"], [...ofCatalogs, ...current.map((stage) => line(stage.stage, "", stage))]),
  );
}
