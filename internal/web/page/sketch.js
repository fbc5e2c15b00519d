import { arcBetween, DEGREE, edgeOf, separation, toDegrees } from "./sphere.js";

/** @import {Arc, Vector} from "./sphere.js" */
/** @import {View} from "./view.js" */

/** A region that is being drawn: a circle by its centre and a point of its edge, or a polygon by its vertices. */
export class Sketch {
  /** @type {Vector[]} */
  points = [];
  /** @type {Vector | null} */
  pointer = null;

  /** @param {"circle" | "polygon"} shape */
  constructor(shape) {
    this.shape = shape;
  }

  /**
   * Adds a point, and returns the region's text if that completes it. A polygon ends on its first or last vertex.
   * @type {(p: Vector, view: View) => string | null}
   */
  add(p, view) {
    const { points } = this;
    const samePixels = 6;
    const repeats = [points[0], points.at(-1)].some((q) => q && separation(p, q) * view.scale < samePixels);
    if (!repeats) points.push(p);
    const decimals = Math.max(1, Math.ceil(Math.log10(view.scale * DEGREE))); // finer than a pixel
    /** @type {(degrees: number[]) => string} */
    const write = (degrees) => degrees.map((value) => Number(value.toFixed(decimals))).join(" ");
    if (this.shape === "polygon") {
      return repeats && points.length >= 3 ? `POLYGON ${write(points.flatMap(toDegrees))}` : null;
    }
    return points.length === 2 ? `CIRCLE ${write([...toDegrees(points[0]), separation(points[0], p) / DEGREE])}` : null;
  }

  /** @returns {Arc[]} */
  arcs() {
    const points = this.pointer ? [...this.points, this.pointer] : this.points;
    if (this.shape === "polygon") return points.slice(1).map((p, i) => arcBetween(points[i], p));
    return points.length < 2 ? [] : [edgeOf({ center: points[0], radius: separation(points[0], points[1]) })];
  }
}
