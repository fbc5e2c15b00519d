// Which columns of a result say where its rows lie. A result has no positions but its catalogs' own columns.

import { isNumeric } from "./rows.js";
import { combine, toVector } from "./sphere.js";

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

/**
 * A report names a converted column with how it was read, as in "GLON (Galactic)".
 * @type {(reported: string | undefined) => {name: string, reading: string}}
 */
export function positionColumn(reported = "") {
  const [, name = reported, reading = ""] = reported.match(/^(.*) \((text|Galactic)\)$/) ?? [];
  return { name, reading };
}

/**
 * Returns the positions that the gateway used for a catalog, if the result holds them in a form that is known here.
 * @type {(rows: Rows, step: Pick<Step, "ra" | "dec">, prefix: string) => Placed | null}
 */
export function positionsOfStep({ metadata, data }, step, prefix) {
  const [lon, lat] = [step.ra, step.dec].map(positionColumn);
  const names = [lon, lat].map(({ name }) => prefix + name);
  const [i, j] = names.map((name) => metadata.findIndex((column) => column.name === name));
  if (i < 0 || j < 0 || i === j) return null;
  const positions = data.map((row) => {
    const p = place(degreesOf(row[i], 15), degreesOf(row[j], 1));
    return p && lon.reading === "Galactic" ? combine(GALACTIC[0], p[0], GALACTIC[1], p[1], GALACTIC[2], p[2]) : p;
  });
  return { names, positions };
}

/**
 * Returns the positions in the first pair of columns whose UCDs, or else names, say RA and Dec, in degrees or as text.
 * @type {(rows: Rows) => Placed | null}
 */
export function guessPositions({ metadata, data }) {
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
  if (!pair) return null;
  const positions = data.map((row) => place(degreesOf(row[pair[0]], 15), degreesOf(row[pair[1]], 1)));
  return { names: pair.map((i) => metadata[i].name), positions };
}

/** @type {(lonDeg: number, latDeg: number) => Vector | null} */
const place = (lonDeg, latDeg) => (Math.abs(lonDeg) <= 360 && Math.abs(latDeg) <= 90 ? toVector(lonDeg, latDeg) : null);

/**
 * Reads a number, or text in decimal degrees or sexagesimal. Anything else is NaN.
 * @type {(cell: Cell, degreesPerUnit: number) => number}
 */
function degreesOf(cell, degreesPerUnit) {
  if (typeof cell !== "string") return typeof cell === "number" ? cell : Number.NaN;
  const [, sign, whole, mark, minutes, seconds = "0"] =
    cell.match(/^\s*([-+−]?)(\d+)([\s:hd°])\s*([\d.]+)(?:[\s:m'′]+([\d.]+))?[ms'′"″\s]*$/) ?? [];
  if (!whole) return cell.trim() ? Number(cell) : Number.NaN;
  const size = Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600;
  return (sign && sign !== "+" ? -size : size) * ("d°".includes(mark) ? 1 : degreesPerUnit);
}
