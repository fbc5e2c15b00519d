import { Latest, messageOf } from "./api.js";
import { chanceLevel, measureBackground } from "./chance.js";
import { byId, fill, html } from "./dom.js";
import { counted, formatCount, formatRough } from "./format.js";
import { bin, drawHistogram } from "./histogram.js";
import { isHeavy, isOn, listOf, ownerOf } from "./query.js";
import { isNumeric } from "./rows.js";

/** @import {Background} from "./chance.js" */
/** @import {Histogram} from "./histogram.js" */
/** @import {Step} from "./query.js" */
/** @import {Result} from "./result.js" */

/** The panel that sets a result's separations against the chance level. */
export class Separations {
  #panel = byId("separations");
  #choice = byId("separation-column", HTMLSelectElement);
  #chart = /** @type {Element} */ (this.#panel.querySelector("svg"));
  #note = byId("chance-note");
  #measuring = new Latest();
  /** @type {Result | null} */
  #result = null;
  /** @type {Histogram | null} */
  #histogram = null;
  /** @type {Map<string, Background>} */
  #backgrounds = new Map();
  #kindOf;

  /** @param {(catalog: string) => string | undefined} kindOf Knows the catalogs that are served. */
  constructor(kindOf) {
    this.#kindOf = kindOf;
    this.#choice.addEventListener("change", () => this.#choose());
    new ResizeObserver(() => this.#draw()).observe(this.#chart);
  }

  /** @param {Result | null} result */
  show(result) {
    this.#result = result;
    this.#backgrounds.clear();
    const options = (result?.rows.metadata ?? []).flatMap((column, i) => {
      const isSeparation = column.ucd ? /^pos\.angDistance/i.test(column.ucd) : /^(sep|angdist)/i.test(column.name);
      return isNumeric(column) && isSeparation ? new Option(column.name, String(i)) : [];
    });
    fill(this.#choice, ...options);
    // A catalog's own column may be a separation too; those of the match come after it.
    this.#choice.selectedIndex = Math.max(
      0,
      options.findIndex((option) => this.#stepOf(option.text)),
    );
    this.#panel.hidden = options.length === 0 || !result?.rows.data.length;
    this.#choose();
  }

  /** @type {(column: string) => Step | undefined} */
  #stepOf(column) {
    const result = this.#result;
    return result?.isMatch ? result.steps.find((step) => `sep_${step.catalog}` === column) : undefined;
  }

  #choose() {
    const signal = this.#measuring.next();
    const result = this.#result;
    if (!result || this.#panel.hidden) return;
    const column = Number(this.#choice.value);
    const { name, unit } = result.rows.metadata[column];
    const step = this.#stepOf(name);
    const values = separationsOf(result, column);
    const upper = values.reduce((most, value) => Math.max(most, value), step?.radius_arcsec ?? 0);
    const histogram = bin(values, upper, unit ?? "");
    this.#histogram = histogram;
    this.#draw();

    const names = listOf(result.query.parameters, "catalogs");
    const measure = () => step && this.#measure(result, step, histogram, signal);
    if (!step) {
      fill(this.#note, "Only a match from the Match tab has a chance level.");
    } else if (!result.isWhole) {
      fill(this.#note, "No chance level: it needs the whole result.");
    } else if (names.some((catalog) => !this.#kindOf(catalog) && !result.query.files.has(catalog))) {
      fill(this.#note, "No chance level: it needs the uploaded file. Add that again, and run.");
    } else if (names.some((catalog) => this.#isCostly(result, catalog)) && !this.#backgrounds.has(step.catalog)) {
      const button = html("button", { type: "button", onclick: measure }, "Measure the chance level");
      fill(this.#note, button, " It takes two more queries.");
    } else {
      measure();
    }
  }

  /** @type {(result: Result, catalog: string) => boolean} */
  #isCostly({ query, report }, catalog) {
    const isArchive = ["tap", "scs"].includes(this.#kindOf(catalog) ?? "");
    return isArchive || isHeavy(query) || (report.seconds ?? 0) > 20;
  }

  /** @type {(result: Result, step: Step, histogram: Histogram, signal: AbortSignal) => Promise<void>} */
  async #measure({ query, steps }, { catalog, radius }, histogram, signal) {
    fill(this.#note, "Measuring the chance level…");
    try {
      const upper = histogram.binWidth * histogram.counts.length;
      const background =
        this.#backgrounds.get(catalog) ?? (await measureBackground(query, steps, catalog, upper, signal));
      signal.throwIfAborted();
      this.#backgrounds.set(catalog, background);
      const find = query.parameters.get("find") ?? "best";
      const isWeighed = query.parameters.has("sigma") || isOn(query.parameters, "probabilities");
      const hasOwnRadii = Boolean(
        radius ?? steps.find((step) => step.catalog === listOf(query.parameters, "catalogs")[0])?.radius,
      );
      histogram.chance = chanceLevel(background, histogram.counts, histogram.binWidth, find !== "all" && !isWeighed);
      this.#draw();
      fill(this.#note, ...describe(histogram, background, isWeighed || hasOwnRadii || find === "mutual"));
    } catch (error) {
      if (!signal.aborted) fill(this.#note, `No chance level: ${messageOf(error)}`);
    }
  }

  #draw() {
    if (this.#histogram) drawHistogram(this.#chart, this.#histogram);
  }
}

/** @type {(values: number[]) => number} */
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** @type {(histogram: Histogram, background: Background, isUpperLimit: boolean) => (Node | string)[]} */
function describe({ counts, chance }, background, isUpperLimit) {
  const found = sum(background.counts);
  const rings = `${counted(background.counts.length, "ring")} of ${formatRough(background.innerArcsec)}–${formatRough(background.outerArcsec)}″`;
  if (found === 0) return [`The chance level is too low to measure: no rows lie in ${rings}.`];
  const expected = sum(chance ?? []);
  const amount = expected < 100 ? formatRough(expected, 2) : formatCount(Math.round(expected));
  return [
    html("span", { className: "key" }),
    html("strong", {}, `${isUpperLimit ? "At most" : "About"} ${amount} of ${counted(sum(counts), "pair")}`),
    ` by chance, from ${counted(found, "row")} in ${rings}.`,
  ];
}

/**
 * With find=all and three catalogs, a pair recurs with every row of the third, and is counted once.
 * @type {(result: Result, column: number) => number[]}
 */
function separationsOf({ rows, query }, column) {
  const names = listOf(query.parameters, "catalogs");
  let { data } = rows;
  if (names.length > 2 && query.parameters.get("find") === "all") {
    const key = rows.metadata.flatMap(({ name }, i) => (i === column || ownerOf(name, names) === names[0] ? i : []));
    data = [...new Map(data.map((row) => [key.map((i) => row[i]).join("\n"), row])).values()];
  }
  return data.flatMap(({ [column]: cell }) => (typeof cell === "number" && cell >= 0 && cell < Infinity ? cell : []));
}
