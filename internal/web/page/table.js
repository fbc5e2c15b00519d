import { byId, fill, html } from "./dom.js";
import { formatCount } from "./format.js";
import { ownerOf } from "./query.js";
import { cellWriter, exactText, isNumeric, sortedOrder } from "./rows.js";

/** @import {Cell, Rows} from "./rows.js" */

const PAGE_ROWS = 100;

/** The result's rows, sorted and paged, with one of them selected. Rows go by their numbers in the result. */
export class Table {
  #table = byId("rows", HTMLTableElement);
  #head = this.#table.createTHead();
  #body = this.#table.createTBody();
  /** @type {Rows} */
  #rows = { metadata: [], data: [], overflow: false, info: [] };
  /** @type {((cell: Cell) => string)[]} */
  #writers = [];
  /** @type {number[]} */
  #order = [];
  #page = 0;
  #selected = -1;

  /** @param {(row: number) => void} onSelect */
  constructor(onSelect) {
    byId("page-previous").addEventListener("click", () => this.#turnTo(this.#page - 1));
    byId("page-next").addEventListener("click", () => this.#turnTo(this.#page + 1));
    const number = byId("page-number", HTMLInputElement);
    number.addEventListener("change", () => this.#turnTo(Math.floor(number.valueAsNumber || 1) - 1));
    /** @type {(event: Event) => number} */
    const placeOf = ({ target }) => {
      const line = target instanceof Element ? target.closest("tr") : null;
      return this.#page * PAGE_ROWS + (line?.sectionRowIndex ?? 0);
    };
    this.#body.addEventListener("click", (event) => onSelect(this.#order[placeOf(event)]));
    this.#body.addEventListener("keydown", (event) => {
      /** @type {Record<string, number>} */
      const moves = { Enter: 0, " ": 0, ArrowUp: -1, ArrowDown: 1, PageUp: -PAGE_ROWS, PageDown: PAGE_ROWS };
      const move = { ...moves, Home: -Infinity, End: Infinity }[event.key];
      if (move === undefined || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      onSelect(this.#order[Math.max(0, Math.min(placeOf(event) + move, this.#order.length - 1))]);
      this.#selectedLine()?.focus({ preventScroll: true });
    });
  }

  /**
   * @param {Rows} rows
   * @param {string[]} catalogs Their names get a line of their own in the headings, so that more columns fit.
   */
  show(rows, catalogs) {
    this.#rows = rows;
    this.#writers = rows.metadata.map((_, i) => cellWriter(rows, i));
    this.#order = [...rows.data.keys()];
    this.#selected = -1;
    const headings = rows.metadata.map((column, i) => {
      const title = [column.description, column.datatype, column.ucd].filter(Boolean).join(" · ");
      const owner = ownerOf(column.name, catalogs);
      const prefix = owner ? `${owner}_` : "";
      const button = html(
        "button",
        { type: "button", title, onclick: () => this.#sortBy(i) },
        catalogs.length > 0 && html("small", {}, prefix),
        column.name.slice(prefix.length),
        html("small", {}, column.unit),
      );
      return html("th", { scope: "col", className: isNumeric(column) ? "number" : "" }, button);
    });
    fill(this.#head, html("tr", {}, ...headings));
    this.#turnTo(0);
  }

  /** @param {number} row */
  select(row) {
    this.#selected = row;
    const page = Math.floor(this.#order.indexOf(row) / PAGE_ROWS);
    if (page === this.#page) this.#mark();
    else this.#turnTo(page);
    // Unlike scrollIntoView, this leaves the page itself where it is.
    const [line, box] = [this.#selectedLine(), byId("rows-box")];
    if (!line) return;
    const highest = line.offsetTop - this.#head.offsetHeight;
    box.scrollTop = Math.min(highest, Math.max(box.scrollTop, line.offsetTop + line.offsetHeight - box.clientHeight));
  }

  /** @param {number} column */
  #sortBy(column) {
    const headings = [...this.#head.rows[0].cells];
    const isDescending = headings[column].ariaSort === "ascending";
    for (const heading of headings) heading.ariaSort = null;
    headings[column].ariaSort = isDescending ? "descending" : "ascending";
    this.#order = sortedOrder(this.#rows, column, isDescending);
    this.#turnTo(0);
  }

  /** @param {number} page */
  #turnTo(page) {
    const { metadata, data } = this.#rows;
    const pages = Math.max(1, Math.ceil(data.length / PAGE_ROWS));
    this.#page = Math.max(0, Math.min(page, pages - 1));
    const classes = metadata.map((column) => (isNumeric(column) ? "number" : ""));
    /** @type {(cell: Cell, i: number) => HTMLElement} */
    const cellOf = (cell, i) => html("td", { className: classes[i], title: exactText(cell) }, this.#writers[i](cell));
    const first = this.#page * PAGE_ROWS;
    fill(
      this.#body,
      ...this.#order.slice(first, first + PAGE_ROWS).map((row) => html("tr", {}, ...data[row].map(cellOf))),
    );
    this.#mark();
    byId("rows-box").scrollTop = 0;
    byId("pager").hidden = pages === 1;
    byId("page-count").textContent = formatCount(pages);
    Object.assign(byId("page-number"), { value: this.#page + 1, max: pages });
    byId("page-previous").ariaDisabled = String(this.#page === 0);
    byId("page-next").ariaDisabled = String(this.#page === pages - 1);
  }

  /** The Tab key stops at one row only: the selected one, or else the first. */
  #mark() {
    const selected = this.#selectedLine();
    for (const line of this.#body.rows) {
      line.ariaSelected = String(line === selected);
      line.tabIndex = line === (selected ?? this.#body.rows[0]) ? 0 : -1;
    }
  }

  /** @returns {HTMLTableRowElement | undefined} */
  #selectedLine() {
    return this.#body.rows[this.#order.indexOf(this.#selected) - this.#page * PAGE_ROWS];
  }
}
