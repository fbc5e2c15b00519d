import { arcBetween, DEGREE, edgeOf, toDegrees, toVector } from "./sphere.js";
import { trace } from "./trace.js";

/** @import {Line} from "./trace.js" */
/** @import {View} from "./view.js" */
/** @typedef {{text: string, x: number, y: number}} Label */

/**
 * Returns the meridians and parallels in sight, with a label in degrees for each.
 * @type {(view: View) => {lines: Line[], labels: Label[]}}
 */
export function graticule(view) {
  const [ra, dec] = toDegrees(view.center);
  const reach = view.reach();
  const reachDeg = reach / DEGREE;
  const pixelDeg = 1 / view.scale / DEGREE;
  const isRound = Math.abs(dec) + reachDeg >= 90;
  const halfWidth = isRound ? 180 : Math.asin(Math.sin(reach) / Math.cos(dec * DEGREE)) / DEGREE;
  const raStep = roundStep((80 * pixelDeg) / Math.max(Math.cos(dec * DEGREE), Math.sin(reach / 2)));
  const decStep = roundStep(56 * pixelDeg);
  /** @type {Line[]} */
  const lines = [];
  /** @type {Label[]} */
  const labels = [];
  /** @type {(traced: Line[], text: string, edges: Edge[], anchor: [number, number]) => void} */
  const add = (traced, text, edges, anchor) => {
    lines.push(...traced);
    const [x, y] = edges.map((edge) => crossing(view, traced, edge)).find(Boolean) ?? anchor;
    if (view.shows(x, y)) labels.push({ text, x, y });
  };
  const raStart = isRound ? 0 : ra - halfWidth;
  for (const value of multiples(raStep, raStart, raStart + 2 * halfWidth - raStep / 1e6)) {
    const meridian = { ...arcBetween(toVector(value, -90), toVector(value, 0)), to: Math.PI };
    const [x, y] = view.project(toVector(value, Math.abs(dec) > 60 ? 0 : Math.round(dec / decStep) * decStep));
    const edges = isRound ? [BOTTOM, TOP, RIGHT, LEFT] : [BOTTOM];
    const anchor = /** @type {[number, number]} */ (reach === Math.PI ? [x, y + 10] : [-1, -1]);
    add(trace(view, meridian, reach), degrees((value + 360) % 360, raStep), edges, anchor);
  }
  for (const value of multiples(decStep, Math.max(dec - reachDeg, -90), Math.min(dec + reachDeg, 90))) {
    if (90 - Math.abs(value) < decStep / 2) continue;
    const parallel = edgeOf({ center: [0, 0, 1], radius: (90 - value) * DEGREE });
    const [x, y] = view.project(toVector(ra, value));
    const text = (value > 0 ? "+" : "") + degrees(value, decStep);
    add(trace(view, parallel, reach), text, isRound ? [] : [LEFT], isRound ? [x + 20, y - 8] : [-1, -1]);
  }
  return { lines, labels };
}

/** @typedef {{axis: 0 | 1, isFar: boolean}} Edge */
/** @type {Edge[]} */
const [LEFT, RIGHT, TOP, BOTTOM] = [
  { axis: 0, isFar: false },
  { axis: 0, isFar: true },
  { axis: 1, isFar: false },
  { axis: 1, isFar: true },
];

/** @type {(view: View, lines: Line[], edge: Edge) => [number, number] | undefined} */
function crossing(view, lines, { axis, isFar }) {
  const inset = 10;
  const level = isFar ? [view.width, view.height][axis] - inset : inset;
  for (const line of lines) {
    for (let i = 1; i < line.length; i++) {
      const [a, b] = [line[i - 1], line[i]];
      const share = (level - a[axis]) / (b[axis] - a[axis]);
      const [x, y] = [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
      if (share >= 0 && share <= 1 && view.shows(x, y)) return [x, y];
    }
  }
  return undefined;
}

/**
 * The least step of at least that many degrees, up to 30, that is round and divides 90.
 * @type {(least: number) => number}
 */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const steps = least > 10 ? [15] : [decade, 2 * decade, 5 * decade, 10 * decade];
  return steps.find((step) => step >= least) ?? 30;
}

/** @type {(step: number, from: number, to: number) => number[]} */
function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** @type {(value: number, step: number) => string} */
function degrees(value, step) {
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  return `${value.toFixed(decimals).replace("-", "−")}°`;
}
