// Jobs, as UWS has them. A job goes by its path from the page, such as jobs/ID.

import { getXML, postForm, RequestError, request } from "./api.js";
import { amended, labelOf, queryOf, routesOf } from "./query.js";

/** @import {Query} from "./query.js" */
/** @typedef {{stage: string, done: number, total: number}} Progress A total of 0 is unknown. */
/** @typedef {{phase: string, query: Query, progress: Progress[], error: string}} Job */
/** @typedef {{path: string, label: string, phase: string, created: Date}} ListedJob */

/** @type {(phase: string) => boolean} */
export const isActive = (phase) => phase === "QUEUED" || phase === "EXECUTING";

/** @type {(parent: ParentNode, tag: string) => string} */
const textOf = (parent, tag) => parent.querySelector(tag)?.textContent ?? "";

/**
 * The result is stored once, as a VOTable, which the gateway converts for the page and for each download.
 * @type {(query: Query, signal: AbortSignal) => Promise<string>}
 */
export async function startJob(query, signal) {
  const list = routesOf(query).jobs;
  const parameters = amended(query.parameters, { format: "votable/b2", runid: labelOf(query), PHASE: "RUN" });
  const headers = { Prefer: "return=minimal" };
  const response = await postForm(list, parameters, { files: query.files, headers, signal });
  return `${list}/${response.headers.get("Location")?.split("/").at(-1)}`;
}

/** @type {(path: string, waitSeconds: number, signal: AbortSignal) => Promise<Job>} */
async function readJob(path, waitSeconds, signal) {
  const job = await getXML(`${path}?WAIT=${waitSeconds}`, signal);
  const parameters = [...job.querySelectorAll("parameter")];
  return {
    phase: textOf(job, "phase"),
    query: queryOf(parameters.map((p) => [p.getAttribute("id") ?? "", p.textContent ?? ""])),
    progress: [...job.querySelectorAll("progress, stripes")].map((p) => ({
      stage: p.getAttribute("stage") ?? "stripes",
      done: Number(p.getAttribute("done")),
      total: Number(p.getAttribute("total")),
    })),
    error: textOf(job, "errorSummary message"),
  };
}

/**
 * Yields a job's state until it has ended. A job outlasts a lost connection or a busy gateway, so those are yielded
 * too, and waited out.
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<Job | RequestError>}
 */
export async function* followJob(path, signal) {
  for (let waitSeconds = 0; ; waitSeconds = 1) {
    try {
      const job = await readJob(path, waitSeconds, signal);
      signal.throwIfAborted();
      yield job;
      if (!isActive(job.phase)) return;
    } catch (error) {
      if (!(error instanceof RequestError && error.isPassing)) throw error;
      yield error;
      await new Promise((resume) => setTimeout(resume, 1000 * (error.retrySeconds || 2)));
    }
  }
}

/** @type {(path: string) => Promise<Response>} */
export const abortJob = (path) =>
  postForm(`${path}/phase`, new URLSearchParams({ PHASE: "ABORT" }), { redirect: "manual" });

/** @type {(path: string) => Promise<Response>} */
export const deleteJob = (path) => request(path, { method: "DELETE", redirect: "manual" });

/**
 * Returns the user's latest jobs of both kinds, the newest first.
 * @type {(most: number, signal: AbortSignal) => Promise<ListedJob[]>}
 */
export async function listJobs(most, signal) {
  /** @type {ListedJob[]} */
  const jobs = [];
  // In turn, since the first answer may hand out the cookie by which the gateway knows the browser.
  for (const list of ["jobs", "tap/async"]) {
    for (const job of (await getXML(`${list}?LAST=${most}`, signal)).querySelectorAll("jobref")) {
      const [label, phase, created] = ["runId", "phase", "creationTime"].map((tag) => textOf(job, tag));
      jobs.push({ path: `${list}/${job.getAttribute("id")}`, label, phase, created: new Date(created) });
    }
  }
  return jobs.sort((a, b) => b.created.getTime() - a.created.getTime()).slice(0, most);
}
