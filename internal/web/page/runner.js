import { Latest, messageOf, RequestError } from "./api.js";
import { byId, notice } from "./dom.js";
import { showNoPlan, showOutcome, showProgress } from "./planview.js";
import { listOf } from "./query.js";
import { loadResult } from "./result.js";
import { abortJob, followJob, isActive, startJob } from "./uws.js";

/** @import {Query} from "./query.js" */
/** @import {Result} from "./result.js" */
/** @import {ResultView} from "./resultview.js" */
/**
 * @typedef {object} Listener
 * @property {(query: Query) => void} reopened
 * @property {(result: Result) => void} loaded Called before the result is shown.
 * @property {(message: string, query?: Query) => void} failed
 * @property {() => void} ended
 */

/** Follows one job at a time, from its start to its result. One that is left behind runs on, in the job list. */
export class Runner {
  isBusy = false;
  /** The job in hand, once it has a path. */
  path = "";
  #following = new Latest();
  /** @type {Map<string, Query>} The query of each job. Those run in this visit still have their files. */
  #queries = new Map();
  #view;
  #on;

  /**
   * @param {ResultView} view
   * @param {Listener} on
   */
  constructor(view, on) {
    this.#view = view;
    this.#on = on;
    byId("cancel").addEventListener("click", () => this.#cancel());
  }

  /** @type {(query: Query, order: string[]) => Promise<void>} */
  run(query, order) {
    return this.#attempt(query.files.size ? "Uploading…" : "Starting…", async (signal) => {
      showProgress(order, []);
      this.path = await startJob(query, signal);
      this.#queries.set(this.path, query);
      await this.#follow(order, false, signal);
    });
  }

  /** @param {string} path */
  reopen(path) {
    return this.#attempt("Opening…", (signal) => {
      this.path = path;
      return this.#follow([], true, signal);
    });
  }

  /** @param {string} status */
  drop(status) {
    this.#following.next();
    this.path = "";
    this.#setBusy(false);
    this.#view.clear(status);
    showNoPlan("Choose Plan to see how the query would run.");
  }

  /** @type {(status: string, work: (signal: AbortSignal) => Promise<void>) => Promise<void>} */
  async #attempt(status, work) {
    this.drop(status);
    const signal = this.#following.next();
    this.#setBusy(true);
    try {
      await work(signal);
    } catch (error) {
      if (signal.aborted) return;
      this.#stop("No result");
      const isKept = this.path && error instanceof RequestError && error.isPassing;
      const lead = isKept ? "The rows were not loaded: open the job again under Jobs." : "The query failed.";
      this.#view.tell(notice("error", lead, messageOf(error)));
      this.#on.failed(messageOf(error), this.#queries.get(this.path));
    }
    this.#setBusy(false);
    this.#on.ended();
  }

  /** @type {(order: string[], isReopened: boolean, signal: AbortSignal) => Promise<void>} */
  async #follow(order, isReopened, signal) {
    let [isNews, status] = [isReopened, ""];
    for await (const job of followJob(this.path, signal)) {
      if (job instanceof RequestError) {
        this.#view.tell(notice("warning", "Still trying.", job.message));
        status = "";
        continue;
      }
      const query = this.#queries.get(this.path) ?? job.query;
      this.#queries.set(this.path, query);
      if (isNews) this.#on.reopened(query);
      isNews = false;
      if (isActive(job.phase)) {
        if (status !== job.phase) this.#view.clear(job.phase === "QUEUED" ? "Waiting for a worker…" : "Running…");
        status = job.phase;
        showProgress(order.length ? order : listOf(query.parameters, "catalogs"), job.progress);
      } else if (job.phase === "COMPLETED") {
        this.#view.clear("Loading the rows…");
        const result = await loadResult(this.path, query, signal);
        this.#on.loaded(result);
        this.#view.show(result);
        showOutcome(result.report);
      } else if (job.error) {
        throw new Error(job.error);
      } else {
        this.#stop(job.phase === "ABORTED" ? "Cancelled" : "The job has not been started");
      }
    }
  }

  async #cancel() {
    try {
      if (this.path) await abortJob(this.path);
    } catch (error) {
      // A job that has ended meanwhile refuses, and then only the loading of its rows is left to stop.
      if (!(error instanceof RequestError && error.status === 403)) {
        this.#view.tell(notice("error", "Not cancelled.", messageOf(error)));
        return;
      }
    }
    this.drop("Cancelled");
    this.#on.ended();
  }

  /** @param {string} status */
  #stop(status) {
    this.#view.clear(status);
    showNoPlan("The query did not finish.");
  }

  /** @param {boolean} isBusy */
  #setBusy(isBusy) {
    this.isBusy = isBusy;
    if (!isBusy && document.activeElement === byId("cancel")) byId("run").focus();
    byId("cancel").hidden = !isBusy;
    byId("explain").ariaDisabled = String(isBusy);
  }
}
