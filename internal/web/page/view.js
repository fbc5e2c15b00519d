import { combine, dot, separation, tangents, toDegrees, toVector } from "./sphere.js";

/** @import {Cap, Vector} from "./sphere.js" */

/**
 * The Hammer projection, turned so that its centre is that of the view, with north up and east to the left. It keeps
 * areas everywhere and shapes at the centre, so one projection serves an arcsecond at the pole and the whole sky.
 */
export class View {
  width = 1;
  height = 1;
  /** CSS pixels to a radian at the centre. */
  scale = 1;
  center = toVector(180, 0);
  east = toVector(270, 0);
  north = toVector(0, 90);
  /** Where place put its point. It returns no array, since it runs for every point of every frame. */
  x = 0;
  y = 0;

  /** @param {Vector} center */
  lookAt(center) {
    this.center = center;
    [this.east, this.north] = tangents(...toDegrees(center));
  }

  /** @param {number} scale */
  setScale(scale) {
    const closest = 2e8; // about a pixel to a milliarcsecond
    const wholeSky = (0.94 * Math.min(this.width / 2, this.height)) / (2 * Math.SQRT2);
    this.scale = Math.min(Math.max(scale, wholeSky), closest);
  }

  /** @param {Cap | null} cap Null is the whole sky. */
  fit(cap) {
    const [widest, narrowest, margin] = [1.2, 2e-5, 1.14];
    if (!cap || cap.radius > widest) {
      this.lookAt(toVector(180, 0));
      this.setScale(0);
    } else {
      this.lookAt(cap.center);
      this.setScale(Math.min(this.width, this.height) / 2 / margin / Math.max(cap.radius, narrowest));
    }
  }

  /** @type {(px: number, py: number, pz: number) => void} */
  place(px, py, pz) {
    const { center, east, north } = this;
    const ahead = px * center[0] + py * center[1] + pz * center[2];
    const aside = px * east[0] + py * east[1] + pz * east[2];
    const up = px * north[0] + py * north[1] + pz * north[2];
    // cos(lat) times the cosine and sine of half the longitude. The larger comes from a root, the smaller from their
    // product, so that neither cancels.
    const cosLat = Math.sqrt(ahead * ahead + aside * aside);
    const larger = Math.sqrt((cosLat * (cosLat + Math.abs(ahead))) / 2);
    const smaller = larger === 0 ? 0 : (cosLat * Math.abs(aside)) / (2 * larger);
    const cos = ahead >= 0 ? larger : smaller;
    const sin = ahead >= 0 ? smaller : larger;
    const stretch = this.scale * Math.sqrt(2 / (1 + cos));
    this.x = this.width / 2 - 2 * stretch * (aside < 0 ? -sin : sin);
    this.y = this.height / 2 - stretch * up;
  }

  /** @type {(p: Vector) => [x: number, y: number]} */
  project(p) {
    this.place(p[0], p[1], p[2]);
    return [this.x, this.y];
  }

  /**
   * Returns null beyond the rim of the sky.
   * @type {(x: number, y: number) => Vector | null}
   */
  unproject(x, y) {
    const left = (this.width / 2 - x) / this.scale;
    const up = (this.height / 2 - y) / this.scale;
    const squared = 1 - (left / 4) ** 2 - (up / 2) ** 2;
    if (squared < 0.5) return null;
    const root = Math.sqrt(squared);
    const lon = 2 * Math.atan2(root * left, 2 * (2 * squared - 1));
    const sinLat = root * up;
    const cosLat = Math.sqrt(Math.max(0, 1 - sinLat ** 2));
    return combine(this.center, cosLat * Math.cos(lon), this.east, cosLat * Math.sin(lon), this.north, sinLat);
  }

  /** @type {(x: number, y: number) => boolean} */
  shows(x, y) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  /** An angle from the centre beyond which nothing is in sight. */
  reach() {
    const corner = this.unproject(0, 0);
    return corner && dot(corner, this.center) > 0 ? 1.05 * separation(corner, this.center) : Math.PI;
  }

  /** @type {(right: number, down: number) => void} */
  pan(right, down) {
    this.lookAt(this.unproject(this.width / 2 - right, this.height / 2 - down) ?? this.center);
  }

  /**
   * Zooms, keeping what is at a pixel about in place.
   * @type {(factor: number, x?: number, y?: number) => void}
   */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const before = this.scale;
    this.setScale(before * factor);
    const grown = this.scale / before - 1;
    if (grown !== 0) this.pan((this.width / 2 - x) * grown, (this.height / 2 - y) * grown);
  }
}
