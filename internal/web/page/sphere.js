// Directions as unit vectors, which know nothing of RA 0 or the poles. Bare angles are radians.

/** @typedef {[number, number, number]} Vector */
/** @typedef {{center: Vector, radius: number}} Cap */
/** @typedef {Cap & {u: Vector, v: Vector, from: number, to: number}} Arc Part of a cap's edge, from u toward v. */

export const DEGREE = Math.PI / 180;
export const ARCSECOND = DEGREE / 3600;
export const TURN = 2 * Math.PI;

/** @type {(raDeg: number, decDeg: number) => Vector} */
export function toVector(raDeg, decDeg) {
  const cosDec = Math.cos(decDeg * DEGREE);
  return [cosDec * Math.cos(raDeg * DEGREE), cosDec * Math.sin(raDeg * DEGREE), Math.sin(decDeg * DEGREE)];
}

/** @type {(p: Vector) => [raDeg: number, decDeg: number]} */
export function toDegrees([x, y, z]) {
  return [(Math.atan2(y, x) / DEGREE + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(p: Vector) => Vector} */
export function normalize([x, y, z]) {
  const length = Math.hypot(x, y, z);
  return [x / length, y / length, z / length];
}

/** @type {(a: Vector, i: number, b: Vector, j: number, c: Vector, k: number) => Vector} */
export function combine(a, i, b, j, c, k) {
  return [a[0] * i + b[0] * j + c[0] * k, a[1] * i + b[1] * j + c[1] * k, a[2] * i + b[2] * j + c[2] * k];
}

/**
 * Unlike the arc cosine of the dot product, this is accurate for small angles.
 * @type {(a: Vector, b: Vector) => number}
 */
export function separation(a, b) {
  const normal = cross(a, b);
  return Math.atan2(Math.sqrt(dot(normal, normal)), dot(a, b));
}

/** @type {(raDeg: number, decDeg: number) => [east: Vector, north: Vector]} */
export const tangents = (raDeg, decDeg) => [toVector(raDeg + 90, 0), toVector(raDeg, decDeg + 90)];

/** @type {(cap: Cap) => Arc} */
export function edgeOf({ center, radius }) {
  const [u, v] = tangents(...toDegrees(center));
  return { center, radius, u, v, from: 0, to: TURN };
}

/**
 * The shorter great-circle arc between two points.
 * @type {(a: Vector, b: Vector) => Arc}
 */
export function arcBetween(a, b) {
  const to = separation(a, b);
  if (to === 0) return edgeOf({ center: a, radius: 0 });
  const center = normalize(cross(a, b));
  return { center, radius: TURN / 4, u: a, v: cross(center, a), from: 0, to };
}

/** @type {(arc: Arc, angle: number, radius?: number) => Vector} */
export function pointOn(arc, angle, radius = arc.radius) {
  const sin = Math.sin(radius);
  return combine(arc.center, Math.cos(radius), arc.u, sin * Math.cos(angle), arc.v, sin * Math.sin(angle));
}

/**
 * The area of a cap, in steradians.
 * @type {(radius: number) => number}
 */
export const capArea = (radius) => 2 * TURN * Math.sin(radius / 2) ** 2;
