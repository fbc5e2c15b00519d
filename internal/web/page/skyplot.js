import { byId } from "./dom.js";
import { formatPosition } from "./format.js";
import { listenForGestures } from "./gestures.js";
import { Points } from "./points.js";
import { Sketch } from "./sketch.js";
import { SkyPainter } from "./skypainter.js";
import { toDegrees } from "./sphere.js";
import { View } from "./view.js";

/** @import {Region} from "./region.js" */
/** @import {Cap, Vector} from "./sphere.js" */

const SHAPES = /** @type {const} */ (["circle", "polygon"]);
const HINTS = {
  circle: "Drag from the centre to the edge, or mark each with Enter. Esc cancels.",
  polygon: "Click each vertex, or mark it with Enter; repeat the first or last to finish. Esc cancels.",
};

/** The map of the region and the result's rows. */
export class SkyPlot {
  view = new View();
  points = new Points([]);
  selected = -1;
  /** @type {Region | null} */
  region = null;
  /** @type {Sketch | null} */
  sketch = null;
  #canvas = byId("sky", HTMLCanvasElement);
  #painter = new SkyPainter(this.#canvas);
  #frame = 0;
  #resting = 0;
  #caption = "";
  /** @type {Cap | null} */
  #home = null;
  #isAtHome = true;

  /** @param {{select: (row: number) => void, draw: (region: string) => void}} on */
  constructor(on) {
    this.on = on;
    this.#listen();
    for (const shape of SHAPES) {
      byId(`draw-${shape}`).addEventListener("click", () => this.#draw(this.sketch?.shape === shape ? null : shape));
    }
    byId("zoom-in").addEventListener("click", () => this.#move(() => this.view.zoom(2)));
    byId("zoom-out").addEventListener("click", () => this.#move(() => this.view.zoom(0.5)));
    byId("zoom-fit").addEventListener("click", () => this.#fit(this.#home));
    byId("zoom-sky").addEventListener("click", () => this.#move(() => this.view.fit(null)));
    new ResizeObserver(([{ contentRect }]) => {
      Object.assign(this.view, { width: Math.max(contentRect.width, 1), height: Math.max(contentRect.height, 1) });
      if (this.#isAtHome) this.view.fit(this.#home);
      this.view.zoom(1);
      this.paint();
    }).observe(this.#canvas);
  }

  /**
   * @param {Region | null} region
   * @param {boolean} keepsView
   */
  showRegion(region, keepsView) {
    this.region = region;
    this.#home = region?.bound ?? this.points.bound();
    if (keepsView) this.#move(() => {});
    else this.#fit(this.#home);
  }

  /** @type {(points: Points, caption: string) => void} */
  showPoints(points, caption) {
    Object.assign(this, { points, selected: -1 });
    this.#caption = caption;
    this.#tell();
    const [own, regions] = [points.bound(), this.region?.bound];
    if (own) this.#fit(regions && regions.radius < 4 * own.radius + 1e-3 ? regions : own);
    else this.repaint();
  }

  /**
   * Marks a row, and brings it into sight.
   * @param {number} row
   */
  select(row) {
    this.selected = row;
    const p = this.points.at(row);
    if (p && !this.view.shows(...this.view.project(p))) this.#move(() => this.view.lookAt(p));
    this.#readOut(p);
    this.repaint();
  }

  repaint() {
    this.#frame ||= requestAnimationFrame(() => this.paint());
  }

  /** On a dense screen, a crowd that is moving is drawn with a quarter of the pixels, and sharply once it rests. */
  paint() {
    const [crowd, restMilliseconds] = [20_000, 200];
    cancelAnimationFrame(this.#frame);
    clearTimeout(this.#resting);
    const sharp = Math.min(devicePixelRatio, 2);
    const isHurried = this.#resting !== 0 && this.points.placed > crowd && sharp > 1;
    this.#painter.paint(this, isHurried ? 1 : sharp);
    this.#frame = 0;
    this.#resting = setTimeout(() => {
      this.#resting = 0;
      if (isHurried) this.repaint();
    }, restMilliseconds);
  }

  #listen() {
    const { view } = this;
    listenForGestures(this.#canvas, {
      pan: (right, down) => this.#move(() => view.pan(right, down)),
      zoom: (factor, x, y) => this.#move(() => view.zoom(factor, x, y)),
      hover: (x, y) => this.#point(view.unproject(x, y)),
      press: (x, y) => {
        if (this.sketch?.shape !== "circle") return false;
        if (this.sketch.points.length === 0) this.#tap(x, y, 0);
        return true;
      },
      tap: (x, y) => this.#tap(x, y, 12),
      keys: {
        0: () => this.#fit(this.#home),
        Enter: () => this.#tap(view.width / 2, view.height / 2, Math.max(view.width, view.height)),
        Escape: () => this.#draw(null),
      },
    });
  }

  /** @type {(x: number, y: number, reachPixels: number) => void} */
  #tap(x, y, reachPixels) {
    if (!this.sketch) {
      const row = this.points.nearest(this.view, x, y, reachPixels);
      if (row >= 0) this.on.select(row);
      return;
    }
    const p = this.view.unproject(x, y);
    const region = p && this.sketch.add(p, this.view);
    this.repaint();
    if (!region) return;
    this.#draw(null);
    this.on.draw(region);
  }

  /** @param {Sketch["shape"] | null} shape */
  #draw(shape) {
    this.sketch = shape && new Sketch(shape);
    for (const other of SHAPES) byId(`draw-${other}`).ariaPressed = String(other === shape);
    this.#canvas.classList.toggle("drawing", shape !== null);
    if (shape) this.#canvas.focus();
    this.#tell();
    this.repaint();
  }

  #tell() {
    byId("sky-caption").textContent = this.sketch ? HINTS[this.sketch.shape] : this.#caption;
  }

  /** @param {Vector | null} p */
  #point(p) {
    this.#readOut(p);
    if (!this.sketch) return;
    this.sketch.pointer = p;
    this.repaint();
  }

  /** @param {Vector | null} p */
  #readOut(p) {
    byId("sky-position").textContent = p ? formatPosition(...toDegrees(p)) : "";
  }

  /** @param {() => void} change */
  #move(change) {
    change();
    this.#isAtHome = false;
    this.#point(this.view.center);
    this.repaint();
  }

  /** @param {Cap | null} cap */
  #fit(cap) {
    this.#move(() => this.view.fit(cap));
    this.#home = cap;
    this.#isAtHome = true;
  }
}
