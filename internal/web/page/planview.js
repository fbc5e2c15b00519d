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

/**
 * The columns that the gateway may have chosen by itself, for the user to check.
 * @type {(step: Step) => string}
 */
function takenFrom({ ra, dec, pmra, pmdec, epoch }) {
  return [ra && `at ${ra}, ${dec}`, epoch && `epoch ${epoch}`, pmra && `motion ${pmra}, ${pmdec}`]
    .filter(Boolean)
    .join("; ");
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
    html("div", {}, nameOf(step), html("small", { className: "taken" }, takenFrom(step))),
    countOrDash(step.estimated_rows),
    percentOrDash(step.cached_share),
  ]);
  const notices = warnings.map((warning) => notice("warning", "Warning:", warning));
  const hint =
    "Estimates are for the whole region. A later catalog is read only near the rows that are still in the match.";
  const isChained = steps?.some((step) => step.scope === "survivors");
  show(
    "Plan",
    listing(["In this order", "Est. rows", "Cached"], lines),
    ...notices,
    isChained && html("p", { className: "hint" }, hint),
  );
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
 * Each catalog has a line, from its stages such as "reading gaia". The other stages follow.
 * @type {(catalogs: string[], progress: Progress[]) => void}
 */
export function showProgress(catalogs, progress) {
  /** @type {(name: string, note: string, share: number, done: number) => Child[]} */
  const line = (name, note, share, done) => {
    const bar = html("progress", { ariaLabel: name });
    if (Number.isFinite(share)) bar.value = share;
    return [named(name, note), bar, done ? formatCount(done) : ""];
  };
  /** @type {(stage: Progress) => number} */
  const shareOf = ({ done, total }) => (done && total ? done / total : Number.NaN);
  /** @type {(stage: Progress, catalog: string) => boolean} */
  const concerns = ({ stage }, catalog) => stage.endsWith(` ${catalog}`);
  // Stages are listed as they begin. Only stripes return to a catalog that was left.
  const isStriped = progress.some(({ stage }) => stage.includes("stripes"));
  const ofCatalogs = catalogs.map((catalog) => {
    const own = progress.filter((stage) => concerns(stage, catalog));
    const [latest, rows] = [own.at(-1), Math.max(0, ...own.map(({ done }) => done))];
    if (!latest) return isStriped ? line(catalog, "in stripes", Number.NaN, 0) : line(catalog, "waiting", 0, 0);
    if (latest !== progress.at(-1) && !isStriped) return line(catalog, "read", 1, rows);
    return line(catalog, latest.stage.slice(0, -catalog.length), shareOf(latest), rows);
  });
  const others = progress
    .filter((stage) => !catalogs.some((catalog) => concerns(stage, catalog)))
    .filter((stage) => stage.total > 0 || stage === progress.at(-1))
    .map((stage) => line(stage.stage, "", shareOf(stage), stage.done));
  show("Progress", listing(["Stage", "", "Done"], [...ofCatalogs, ...others]));
}
