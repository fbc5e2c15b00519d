import { messageOf, request } from "./api.js";
import { fill, html, notice } from "./dom.js";
import { counted } from "./format.js";

/** @typedef {{name: string, kind: string, description: string}} Catalog */
/** @typedef {{name: string, type: string, unit?: string, description?: string}} CatalogColumn */
/** @typedef {{rows: number, columns: CatalogColumn[], position_error?: string}} Details */

/** @type {Record<string, string>} */
const KINDS = { file: "file", sql: "database", tap: "TAP", scs: "cone search" };

/** @type {Map<string, Details>} */
const described = new Map();

/**
 * Fills a list with the catalogs, each of which unfolds to its columns, and keeps it to those that a search box finds.
 * Columns are fetched only on demand, since that opens the catalog.
 * @type {(list: HTMLElement, search: HTMLInputElement, catalogs: Catalog[], onAdd: (name: string) => void) => void}
 */
export function listCatalogs(list, search, catalogs, onAdd) {
  const items = catalogs.map(({ name, kind, description }) => {
    const columns = html("div", { className: "columns" });
    const summary = html(
      "summary",
      {},
      html("b", {}, name),
      " ",
      html("small", {}, KINDS[kind]),
      html("span", {}, description),
    );
    const details = html("details", { ontoggle: () => details.open && showColumns(columns, name) }, summary, columns);
    const add = html(
      "button",
      { type: "button", value: name, ariaLabel: `Add ${name}`, onclick: () => onAdd(name) },
      "Add",
    );
    return html("li", {}, details, add);
  });
  const nothing = html("li", { className: "muted", hidden: items.length > 0 });
  fill(
    nothing,
    items.length ? "No catalog has those words." : "This gateway serves no catalogs. Drop files to match them.",
  );
  fill(list, ...items, nothing);
  search.addEventListener("input", () => {
    const words = search.value.toLowerCase().split(/\s+/);
    catalogs.forEach(({ name, description }, i) => {
      const columns = described.get(name)?.columns.map((column) => column.name) ?? [];
      const text = [name, description, ...columns].join(" ").toLowerCase();
      items[i].hidden = !words.every((word) => text.includes(word));
    });
    nothing.hidden = items.some((item) => !item.hidden);
  });
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const first = catalogs.find((_, i) => !items[i].hidden);
    if (first && search.value.trim()) onAdd(first.name);
  });
}

/** @type {(place: HTMLElement, name: string) => Promise<void>} */
async function showColumns(place, name) {
  fill(place, "Loading…");
  try {
    /** @type {Details} */
    const details = described.get(name) ?? (await (await request(`catalogs/${encodeURIComponent(name)}`)).json());
    described.set(name, details);
    const terms = details.columns.flatMap((column) => [
      html("dt", {}, column.name),
      html("dd", {}, [column.type, column.unit, column.description].filter(Boolean).join(" · ")),
    ]);
    const size = html("p", {}, `${counted(details.rows, "row")}, ${counted(details.columns.length, "column")}`);
    const fault = details.position_error && notice("warning", "No positions:", details.position_error);
    fill(place, size, fault, html("dl", {}, ...terms));
  } catch (error) {
    fill(place, notice("error", "No columns:", messageOf(error)));
  }
}
