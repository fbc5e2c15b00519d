import { listCatalogs } from "./catalogs.js";
import { byId } from "./dom.js";
import { Lineup } from "./lineup.js";
import { isOn } from "./query.js";
import { RegionField } from "./regionfield.js";

/** @import {Catalog} from "./catalogs.js" */
/** @import {Query} from "./query.js" */

/** The Match tab. */
export class MatchForm {
  region = new RegionField();
  #find = byId("find", HTMLSelectElement);
  #inputs = ["radius", "sigma", "maxrec", "probabilities", "false-matches"].map((id) => byId(id, HTMLInputElement));
  #lineup;

  /**
   * @param {Catalog[]} catalogs
   * @param {() => void} onChange
   */
  constructor(catalogs, onChange) {
    const names = catalogs.map(({ name }) => name);
    this.#lineup = new Lineup(names, onChange);
    listCatalogs(byId("match-catalogs"), byId("match-search", HTMLInputElement), catalogs, (name) =>
      this.#lineup.add(name),
    );
    byId("match").addEventListener("change", ({ target }) => {
      if (!(target instanceof HTMLInputElement && ["search", "file"].includes(target.type))) onChange();
    });
  }

  /** @param {File} file */
  addFile(file) {
    this.#lineup.addFile(file);
  }

  /** @returns {Query} */
  read() {
    const query = { parameters: new URLSearchParams(), files: new Map() };
    this.#lineup.writeTo(query);
    const options = this.#inputs.map((input) => {
      const value = input.type === "checkbox" ? (input.checked ? "true" : "") : input.value.trim();
      return [input.id, value];
    });
    const find = this.#find.value === "best" ? "" : this.#find.value;
    for (const [name, value] of [["region", this.region.value], ["find", find], ...options]) {
      if (value) query.parameters.set(name, value);
    }
    return query;
  }

  /** Says what the user must still give, if anything. */
  lack() {
    const [missing] = this.#lineup.missing();
    if (missing) return `${missing} is not served here. Add its file, or remove it.`;
    if (!this.read().parameters.has("catalogs")) return "Add a catalog, or drop a file on the page.";
    return this.region.isUnfinished ? "Fill in the region, or choose the whole sky." : "";
  }

  /** @param {Query} query */
  restore(query) {
    const { parameters } = query;
    this.#lineup.restore(query);
    this.region.value = parameters.get("region") ?? "";
    this.#find.value = parameters.get("find")?.toLowerCase() ?? "best";
    for (const input of this.#inputs) {
      if (input.type === "checkbox") input.checked = isOn(parameters, input.id);
      else input.value = parameters.get(input.id) ?? "";
    }
    const more = byId("more-options", HTMLDetailsElement);
    more.open ||= this.#inputs.some((input) => more.contains(input) && parameters.has(input.id));
  }
}
