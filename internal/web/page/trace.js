import { pointOn, separation } from "./sphere.js";

/** @import {Arc} from "./sphere.js" */
/** @import {View} from "./view.js" */
/** @typedef {[x: number, y: number][]} Line */

/**
 * Returns the visible parts of an arc as lines of pixels. It halves the arc and drops the halves that are out of
 * sight, so its cost does not grow with the zoom.
 * @type {(view: View, arc: Arc, reach?: number) => Line[]}
 */
export function trace(view, arc, reach = view.reach()) {
  const [stepPixels, widestTurn] = [8, 0.2];
  /** @type {Line[]} */
  const lines = [];
  let reached = Number.NaN;
  /** @type {(from: number, to: number) => void} */
  const visit = (from, to) => {
    const length = (to - from) * Math.sin(arc.radius);
    const middle = (from + to) / 2;
    if (!(separation(pointOn(arc, middle), view.center) <= reach + length / 2)) return;
    if (length * view.scale > stepPixels || to - from > widestTurn) {
      visit(from, middle);
      visit(middle, to);
      return;
    }
    const start = view.project(pointOn(arc, from));
    const end = view.project(pointOn(arc, to));
    // A step that leaps has crossed the seam behind the view.
    if (Math.hypot(end[0] - start[0], end[1] - start[1]) > 5 * stepPixels) return;
    if (reached !== from) lines.push([start]);
    lines[lines.length - 1].push(end);
    reached = to;
  };
  visit(arc.from, arc.to);
  return lines;
}

/** @type {(context: CanvasRenderingContext2D, lines: Line[], color: string, width: number) => void} */
export function stroke(context, lines, color, width) {
  context.beginPath();
  for (const line of lines) {
    context.moveTo(...line[0]);
    for (const point of line) context.lineTo(...point);
  }
  context.strokeStyle = color;
  context.lineWidth = width;
  context.stroke();
}
