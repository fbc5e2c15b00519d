import { Latest, messageOf } from "./api.js";
import { byId, fill, html, notice, quietButton } from "./dom.js";
import { deleteJob, isActive, listJobs } from "./uws.js";

/** @import {ListedJob} from "./uws.js" */

const MOST_JOBS = 100;

/** @type {Record<string, string>} */
const PHASES = { COMPLETED: "done", EXECUTING: "running", ERROR: "failed", ABORTED: "cancelled" };

/** The Jobs tab. */
export class JobList {
  #list = byId("job-list");
  #listing = new Latest();
  #shown = "";
  #on;

  /** @param {{open: (path: string) => void, deleted: (path: string) => void}} on */
  constructor(on) {
    this.#on = on;
  }

  /** It goes on refreshing while it is in sight and a job is unfinished. */
  async refresh() {
    const signal = this.#listing.next();
    if (byId("jobs").hidden) return;
    try {
      const jobs = await listJobs(MOST_JOBS, signal);
      if (jobs.some((job) => isActive(job.phase))) setTimeout(() => signal.aborted || this.refresh(), 2000);
      const summary =
        jobs.length === MOST_JOBS ? `Your latest ${MOST_JOBS} jobs.` : "Your jobs, until the gateway deletes them.";
      fill(byId("job-note"), jobs.length ? summary : "No jobs yet. Each query that you run is kept here.");
      // Building the same list again would take the keyboard's focus out of it.
      if (this.#shown !== JSON.stringify(jobs)) fill(this.#list, ...jobs.map((job) => this.#item(job)));
      this.#shown = JSON.stringify(jobs);
    } catch (error) {
      if (!signal.aborted) fill(byId("job-note"), notice("error", "No list:", messageOf(error)));
    }
  }

  /** @type {(job: ListedJob) => HTMLElement} */
  #item({ path, label, phase, created }) {
    const name = label || "Unnamed job";
    const open = html(
      "button",
      { type: "button", className: "job", onclick: () => this.#on.open(path) },
      html("b", {}, name),
      html("small", { className: `phase ${phase.toLowerCase()}` }, PHASES[phase] ?? phase.toLowerCase()),
      html("small", {}, created.toLocaleString([], { dateStyle: "medium", timeStyle: "short" })),
    );
    return html(
      "li",
      {},
      open,
      quietButton("×", `Delete ${name}`, () => this.#delete(path)),
    );
  }

  /** @param {string} path */
  async #delete(path) {
    try {
      await deleteJob(path);
      this.#on.deleted(path);
      byId("tab-jobs").focus();
      await this.refresh();
    } catch (error) {
      fill(byId("job-note"), notice("error", "Not deleted:", messageOf(error)));
    }
  }
}
