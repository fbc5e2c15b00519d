import { postForm } from "./api.js";
import { cellEdges } from "./moc.js";
import { outline } from "./outline.js";
import { DEGREE, toVector } from "./sphere.js";

/** @import {Arc, Cap} from "./sphere.js" */
/** @typedef {{ra: number, dec: number, radius_deg: number}} Circle */
/**
 * @typedef {object} Region A region as the gateway understands it.
 * @property {string} text
 * @property {number} areaDeg2
 * @property {Cap | null} bound
 * @property {Arc[]} arcs
 * @property {boolean} isCells Set if the arcs are the edges of HEALPix cells that cover the region, not its own.
 */

/** @type {(circle: Circle) => Cap} */
const capOf = (circle) => ({ center: toVector(circle.ra, circle.dec), radius: circle.radius_deg * DEGREE });

/** @type {(text: string, signal?: AbortSignal) => Promise<Region>} */
export async function understandRegion(text, signal) {
  /** @type {(format: string) => Promise<Response>} */
  const ask = (format) => postForm("region", new URLSearchParams({ region: text, format }), { signal });
  /** @type {{region: string, area_deg2: number, bounding_circle: Circle | null, convexes: Circle[][] | null}} */
  const answer = await (await ask("json")).json();
  const mostCaps = 1500; // the outline's cost grows with their square
  const convexes = answer.convexes && answer.convexes.flat().length <= mostCaps ? answer.convexes : null;
  return {
    text: answer.region,
    areaDeg2: answer.area_deg2,
    bound: answer.bounding_circle && capOf(answer.bounding_circle),
    arcs: convexes ? outline(convexes.map((convex) => convex.map(capOf))) : cellEdges(await (await ask("moc")).text()),
    isCells: !convexes,
  };
}
