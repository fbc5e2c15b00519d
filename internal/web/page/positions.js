// Which columns of a result say where its rows lie. A result has no positions but its catalogs' own columns.

import { isNumeric } from "./rows.js";
import { combine, DEGREE, toVector } from "./sphere.js";

/** @import {Step} from "./query.js" */
/** @import {Cell, Column, Rows} from "./rows.js" */
/** @import {Vector} from "./sphere.js" */
/** @typedef {{names: string[], positions: (Vector | null)[]}} Placed */

/**
 * The Galactic axes in ICRS, as the Hipparcos catalogue defines them.
 * @type {Vector[]}
 */
const GALACTIC = [
  [-0.0548755604, -0.8734370902, -0.4838350155],
  [0.4941094279, -0.44482963, 0.7469822445],
  [-0.867666149, -0.1980763734, 0.4559837762],
];

/** A report names a converted column with how it was read, as in "GLON (Galactic)" or "RA (text, FK4 B1950)". */
const CONVERTED = /^(.*) \((?:text|number|\w+ half)?(?:, )?(Galactic|(?:FK[45]\S*|ecliptic) [JB][\d.]+)?\)$/;

/** @type {(reported: string | undefined) => {name: string, frame: string}} The frame is empty for ICRS. */
export function positionColumn(reported = "") {
  const [, name = reported, frame = ""] = reported.match(CONVERTED) ?? [];
  return { name, frame };
}

/**
 * Returns the positions that the gateway used for a catalog, if the result holds them in a form that is known here.
 * @type {(rows: Rows, step: Step, prefix: string) => Placed | null}
 */
export function positionsOfStep(rows, step, prefix) {
  const [lon, lat] = [step.ra, step.dec].map(positionColumn);
  const [i, j] = [lon, lat].map(({ name }) => rows.metadata.findIndex((column) => column.name === prefix + name));
  const isKnown = i >= 0 && j >= 0 && i !== j && ["", "Galactic"].includes(lon.frame);
  return isKnown ? positionsIn(rows, [i, j], lon.frame === "Galactic") : null;
}

/**
 * Returns the positions in the first pair of columns whose UCDs, or else names, say RA and Dec, in degrees or as text.
 * @type {(rows: Rows) => Placed | null}
 */
export function guessPositions(rows) {
  const { metadata } = rows;
  /** @type {(column: Column) => boolean} */
  const isDegrees = (column) =>
    (isNumeric(column) ? /^(deg.*)?$/i.test(column.unit ?? "") : /char$/i.test(column.datatype)) &&
    !/1950/.test(column.name);
  /** @type {(key: "ucd" | "name", patterns: RegExp[]) => number[]} */
  const find = (key, patterns) =>
    patterns.map((pattern) => metadata.findIndex((column) => isDegrees(column) && pattern.test(column[key] ?? "")));
  const pair = [
    find("ucd", [/^pos\.eq\.ra(;meta\.main)?$/i, /^pos\.eq\.dec(;meta\.main)?$/i]),
    find("name", [/(^|_)ra(j2000|_icrs)?$/i, /(^|_)dec?(j2000|_icrs)?$/i]),
  ].find((columns) => !columns.includes(-1));
  return pair ? positionsIn(rows, pair, false) : null;
}

/** @type {(rows: Rows, pair: number[], isGalactic: boolean) => Placed} */
function positionsIn({ metadata, data }, [i, j], isGalactic) {
  const [lonUnit, latUnit] = [metadata[i], metadata[j]].map(unitOf);
  const positions = data.map((row) => {
    const lon = degreesOf(row[i], lonUnit ?? 1, lonUnit ?? (isGalactic ? 1 : HOUR_DEG));
    const lat = degreesOf(row[j], latUnit ?? 1, 1);
    if (!(Math.abs(lon) <= 360 && Math.abs(lat) <= 90)) return null;
    const p = toVector(lon, lat);
    return isGalactic ? combine(GALACTIC[0], p[0], GALACTIC[1], p[1], GALACTIC[2], p[2]) : p;
  });
  return { names: [metadata[i].name, metadata[j].name], positions };
}

const HOUR_DEG = 15;

/** @type {[spelling: RegExp, degrees: number][]} */
const UNITS = [
  [/^(d|d+:.*|dms|deg.*|°)$/i, 1],
  [/^h(ou)?r?s?(angle)?$/i, HOUR_DEG],
  [/^rad/i, 1 / DEGREE],
  [/^arcmin/i, 1 / 60],
  [/^arcsec/i, 1 / 3600],
  [/^(mas|milliarcsec.*)$/i, 1 / 3_600_000],
];

/**
 * Returns in degrees the unit that a column declares, or else that its name ends in.
 * @type {(column: Column) => number | undefined}
 */
function unitOf({ unit, name }) {
  const said = unit || name.match(/(?:ra|dec?|[\W_])(rad|radians?|h|hrs?|hours?|deg|degrees?)\W*$/i)?.[1];
  return UNITS.find(([spelling]) => spelling.test(said ?? ""))?.[1];
}

/**
 * Reads a number, or decimal or sexagesimal text. Anything else is NaN.
 * @type {(cell: Cell, decimalUnitDeg: number, sexagesimalUnitDeg: number) => number}
 */
function degreesOf(cell, decimalUnitDeg, sexagesimalUnitDeg) {
  if (typeof cell !== "string") return typeof cell === "number" ? cell * decimalUnitDeg : Number.NaN;
  const [, sign, whole, mark, minutes, seconds = "0"] =
    cell.match(/^\s*([-+−]?)(\d+)([\s:hd°])\s*([\d.]+)(?:[\s:m'′]+([\d.]+))?[ms'′"″\s]*$/) ?? [];
  if (!whole) return cell.trim() ? Number(cell) * decimalUnitDeg : Number.NaN;
  const size = Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600;
  return (sign && sign !== "+" ? -size : size) * ({ h: HOUR_DEG, d: 1, "°": 1 }[mark] ?? sexagesimalUnitDeg);
}
