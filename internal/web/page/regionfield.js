import { byId } from "./dom.js";
import { formatArea } from "./format.js";

/** @import {Region} from "./region.js" */

/** The region as the user gives it: the whole sky, a circle in three fields, or any text that the gateway reads. */
export class RegionField {
  #shape = byId("region-shape", HTMLSelectElement);
  #circle = ["region-ra", "region-dec", "region-radius"].map((id) => byId(id, HTMLInputElement));
  #text = byId("region-text", HTMLTextAreaElement);

  constructor() {
    this.#shape.addEventListener("change", () => {
      if (this.#shape.value === "text") this.#text.value ||= this.#circleText();
      this.#showShape();
    });
  }

  /** Empty for the whole sky. */
  get value() {
    return { sky: "", circle: this.#circleText(), text: this.#text.value.trim() }[this.#shape.value] ?? "";
  }

  set value(text) {
    const [isCircle, ...terms] = text.match(/^CIRCLE ([-+.\d]\S*) (\S+) (\S+)$/) ?? [];
    this.#circle.forEach((input, i) => {
      input.value = terms[i] ?? "";
    });
    this.#text.value = isCircle ? "" : text;
    this.#shape.value = isCircle ? "circle" : text ? "text" : "sky";
    this.#showShape();
  }

  /** Whether a shape was chosen and not filled in, which must not pass for the whole sky. */
  get isUnfinished() {
    return this.#shape.value !== "sky" && this.value === "";
  }

  /** @type {(region: Region | null, fault?: string) => void} */
  explain(region, fault = "") {
    const note = byId("region-note");
    const area = region && (region.areaDeg2 > 0 ? formatArea(region.areaDeg2) : "no area");
    const text = region?.text.slice(0, 300).replace(/\d+\.\d{9,}/g, (long) => String(Number(Number(long).toFixed(8))));
    note.textContent = fault || (region ? `${area}: ${text}` : "");
    note.title = region?.text.slice(0, 2000) ?? "";
    note.className = fault ? "fault" : "hint understood";
  }

  #circleText() {
    const [ra, dec, radius] = this.#circle.map((input) => input.value.trim());
    if (!ra || !dec || !radius) return "";
    // The gateway parts numbers at spaces, and so cannot take them within a sexagesimal one.
    const position = [ra, dec].map((angle) => angle.replace(/(?<=\d)\s+(?=\d)/g, ":").replace(/\s/g, ""));
    return `CIRCLE ${position.join(" ")} ${radius.replace(/\s+(?=\D)/, "")}`;
  }

  #showShape() {
    byId("region-circle").hidden = this.#shape.value !== "circle";
    this.#text.hidden = this.#shape.value !== "text";
  }
}
