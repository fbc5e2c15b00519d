import { getXML, messageOf } from "./api.js";
import { listCatalogs } from "./catalogs.js";
import { byId, fill, html, quietButton } from "./dom.js";
import { formatSize } from "./format.js";
import { nameForFile } from "./query.js";

/** @import {Catalog} from "./catalogs.js" */
/** @import {Query} from "./query.js" */

/** The ADQL tab. A copy of the text lies behind the editor, and carries the mark of an error. */
export class ADQLForm {
  #editor = byId("adql-text", HTMLTextAreaElement);
  #maxrec = byId("adql-maxrec", HTMLInputElement);
  #examples = byId("adql-examples", HTMLSelectElement);
  #hasExamples = false;
  /** @type {Map<string, File | undefined>} */
  #uploads = new Map();
  #onChange;

  /**
   * @param {Catalog[]} catalogs
   * @param {() => void} onChange
   */
  constructor(catalogs, onChange) {
    this.#onChange = onChange;
    listCatalogs(byId("adql-catalogs"), byId("adql-search", HTMLInputElement), catalogs, (name) => this.#insert(name));
    this.#editor.addEventListener("input", () => this.showError(""));
    this.#editor.addEventListener("change", onChange);
    this.#maxrec.addEventListener("change", onChange);
    this.#examples.addEventListener("change", () => {
      this.#editor.value = this.#examples.value || this.#editor.value;
      this.#examples.value = ""; // or its title would stand over whatever the text becomes
      this.showError("");
      onChange();
    });
  }

  /** It waits until the tab is shown, since the gateway opens its catalogs to write the examples. */
  async loadExamples() {
    if (this.#hasExamples) return;
    try {
      const examples = [...(await getXML("tap/examples")).querySelectorAll('[typeof="example"]')].map((example) => {
        const [name, text] = ["name", "query"].map(
          (key) => example.querySelector(`[property="${key}"]`)?.textContent ?? "",
        );
        return new Option(name, text);
      });
      fill(this.#examples, new Option("Examples…", ""), ...examples);
      this.#hasExamples = true;
    } catch (error) {
      fill(this.#examples, new Option(`No examples: ${messageOf(error)}`, ""));
    }
  }

  /** @param {File} file */
  addFile(file) {
    this.#uploads.set(nameForFile(file, this.#uploads), file);
    this.#showUploads();
    this.#onChange();
  }

  /** @returns {Query} */
  read() {
    const query = { parameters: new URLSearchParams({ lang: "ADQL", query: this.#editor.value }), files: new Map() };
    if (this.#maxrec.value.trim()) query.parameters.set("maxrec", this.#maxrec.value.trim());
    for (const [name, file] of this.#uploads) {
      query.parameters.append("upload", `${name},param:${name}`);
      if (file) query.files.set(name, file);
    }
    return query;
  }

  /** Says what the user must still give, if anything. */
  lack() {
    const [missing] = [...this.#uploads].find(([, file]) => !file) ?? [];
    if (missing) return `TAP_UPLOAD.${missing} needs its file. Add it again, or remove it.`;
    return this.#editor.value.trim() ? "" : "Write a query, or choose an example.";
  }

  /** @param {Query} query */
  restore({ parameters, files }) {
    this.#editor.value = parameters.get("query") ?? "";
    this.#maxrec.value = parameters.get("maxrec") ?? "";
    const names = parameters.getAll("upload").map((upload) => upload.split(",")[0]);
    this.#uploads = new Map(names.map((name) => [name, files.get(name)]));
    this.#showUploads();
    this.showError("");
  }

  /**
   * Marks the place that a message names, and returns whether it names one.
   * @type {(message: string) => boolean}
   */
  showError(message) {
    const text = this.#editor.value;
    const [hasPlace, line, column] = message.match(/\bline (\d+), column (\d+): /) ?? [];
    byId("adql-error").textContent = hasPlace ? message : "";
    this.#editor.ariaInvalid = String(Boolean(hasPlace));
    if (!hasPlace) {
      fill(byId("adql-backdrop"), text, "\n");
      return false;
    }
    const lines = text.split("\n").slice(0, Number(line));
    // The gateway counts characters, some of which take two units here.
    const before = [...lines.slice(0, -1), [...(lines.at(-1) ?? "")].slice(0, Number(column) - 1).join("")].join("\n");
    const [token = ""] = text.slice(before.length).match(/^("[^"\n]*"|'[^'\n]*'|[\w.]+|\S)/u) ?? [];
    fill(byId("adql-backdrop"), before, html("mark", {}, token), text.slice(before.length + token.length), "\n");
    return true;
  }

  /** @param {string} name */
  #insert(name) {
    const identifier = /^[a-z]\w*$/i.test(name) ? name : `"${name}"`;
    this.#editor.setRangeText(identifier, this.#editor.selectionStart, this.#editor.selectionEnd, "end");
    this.#editor.focus();
    this.showError("");
  }

  #showUploads() {
    const items = [...this.#uploads].map(([name, file]) => {
      const remove = () => {
        this.#uploads.delete(name);
        this.#showUploads();
        this.#onChange();
      };
      const note = html(
        "small",
        { className: file ? "" : "fault" },
        file ? formatSize(file.size) : "add the file again",
      );
      return html("li", {}, html("code", {}, `TAP_UPLOAD.${name}`), note, quietButton("×", `Remove ${name}`, remove));
    });
    fill(byId("adql-uploads"), ...items);
  }
}
