import { arcBetween, DEGREE, toVector } from "./sphere.js";

/** @import {Arc, Vector} from "./sphere.js" */

/**
 * Returns the edges of the cells of a MOC in text, such as "3/5 4/100-102".
 * @type {(text: string) => Arc[]}
 */
export function cellEdges(text) {
  /** @type {Arc[]} */
  const arcs = [];
  let order = 0;
  for (const [, newOrder, first, last] of text.matchAll(/(\d+)\/|(\d+)(?:-(\d+))?/g)) {
    if (newOrder) order = Number(newOrder);
    else for (let cell = BigInt(first); cell <= BigInt(last ?? first); cell++) arcs.push(...edges(order, cell));
  }
  return arcs;
}

/**
 * A cell's edges are no great circles, so those of a large cell are drawn in pieces.
 * @type {(order: number, cell: bigint) => Arc[]}
 */
function edges(order, cell) {
  let [x, y] = [0, 0];
  for (let bit = 0; bit < order; bit++) {
    x += Number((cell >> BigInt(2 * bit)) & 1n) * 2 ** bit;
    y += Number((cell >> BigInt(2 * bit + 1)) & 1n) * 2 ** bit;
  }
  const face = Number(cell >> BigInt(2 * order));
  const pieces = Math.max(1, 16 >> order);
  const along = Array.from({ length: pieces }, (_, i) => i / pieces);
  const points = [
    ...along.map((t) => [t, 0]),
    ...along.map((t) => [1, t]),
    ...along.map((t) => [1 - t, 1]),
    ...along.map((t) => [0, 1 - t]),
  ].map(([dx, dy]) => locate(face, (x + dx) / 2 ** order, (y + dy) / 2 ** order));
  return points.map((p, i) => arcBetween(p, points[(i + 1) % points.length]));
}

/**
 * Returns the point of a HEALPix base cell that lies x toward its east corner and y toward its west one, from its
 * south corner (Gorski et al. 2005, section 4.4).
 * @type {(face: number, x: number, y: number) => Vector}
 */
function locate(face, x, y) {
  const row = Math.floor(face / 4);
  const middleDeg = 90 * (face % 4) + (row === 1 ? 0 : 45);
  const height = x + y - row; // from -2 at the south pole to 2 at the north
  if (Math.abs(height) <= 1) return toVector(middleDeg + 45 * (x - y), Math.asin((2 * height) / 3) / DEGREE);
  const fromPole = 2 - Math.abs(height);
  const decDeg = 90 - (2 * Math.asin(fromPole / Math.sqrt(6))) / DEGREE;
  return toVector(middleDeg + (fromPole === 0 ? 0 : (45 * (x - y)) / fromPole), Math.sign(height) * decDeg);
}
