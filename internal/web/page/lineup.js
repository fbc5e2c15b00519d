import { byId, fill, html, quietButton } from "./dom.js";
import { formatSize } from "./format.js";
import { listOf, nameForFile } from "./query.js";

/** @import {Query} from "./query.js" */
/** @typedef {{name: string, role: string, settings: Map<string, string>, file?: File, isOpen: boolean}} Entry */

/** The settings that have a field, with an example of each. Any other that a link holds gets one too. */
const EXAMPLES = new Map([
  ["where", "mag < 20"],
  ["columns", "id, ra, dec"],
  ["error", "0.1arcsec, or a column"],
  ["epoch", "2016, or a column"],
  ["ra", "found by itself"],
  ["dec", "found by itself"],
]);

/** The catalogs of a match, in order, each with its role and settings. */
export class Lineup {
  /** @type {Entry[]} */
  #entries = [];
  #list = byId("lineup");
  #served;
  #onChange;

  /**
   * @param {string[]} served
   * @param {() => void} onChange Told of what raises no event of its own in the form.
   */
  constructor(served, onChange) {
    this.#served = served;
    this.#onChange = onChange;
  }

  /** The names of catalogs that are neither served nor have their file. */
  missing() {
    return this.#entries.filter(({ name, file }) => !file && !this.#served.includes(name)).map(({ name }) => name);
  }

  /** @param {string} name */
  add(name) {
    if (this.#entries.some((entry) => entry.name === name)) return;
    this.#change([...this.#entries, { name, role: "", settings: new Map(), isOpen: false }]);
  }

  /**
   * A file replaces one of the very same name. The first is the primary, as a list of targets usually is.
   * @param {File} file
   */
  addFile(file) {
    const name = nameForFile(file, new Map(this.#entries.map((entry) => [entry.name, entry.file])), this.#served);
    const entries = [...this.#entries];
    const earlier = entries.find((entry) => entry.name === name);
    const place = entries.some((entry) => entry.file) ? entries.length : 0;
    if (earlier) earlier.file = file;
    else entries.splice(place, 0, { name, role: "", settings: new Map(), file, isOpen: false });
    this.#change(entries);
  }

  /** @param {Query} query */
  writeTo({ parameters, files }) {
    if (this.#entries.length) parameters.set("catalogs", this.#entries.map(({ name }) => name).join());
    this.#entries.forEach(({ name, role, settings, file }, i) => {
      if (role && i > 0) parameters.append(role, name);
      for (const [key, value] of settings) if (value.trim()) parameters.set(`${name}.${key}`, value.trim());
      if (file) files.set(name, file);
    });
  }

  /** @param {Query} query */
  restore({ parameters, files }) {
    this.#entries = listOf(parameters, "catalogs").map((name) => {
      const own = [...parameters].filter(([key]) => key.startsWith(`${name}.`));
      const settings = new Map(own.map(([key, value]) => [key.slice(name.length + 1), value]));
      const role = ["optional", "without"].find((list) => listOf(parameters, list).includes(name)) ?? "";
      return { name, role, settings, file: files.get(name), isOpen: settings.size > 0 };
    });
    this.#render();
  }

  /** @type {(entries: Entry[]) => void} */
  #change(entries) {
    this.#entries = entries;
    this.#render();
    this.#onChange();
  }

  #render() {
    const hadFocus = this.#list.contains(document.activeElement);
    fill(this.#list, ...this.#entries.map((entry, i) => this.#item(entry, i)));
    if (hadFocus) this.#list.focus();
    for (const button of byId("match-catalogs").querySelectorAll("button")) {
      const isAdded = this.#entries.some(({ name }) => name === button.value);
      Object.assign(button, { ariaDisabled: String(isAdded), textContent: isAdded ? "Added" : "Add" });
    }
  }

  /** @type {(entry: Entry, place: number) => HTMLElement} */
  #item(entry, place) {
    const { name, file } = entry;
    const others = this.#entries.filter((other) => other !== entry);
    const roles = [new Option("required", ""), new Option("optional"), new Option("absent", "without")];
    const role = html("select", { ariaLabel: `Role of ${name}` }, ...roles);
    role.value = entry.role;
    role.addEventListener("change", () => Object.assign(entry, { role: role.value }));
    const fields = html("div", { className: "settings", hidden: !entry.isOpen }, ...this.#fields(entry));
    const unfold = quietButton("⋯", `Settings of ${name}`, () => {
      entry.isOpen = !entry.isOpen;
      fields.hidden = !entry.isOpen;
      unfold.ariaExpanded = String(entry.isOpen);
    });
    unfold.ariaExpanded = String(entry.isOpen);
    const raise = quietButton("↑", `Move ${name} up`, () => this.#change(others.toSpliced(place - 1, 0, entry)));
    const origin = file && html("small", { title: file.name }, formatSize(file.size));
    const lack =
      this.missing().includes(name) &&
      html("p", { className: "fault" }, "Not served here. If it is a file, add it again.");
    return html(
      "li",
      {},
      html("span", { className: "name" }, html("b", { title: name }, name), " ", origin),
      place === 0 ? html("span", { className: "primary-role" }, "primary") : role,
      place === 0 ? html("span") : raise,
      unfold,
      quietButton("×", `Remove ${name}`, () => this.#change(others)),
      lack,
      fields,
    );
  }

  /** @type {(entry: Entry) => HTMLElement[]} */
  #fields({ name, settings, file }) {
    const keys = new Set([...EXAMPLES.keys(), ...(file ? ["table"] : []), ...settings.keys()]);
    return [...keys].map((key) => {
      const properties = {
        name: `${name}.${key}`,
        value: settings.get(key) ?? "",
        placeholder: EXAMPLES.get(key) ?? "",
      };
      const input = html("input", { ...properties, spellcheck: false, oninput: () => settings.set(key, input.value) });
      return html("label", {}, key, input);
    });
  }
}
