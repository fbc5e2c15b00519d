import { normalize, separation } from "./sphere.js";

/** @import {Cap, Vector} from "./sphere.js" */
/** @import {View} from "./view.js" */

/** The positions of a result's rows. It writes pixels itself, since a canvas path for each would take far longer. */
export class Points {
  /** @param {(Vector | null)[]} positions Null for a row without one. */
  constructor(positions) {
    this.xyz = new Float64Array(3 * positions.length).fill(Number.NaN);
    this.placed = 0;
    positions.forEach((p, row) => {
      if (!p) return;
      this.xyz.set(p, 3 * row);
      this.placed++;
    });
  }

  /** @type {(row: number) => Vector | null} */
  at(row) {
    const [x, y, z] = this.xyz.subarray(3 * row, 3 * row + 3);
    return Number.isFinite(x) ? [x, y, z] : null;
  }

  /** @returns {Cap | null} */
  bound() {
    const all = Array.from({ length: this.xyz.length / 3 }, (_, row) => this.at(row)).filter((p) => p !== null);
    const center = normalize(all.reduce((sum, p) => [sum[0] + p[0], sum[1] + p[1], sum[2] + p[2]], [0, 0, 0]));
    if (Number.isNaN(center[0])) return null;
    return { center, radius: all.reduce((most, p) => Math.max(most, separation(center, p)), 0) };
  }

  /**
   * Returns the row nearest to a pixel, or -1 if none is within reach.
   * @type {(view: View, x: number, y: number, reachPixels: number) => number}
   */
  nearest(view, x, y, reachPixels) {
    const { xyz } = this;
    let [found, least] = [-1, reachPixels ** 2];
    for (let i = 0; i < xyz.length; i += 3) {
      view.place(xyz[i], xyz[i + 1], xyz[i + 2]);
      const squared = (view.x - x) ** 2 + (view.y - y) ** 2;
      if (squared < least) [found, least] = [i / 3, squared];
    }
    return found;
  }

  /**
   * Replaces an image with the points. The more are in sight, the smaller and fainter each is, so that crowds keep
   * their structure.
   * @type {(view: View, image: ImageData, rgb: number[]) => void}
   */
  paint(view, { data, width, height }, rgb) {
    const { xyz } = this;
    const ratio = width / view.width;
    const spots = new Int32Array(xyz.length / 3);
    let count = 0;
    const margin = Math.ceil(3 * ratio);
    for (let i = 0; i < xyz.length; i += 3) {
      view.place(xyz[i], xyz[i + 1], xyz[i + 2]);
      const x = view.x * ratio;
      const y = view.y * ratio;
      if (x >= margin && y >= margin && x < width - margin && y < height - margin) {
        spots[count++] = 4 * (Math.floor(y) * width + Math.floor(x)) + 3;
      }
    }
    const room = Math.sqrt((view.width * view.height) / Math.max(count, 1));
    const { offsets, alphas } = stamp(Math.min(Math.max(room / 10, 0.5), 2.5) * ratio, width, Math.min(0.9, room / 5));
    new Uint32Array(data.buffer).fill(new Uint32Array(Uint8Array.of(...rgb, 0).buffer)[0]);
    for (let i = 0; i < count; i++) {
      for (let j = 0; j < offsets.length; j++) {
        const at = spots[i] + offsets[j];
        data[at] += ((255 - data[at]) * alphas[j]) >> 8;
      }
    }
  }
}

/**
 * Returns a disc with a soft edge, as offsets in an image's bytes and opacities out of 256.
 * @type {(radius: number, width: number, opacity: number) => {offsets: Int32Array, alphas: Int32Array}}
 */
function stamp(radius, width, opacity) {
  const [offsets, alphas] = /** @type {number[][]} */ ([[], []]);
  const most = Math.ceil(radius);
  for (let y = -most; y <= most; y++) {
    for (let x = -most; x <= most; x++) {
      const cover = Math.min(1, radius + 0.5 - Math.hypot(x, y));
      if (cover < 0.1) continue;
      offsets.push(4 * (y * width + x));
      alphas.push(256 * cover * opacity);
    }
  }
  return { offsets: Int32Array.from(offsets), alphas: Int32Array.from(alphas) };
}
