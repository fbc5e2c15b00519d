import { ADQLForm } from "./adqlform.js";
import { Latest, messageOf } from "./api.js";
import { byId, fill, notice } from "./dom.js";
import { acceptFiles } from "./drop.js";
import { JobList } from "./joblist.js";
import { MatchForm } from "./matchform.js";
import { showNoPlan, showPlan, showPlanError } from "./planview.js";
import { isADQL, isHeavy } from "./query.js";
import { understandRegion } from "./region.js";
import { explain } from "./result.js";
import { ResultView } from "./resultview.js";
import { Runner } from "./runner.js";
import { ShareDialog } from "./share.js";
import { linkText } from "./snippets.js";
import { Tabs } from "./tabs.js";

/** @import {Catalog} from "./catalogs.js" */
/** @import {Query, Step} from "./query.js" */
/** @import {Region} from "./region.js" */

/** Ties the forms to the plan, the map and the running of jobs. */
export class Workbench {
  #planning = new Latest();
  #locating = new Latest();
  /** @type {Step[]} Those of the plan for the form as it stands. */
  #steps = [];
  /** @type {string | null} Null after a failure, so that the same text is tried again. */
  #regionShown = "";
  /** The state of the form that the result belongs to. */
  #stateRun = "";

  /**
   * @param {Catalog[]} catalogs
   * @param {string} user
   */
  constructor(catalogs, user) {
    const changed = () => this.#changed();
    this.match = new MatchForm(catalogs, changed);
    this.adql = new ADQLForm(catalogs, changed);
    /** @type {MatchForm | ADQLForm} */
    this.form = this.match;
    this.tabs = new Tabs(byId("tabs"), (name) => this.#showTab(name));
    this.results = new ResultView(
      (name) => catalogs.find((catalog) => catalog.name === name)?.kind,
      (region) => this.#drawn(region),
    );
    this.runner = new Runner(this.results, {
      reopened: (query) => {
        const hasForm = !query.parameters.has("command");
        if (hasForm) this.#fillIn(query);
        this.#markRun(hasForm ? this.#state() : "");
      },
      loaded: ({ query, report }) => isADQL(query) && this.#locate(report.region, true),
      failed: (message, query) => {
        const isUnedited = query?.parameters.get("query") === this.adql.read().parameters.get("query");
        if (isUnedited) this.adql.showError(message);
      },
      ended: () => this.jobs.refresh(),
    });
    /** @type {JobList} */
    this.jobs = new JobList({
      open: (path) => this.runner.reopen(path),
      deleted: (path) => path === this.runner.path && this.runner.drop("The job was deleted"),
    });
    acceptFiles((file) => {
      this.#showForm();
      this.form.addFile(file);
    });
    this.#listen(catalogs, user);
  }

  /**
   * Shows a query in its form, and plans it.
   * @param {Query} query
   */
  open(query) {
    this.#fillIn(query);
    this.#showForm();
    this.#markRun(this.#stateRun);
    this.#plan(false);
    const kept = this.form.read().parameters;
    const lost = [...query.parameters].filter(([name, value]) => !kept.has(name) && !/^(|best|false)$/i.test(value));
    const names = lost.map(([name]) => name).join(", ");
    fill(
      byId("form-notices"),
      names && notice("warning", "Left out of the link:", `${names}, for which the form has no place.`),
    );
  }

  /** @type {(catalogs: Catalog[], user: string) => void} */
  #listen(catalogs, user) {
    const share = new ShareDialog();
    const form = byId("query", HTMLFormElement);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#run();
    });
    addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
    });
    byId("explain").addEventListener("click", () => this.#plan(true));
    byId("open-share").addEventListener("click", async () => {
      if (!this.#isReady()) return;
      if (this.#steps.length === 0 && this.form === this.match) await this.#plan(false);
      share.open(this.form.read(), { served: catalogs.map(({ name }) => name), steps: this.#steps, user });
    });
  }

  /** @param {Query} query */
  #fillIn(query) {
    this.form = isADQL(query) ? this.adql : this.match;
    this.form.restore(query);
    this.#steps = [];
    this.#locate(query.parameters.get("region") ?? "");
  }

  #showForm() {
    const name = this.form === this.adql ? "adql" : "match";
    if (this.tabs.selected !== name) this.tabs.select(name);
  }

  /** @param {string} name */
  #showTab(name) {
    for (const id of ["match", "adql", "jobs"]) byId(id).hidden = id !== name;
    document.body.dataset.tab = name;
    this.jobs.refresh();
    if (name === "adql") this.adql.loadExamples();
    const form = { match: this.match, adql: this.adql }[name];
    if (!form || form === this.form) return;
    this.form = form;
    this.#changed();
  }

  /** @param {string} region */
  #drawn(region) {
    this.match.region.value = region;
    this.form = this.match;
    this.#showForm();
    this.#locate(region, true);
    this.#changed();
  }

  /** Text that differs whenever the form's query does. */
  #state() {
    const { parameters, files } = this.form.read();
    return [parameters, ...[...files.values()].flatMap((file) => [file.name, file.lastModified])].join();
  }

  /** @param {string} state */
  #markRun(state) {
    this.#stateRun = state;
    byId("outdated").hidden = state === this.#state();
  }

  #changed() {
    this.#steps = [];
    this.#markRun(this.#stateRun);
    fill(byId("form-notices"));
    history.replaceState(null, "", linkText("", this.form.read()));
    if (this.form === this.match) this.#locate(this.match.region.value);
    this.#plan(false);
  }

  #isReady() {
    const lack = this.form.lack();
    fill(byId("form-notices"), lack && notice("error", "Not ready.", lack));
    return !lack;
  }

  #run() {
    if (!this.#isReady()) return;
    const query = this.form.read();
    this.#planning.next();
    this.#markRun(this.#state());
    if (!isADQL(query)) this.#locate(this.match.region.value);
    history.replaceState(null, "", linkText("", query));
    const order = this.#steps.filter((step) => step.scope !== "intermediate").map((step) => step.catalog);
    this.runner.run(query, [...new Set(order)]);
    // On a narrow screen the form fills the window, and what follows lies below it.
    byId("plan").scrollIntoView({ block: "nearest" });
  }

  /** @param {boolean} isAskedFor */
  async #plan(isAskedFor) {
    const signal = this.#planning.next();
    const { form } = this;
    const query = form.read();
    if (this.runner.isBusy) return;
    if (form.lack()) return showNoPlan(form.lack());
    if (isHeavy(query) && !isAskedFor) return showNoPlan("Choose Plan to send the files and see the plan.");
    showNoPlan("Planning…");
    try {
      const plan = await explain(query, signal);
      signal.throwIfAborted();
      this.#steps = plan.steps ?? [];
      if (this.runner.isBusy) return;
      showPlan(plan);
      if (form === this.adql) this.#locate(plan.region);
    } catch (error) {
      if (signal.aborted || this.runner.isBusy) return;
      if (form === this.adql && this.adql.showError(messageOf(error)))
        showNoPlan("The query has an error, which is marked in its text.");
      else showPlanError(messageOf(error));
    }
  }

  /**
   * Has the gateway read a region, and shows what it made of it.
   * @type {(text: string, keepsView?: boolean) => Promise<void>}
   */
  async #locate(text, keepsView = false) {
    if (text === this.#regionShown) return;
    this.#regionShown = text;
    const signal = this.#locating.next();
    /** @type {Region | null} */
    let region = null;
    let fault = "";
    try {
      if (text && text !== "ALLSKY") region = await understandRegion(text, signal);
    } catch (error) {
      fault = messageOf(error);
    }
    if (signal.aborted) return;
    if (fault) this.#regionShown = null;
    if (this.form === this.match) this.match.region.explain(region, fault);
    this.results.sky.showRegion(region, keepsView || fault !== "");
  }
}
