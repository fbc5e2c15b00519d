import { fill, svg } from "./dom.js";
import { counted, formatRough } from "./format.js";

/**
 * @typedef {object} Histogram
 * @property {number[]} counts
 * @property {number} binWidth
 * @property {string} unit
 * @property {number[] | null} chance
 */

const BINS = 30;

/** @type {(values: number[], upper: number, unit: string) => Histogram} */
export function bin(values, upper, unit) {
  const counts = new Array(BINS).fill(0);
  const binWidth = (upper || 1) / BINS;
  for (const value of values) counts[Math.min(Math.floor(value / binWidth), BINS - 1)]++;
  return { counts, binWidth, unit, chance: null };
}

/**
 * The counts have a logarithmic scale, since the chance level of a good match lies decades below its peak.
 * @type {(chart: Element, histogram: Histogram) => void}
 */
export function drawHistogram(chart, { counts, binWidth, unit, chance }) {
  const { width, height } = chart.getBoundingClientRect();
  const [left, right, top, bottom] = [40, width - 10, 8, height - 32];
  if (right <= left || bottom <= top) return;
  const peakChance = Math.max(0, ...(chance ?? []));
  const lowest = Math.max(-3, Math.min(-0.5, Math.floor(Math.log10((peakChance || 1) / 3))));
  const highest = Math.log10(Math.max(2, peakChance, ...counts)) + 0.15;
  /** @type {(bins: number) => number} */
  const x = (bins) => left + ((right - left) * bins) / BINS;
  /** @type {(count: number) => number} */
  const y = (count) => bottom - (bottom - top) * Math.max(0, (Math.log10(count) - lowest) / (highest - lowest));

  const marks = [];
  const decadesPerMark = Math.ceil((18 * (highest - lowest)) / (bottom - top));
  const factors = (bottom - top) / (highest - lowest) > 70 ? [1, 2, 5] : [1];
  /** @type {(exponent: number) => boolean} */
  const isOnScale = (exponent) => exponent >= lowest && exponent <= highest;
  for (
    let decade = factors.length > 1 ? Math.floor(lowest) : Math.ceil(lowest);
    decade <= highest;
    decade += decadesPerMark
  ) {
    for (const factor of factors.filter((factor) => isOnScale(decade + Math.log10(factor)))) {
      const level = y(factor * 10 ** decade);
      const text = decade > 3 ? `${factor}e${decade}` : formatRough(factor * 10 ** decade);
      marks.push(svg("line", { class: "rule", x1: left, x2: right, y1: level, y2: level }));
      marks.push(svg("text", { x: left - 6, y: level + 4, "text-anchor": "end" }, text));
    }
  }
  const upper = BINS * binWidth;
  const decade = 10 ** Math.floor(Math.log10(upper / 6));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= upper / 6) ?? 10);
  for (let i = 0; i * step <= upper * 1.000001; i++) {
    const at = x((i * step) / binWidth);
    marks.push(svg("line", { class: "axis", x1: at, x2: at, y1: bottom, y2: bottom + 3 }));
    marks.push(svg("text", { x: at, y: bottom + 15, "text-anchor": "middle" }, formatRough(i * step)));
  }
  const bars = counts.map((count, i) => {
    const range = `${formatRough(i * binWidth)} to ${formatRough((i + 1) * binWidth)} ${unit}`;
    const title = `${range}: ${counted(count, "pair")}${chance ? `, ${formatRough(chance[i])} by chance` : ""}`;
    const box = { x: x(i) + 0.5, y: y(count), width: x(1) - x(0) - 1, height: bottom - y(count) };
    return svg("rect", { class: "bar", ...box }, svg("title", {}, title));
  });
  const line = chance?.flatMap((count, i) => (y(count) < bottom ? `${x(i + 0.5)},${y(count)}` : [])).join(" ");
  const caption = `separation${unit && ` (${unit})`}`;
  fill(
    chart,
    ...marks,
    ...bars,
    line && svg("polyline", { class: "halo", points: line }),
    line && svg("polyline", { class: "chance", points: line }),
    svg("line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom }),
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, caption),
  );
}
