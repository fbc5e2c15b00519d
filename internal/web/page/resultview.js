import { byId, fill, html, notice } from "./dom.js";
import { counted, formatCount, formatDuration } from "./format.js";
import { Points } from "./points.js";
import { labelOf } from "./query.js";
import { positionsOf } from "./result.js";
import { Separations } from "./separations.js";
import { SkyPlot } from "./skyplot.js";
import { Table } from "./table.js";

/** @import {Result} from "./result.js" */

/** All that shows a result: its summary and caveats, table, map, histogram and downloads. */
export class ResultView {
  /**
   * @param {(catalog: string) => string | undefined} kindOf
   * @param {(region: string) => void} onDraw
   */
  constructor(kindOf, onDraw) {
    /** @param {number} row */
    const select = (row) => {
      this.table.select(row);
      this.sky.select(row);
    };
    this.table = new Table(select);
    this.sky = new SkyPlot({ select, draw: onDraw });
    this.separations = new Separations(kindOf);
    byId("downloads").addEventListener("click", () => byId("downloads").hidePopover());
  }

  /**
   * Takes the last result away, and says why there is none.
   * @param {string} status
   */
  clear(status) {
    this.#setState(false, status, "");
    this.tell();
    this.sky.showPoints(new Points([]), "");
    this.separations.show(null);
  }

  /** @param {HTMLElement[]} notices */
  tell(...notices) {
    fill(byId("notices"), ...notices);
  }

  /** @param {Result} result */
  show(result) {
    const { rows, report } = result;
    const total = report.rows ?? rows.data.length;
    const age = report.cache_age_seconds;
    const cached = age === undefined ? [] : [`cached rows up to ${formatDuration(Math.max(age, 1))} old`];
    const details = [formatDuration(report.seconds ?? 0), ...cached, labelOf(result.query)];
    this.#setState(true, counted(total, "row") + (report.overflow ? ", incomplete" : ""), details.join(" · "));
    this.tell(...caveatsOf(result));
    const catalogs = report.catalogs ?? [];
    this.table.show(rows, result.isMatch && catalogs.length > 1 ? catalogs : []);
    for (const link of byId("downloads").querySelectorAll("a")) {
      const { format = "" } = link.dataset;
      link.href = result.address + (format === "votable/b2" ? "" : `?${new URLSearchParams({ format })}`);
    }
    const placed = positionsOf(result);
    const points = new Points(placed?.positions ?? []);
    const count =
      points.placed < total ? `${formatCount(points.placed)} of ${counted(total, "row")}` : counted(total, "row");
    const caption = placed
      ? `${count} at ${placed.names.join(", ")}`
      : "The result has no columns that the map can place.";
    this.sky.showPoints(points, caption);
    this.separations.show(result);
  }

  /** @type {(hasRows: boolean, status: string, details: string) => void} */
  #setState(hasRows, status, details) {
    fill(byId("result-status"), html("strong", {}, status), " ", html("span", { className: "muted" }, details));
    byId("result").className = hasRows ? "panel" : "panel empty";
  }
}

/** @type {(result: Result) => HTMLElement[]} */
function caveatsOf({ rows, report, query }) {
  const caveats = [];
  const total = report.rows ?? rows.data.length;
  if (report.overflow) {
    const limit = query.parameters.get("maxrec") === String(total) ? "The query's row limit" : "A row limit";
    const text = `${limit} cut it at ${counted(total, "row")}, in every download too.`;
    caveats.push(notice("warning", "Incomplete result (OVERFLOW).", text));
  }
  if (rows.data.length < total) {
    const lead = `Only the first ${formatCount(rows.data.length)} of ${counted(total, "row")} are shown.`;
    caveats.push(notice("warning", lead, "The table, its sorting and the plots cover those. Downloads hold them all."));
  }
  caveats.push(...(report.warnings ?? []).map((warning) => notice("warning", "Warning:", warning)));
  for (const { name, value } of rows.info) {
    if (name === "false_matches") caveats.push(notice("note", "False matches:", value));
  }
  return caveats;
}
