import { postForm, request } from "./api.js";
import { guessPositions, positionsOfStep } from "./positions.js";
import { amended, isADQL, isHeavy, routesOf } from "./query.js";
import { readRows } from "./rows.js";

/** @import {Placed} from "./positions.js" */
/** @import {Query, Report, Step} from "./query.js" */
/** @import {Rows} from "./rows.js" */
/**
 * @typedef {object} Result What the page holds of a finished job.
 * @property {string} address The path of its stored result.
 * @property {Query} query
 * @property {Report} report
 * @property {Step[]} steps
 * @property {Rows} rows The first of them.
 * @property {boolean} isMatch
 * @property {boolean} isWhole Set unless rows were left out, by the job or by the page.
 */

const MOST_ROWS = 200_000;
const MOST_CELLS = 4_000_000;

/** @type {(job: string, query: Query, signal: AbortSignal) => Promise<Result>} */
export async function loadResult(job, query, signal) {
  const address = `${job}/results/result`;
  /** @type {(count: number) => Promise<Rows>} */
  const first = async (count) => readRows(await request(`${address}?format=json&maxrec=${count}`, { signal }));
  /** @type {[Report, Rows]} */
  const [report, header] = await Promise.all([request(`${job}/report`, { signal }).then((r) => r.json()), first(0)]);
  const rows = await first(Math.min(MOST_ROWS, Math.floor(MOST_CELLS / header.metadata.length)));
  signal.throwIfAborted();
  const isMatch = !isADQL(query) && (query.parameters.get("command") ?? "match") === "match";
  const steps = report.steps ?? [];
  if (isMatch && steps.length === 1 && !steps[0].ra && !isHeavy(query)) await findPositions(steps[0], query, signal);
  return { address, query, report, steps, rows, isMatch, isWhole: !rows.overflow };
}

/**
 * Without a region, the gateway reads one catalog without looking for its positions. The plan for a speck of sky
 * tells them, and their frame.
 * @type {(step: Step, query: Query, signal: AbortSignal) => Promise<void>}
 */
async function findPositions(step, query, signal) {
  const parameters = amended(query.parameters, { region: "CIRCLE 0 0 1arcsec" });
  try {
    const [{ ra, dec }] = (await explain({ ...query, parameters }, signal)).steps ?? [];
    Object.assign(step, { ra, dec });
  } catch {
    signal.throwIfAborted(); // otherwise the table has no positions, and its rows are still worth showing
  }
}

/** @type {(query: Query, signal: AbortSignal) => Promise<Report>} */
export async function explain(query, signal) {
  const parameters = amended(query.parameters, { explain: "true" });
  return (await postForm(routesOf(query).sync, parameters, { files: query.files, signal })).json();
}

/**
 * A match is plotted at its primary's positions or, if the result lacks those, at the first counterpart's that it has.
 * @type {(result: Result) => Placed | null}
 */
export function positionsOf({ rows, query, report, steps, isMatch }) {
  if (!isMatch) return guessPositions(rows);
  const catalogs = report.catalogs ?? [];
  for (const catalog of catalogs) {
    const step = steps.find((candidate) => candidate.catalog === catalog);
    const placed = step && positionsOfStep(rows, step, catalogs.length > 1 ? `${catalog}_` : "");
    if (placed) return placed;
  }
  const isSet = ["ra", "dec", "frame"].some((key) => query.parameters.has(`${catalogs[0]}.${key}`));
  return catalogs.length === 1 && !steps[0]?.ra && !isSet ? guessPositions(rows) : null;
}
