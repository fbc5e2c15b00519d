// The pairs that a match would have by chance alone. docs/web.md gives the reasoning.

import { postForm } from "./api.js";
import { formatCount } from "./format.js";
import { positionColumn, positionsOfStep } from "./positions.js";
import { amended, listOf } from "./query.js";
import { readRows } from "./rows.js";
import { ARCSECOND, capArea, toDegrees } from "./sphere.js";

/** @import {Query, Step} from "./query.js" */
/** @import {Rows} from "./rows.js" */
/** @import {Vector} from "./sphere.js" */
/**
 * @typedef {object} Background The unrelated rows of one catalog.
 * @property {number} sources The primary rows that would be in the result if this catalog had a row near them.
 * @property {number[]} counts The catalog's rows in a ring around each of a sample of those.
 * @property {number} innerArcsec
 * @property {number} outerArcsec
 */

const MOST_SOURCES = 500_000;
const MOST_SAMPLED = 2000;
const MOST_PAIRS = 200_000;

/** @type {(arcsec: number) => number} */
const areaWithin = (arcsec) => capArea(arcsec * ARCSECOND);

/** @type {(query: Query, steps: Step[], catalog: string, radiusArcsec: number, signal: AbortSignal) => Promise<Background>} */
export async function measureBackground(query, steps, catalog, radiusArcsec, signal) {
  // The ring lies beyond any true counterpart, and near enough to have the density at its centre.
  const innerArcsec = Math.max(10, 2 * radiusArcsec);
  const outerArcsec = 3 * innerArcsec;
  if (outerArcsec > 180 * 3600) throw new Error("the radius is too wide");
  const sources = await eligibleSources(query, steps, catalog, signal);
  const own = `${catalog}_rings`;
  const control = amended(settingsOf(query, [catalog]), {
    catalogs: `${own},${catalog}`,
    find: "all",
    [`${own}.columns`]: "n",
    [`${catalog}.radius`]: `${outerArcsec}arcsec`,
    ...narrowed(steps, [catalog]),
  });
  for (let size = Math.min(sources.length, MOST_SAMPLED); size > 0; size = Math.floor(size / 10)) {
    const counts = new Array(size).fill(0);
    const lines = counts.map((_, n) => [n, ...toDegrees(sources[Math.floor((n * sources.length) / size)])].join());
    const files = filesOf(query, [catalog]).set(own, new File([`n,ra,dec\n${lines.join("\n")}\n`], "rings.csv"));
    const pairs = await match(control, files, MOST_PAIRS, signal);
    if (pairs.overflow) continue;
    for (const row of pairs.data) if (Number(row.at(-1)) > innerArcsec) counts[Number(row[0])]++;
    return { sources: sources.length, counts, innerArcsec, outerArcsec };
  }
  throw new Error(sources.length ? `${catalog} is too crowded at this radius` : "no row has a position");
}

/**
 * Repeats the match without a catalog, and returns the positions of the primary rows that it keeps.
 * @type {(query: Query, steps: Step[], catalog: string, signal: AbortSignal) => Promise<Vector[]>}
 */
async function eligibleSources(query, steps, catalog, signal) {
  const given = query.parameters;
  const leftOut = [catalog, ...listOf(given, "optional")];
  const kept = listOf(given, "catalogs").filter((name) => !leftOut.includes(name));
  const parameters = amended(settingsOf(query, kept), { catalogs: kept.join(), ...narrowed(steps, kept) });
  for (const name of kept.length > 1 ? ["region", "radius", "without", "sigma", "probabilities", "find"] : ["region"]) {
    for (const value of given.getAll(name))
      parameters.append(name, name === "find" && value === "all" ? "best" : value);
  }
  const rows = await match(parameters, filesOf(query, kept), MOST_SOURCES, signal);
  if (rows.overflow) throw new Error(`over ${formatCount(rows.data.length)} rows of ${kept[0]} take part`);
  const primary = steps.find((step) => step.catalog === kept[0]);
  const placed = primary && positionsOfStep(rows, primary, kept.length > 1 ? `${kept[0]}_` : "");
  if (!placed) throw new Error(`the page cannot read the positions of ${kept[0]}`);
  return placed.positions.filter((p) => p !== null);
}

/** @type {(parameters: URLSearchParams, files: Map<string, File>, most: number, signal: AbortSignal) => Promise<Rows>} */
async function match(parameters, files, most, signal) {
  const all = amended(parameters, { format: "json", maxrec: String(most) });
  return readRows(await postForm("match", all, { files, signal }));
}

/** @type {(query: Query, catalogs: string[]) => URLSearchParams} */
const settingsOf = (query, catalogs) =>
  new URLSearchParams([...query.parameters].filter(([name]) => catalogs.some((own) => name.startsWith(`${own}.`))));

/** @type {(query: Query, catalogs: string[]) => Map<string, File>} */
const filesOf = (query, catalogs) => new Map([...query.files].filter(([name]) => catalogs.includes(name)));

/**
 * The settings that leave catalogs only their position columns, where those are plain.
 * @type {(steps: Step[], catalogs: string[]) => Record<string, string>}
 */
function narrowed(steps, catalogs) {
  const lists = steps
    .filter((step) => catalogs.includes(step.catalog))
    .map((step) => [`${step.catalog}.columns`, [step.ra, step.dec].map((name) => positionColumn(name).name).join()]);
  return Object.fromEntries(lists.filter(([, list]) => /^\w+,\w+$/.test(list)));
}

/**
 * Returns the chance pairs to be expected in each bin of a histogram that starts at 0.
 * @param {Background} background
 * @param {number[]} observed The pairs in each bin.
 * @param {number} binArcsec
 * @param {boolean} isNearest Set if a primary row keeps only its nearest pair.
 * @returns {number[]}
 */
export function chanceLevel({ sources, counts, innerArcsec, outerArcsec }, observed, binArcsec, isNearest) {
  const ring = areaWithin(outerArcsec) - areaWithin(innerArcsec);
  /** @type {(of: (count: number) => number) => number} */
  const mean = (of) => counts.reduce((sum, count) => sum + of(count), 0) / counts.length;
  // For a Poisson count k in the ring, (1 - share)^k is an unbiased estimate of exp(-density × area).
  /** @type {(share: number) => number} */
  const emptiness = (share) => mean((count) => (1 - share) ** count);
  let unmatched = sources;
  return observed.map((pairs, bin) => {
    const [inner, outer] = [bin, bin + 1].map((edge) => areaWithin(edge * binArcsec) / ring);
    if (!isNearest) return sources * mean((count) => count) * (outer - inner);
    const expected = Math.max(unmatched, 0) * (1 - emptiness(outer) / emptiness(inner));
    unmatched -= pairs;
    return expected || 0;
  });
}
