import { dot, edgeOf, pointOn, separation, TURN } from "./sphere.js";

/** @import {Arc, Cap, Vector} from "./sphere.js" */

/** How far from an edge its sides are probed: 0.2 milliarcseconds, far above rounding and below a pixel. */
const PROBE = 1e-9;

/**
 * Returns the edge of a union of convexes, each an intersection of caps. The region lies toward each arc's centre.
 * @type {(convexes: Cap[][]) => Arc[]}
 */
export function outline(convexes) {
  const allCaps = convexes.flat();
  return convexes.flatMap((convex) =>
    convex.flatMap((cap) =>
      split(edgeOf(cap), convex)
        .filter((arc) => contains(convex, beside(arc, -PROBE)))
        .flatMap((arc) => split(arc, allCaps))
        .filter((arc) => {
          const outside = beside(arc, PROBE);
          return !convexes.some((other) => contains(other, outside));
        })
        .reduce(join, []),
    ),
  );
}

/** @type {(convex: Cap[], p: Vector) => boolean} */
const contains = (convex, p) => convex.every((cap) => separation(cap.center, p) <= cap.radius);

/** @type {(arc: Arc, outward: number) => Vector} */
const beside = (arc, outward) => pointOn(arc, (arc.from + arc.to) / 2, arc.radius + outward);

/**
 * Cuts an arc wherever the edge of a cap crosses it.
 * @type {(arc: Arc, caps: Cap[]) => Arc[]}
 */
function split(arc, caps) {
  const cuts = [arc.from, arc.to];
  for (const cap of caps) {
    // The law of haversines, for the triangle of both centres and a crossing.
    const apart = separation(arc.center, cap.center);
    const haversine =
      (Math.sin(cap.radius / 2) ** 2 - Math.sin((apart - arc.radius) / 2) ** 2) /
      (Math.sin(apart) * Math.sin(arc.radius));
    if (!(haversine > 0 && haversine < 1)) continue;
    const toward = Math.atan2(dot(cap.center, arc.v), dot(cap.center, arc.u));
    const half = 2 * Math.asin(Math.sqrt(haversine));
    const crossings = [toward - half, toward + half].map((angle) => (angle + TURN) % TURN);
    cuts.push(...crossings.filter((angle) => angle > arc.from && angle < arc.to));
  }
  cuts.sort((a, b) => a - b);
  return cuts.slice(1).map((to, i) => ({ ...arc, from: cuts[i], to }));
}

/** @type {(arcs: Arc[], next: Arc) => Arc[]} */
function join(arcs, next) {
  const last = arcs.at(-1);
  if (last?.to === next.from) last.to = next.to;
  else arcs.push(next);
  return arcs;
}
