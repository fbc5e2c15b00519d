import { graticule } from "./graticule.js";
import { TURN } from "./sphere.js";
import { stroke, trace } from "./trace.js";

/** @import {Label} from "./graticule.js" */
/** @import {Points} from "./points.js" */
/** @import {Region} from "./region.js" */
/** @import {Sketch} from "./sketch.js" */
/** @import {Arc, Vector} from "./sphere.js" */
/** @import {View} from "./view.js" */
/**
 * @typedef {object} Scene
 * @property {View} view
 * @property {Points} points
 * @property {number} selected A row, or -1.
 * @property {Region | null} region
 * @property {Sketch | null} sketch
 */

/** Draws a scene on a canvas, in the colours of the style sheet. */
export class SkyPainter {
  /** @type {ImageData | null} */
  #image = null;
  #canvas;
  #context;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  }

  /**
   * @param {Scene} scene
   * @param {number} ratio Pixels of the canvas to one of CSS.
   */
  paint({ view, points, selected, region, sketch }, ratio) {
    const context = this.#context;
    const style = getComputedStyle(this.#canvas);
    const [ink, paper, rule, pointColor, regionColor] = ["muted", "surface", "rule", "accent", "contrast"].map((name) =>
      style.getPropertyValue(`--${name}`),
    );
    const image = this.#imageFor(view, ratio);
    points.paint(view, image, (pointColor.match(/\d+/g) ?? []).slice(0, 3).map(Number));
    context.putImageData(image, 0, 0);
    context.setTransform(image.width / view.width, 0, 0, image.height / view.height, 0, 0);
    context.lineJoin = "round";

    const { lines, labels } = graticule(view);
    const reach = view.reach();
    /** @type {(arcs: Arc[], color: string, width: number) => void} */
    const draw = (arcs, color, width) => {
      const traced = arcs.flatMap((arc) => trace(view, arc, reach));
      stroke(context, traced, color, width);
    };
    context.globalCompositeOperation = "destination-over";
    stroke(context, lines, rule, 1);
    if (reach === Math.PI) {
      const semiMinor = Math.SQRT2 * view.scale;
      context.beginPath();
      context.ellipse(view.width / 2, view.height / 2, 2 * semiMinor, semiMinor, 0, 0, TURN);
      context.stroke();
    }
    if (region && !region.isCells) {
      // A band along the inside of the edge tells a region from its complement.
      const bandPixels = 8;
      const inner = region.arcs.map((arc) => ({ ...arc, radius: arc.radius - bandPixels / 2 / view.scale }));
      context.globalAlpha = 0.14;
      draw(
        inner.filter((arc) => arc.radius > 0),
        regionColor,
        bandPixels,
      );
      context.globalAlpha = 1;
    }
    context.globalCompositeOperation = "source-over";
    if (region) draw(region.arcs, regionColor, region.isCells ? 0.6 : 1.4);
    if (sketch) {
      draw(sketch.arcs(), style.color, 1.2);
      for (const p of sketch.points) this.#ring(view, p, 3, style.color, 1.5);
    }
    context.font = `11px ${style.fontFamily}`;
    this.#label(view, labels, ink, paper);
    const chosen = selected < 0 ? null : points.at(selected);
    if (chosen) {
      this.#ring(view, chosen, 7, paper, 5);
      this.#ring(view, chosen, 7, style.color, 2);
    }
  }

  /** @type {(view: View, ratio: number) => ImageData} */
  #imageFor(view, ratio) {
    const [width, height] = [view.width, view.height].map((size) => Math.max(1, Math.round(size * ratio)));
    if (this.#image?.width !== width || this.#image.height !== height) {
      Object.assign(this.#canvas, { width, height });
      this.#image = new ImageData(width, height);
    }
    return this.#image;
  }

  /** @type {(view: View, p: Vector, radius: number, color: string, width: number) => void} */
  #ring(view, p, radius, color, width) {
    const context = Object.assign(this.#context, { strokeStyle: color, lineWidth: width });
    context.beginPath();
    context.arc(...view.project(p), radius, 0, TURN);
    context.stroke();
  }

  /**
   * Leaves out a label that would touch an earlier one.
   * @type {(view: View, labels: Label[], ink: string, paper: string) => void}
   */
  #label(view, labels, ink, paper) {
    const context = Object.assign(this.#context, { fillStyle: ink, strokeStyle: paper, lineWidth: 4 });
    Object.assign(context, { textAlign: "center", textBaseline: "middle" });
    /** @type {{x: number, y: number, half: number}[]} */
    const taken = [];
    for (const { text, x: wanted, y } of labels) {
      const half = context.measureText(text).width / 2 + 4;
      const x = Math.min(Math.max(wanted, half), view.width - half);
      const touches = taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 14);
      if (touches || y < 7 || y > view.height - 7) continue;
      taken.push({ x, y, half });
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    }
  }
}
