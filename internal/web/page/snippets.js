// A query as text for other tools.

import { positionColumn } from "./positions.js";
import { isADQL, isOn, listOf, routesOf } from "./query.js";

/** @import {Query, Step} from "./query.js" */

/**
 * Quotes a word for a POSIX shell.
 * @type {(word: string) => string}
 */
const quoted = (word) => (/^[\w%+,./:@-][\w%+,./:=@-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** @type {(lines: string[][]) => string} */
const command = (lines) => lines.map((words) => words.map(quoted).join(" ")).join(" \\\n  ");

/** JSON's strings are Python's too. */
const literal = JSON.stringify;

/**
 * The query goes after the #, which is not sent to the server and so has no limit of length there.
 * @type {(base: string, query: Query) => string}
 */
export const linkText = (base, query) => `${base}#${query.parameters.toString().replaceAll("%2C", ",")}`;

/** @type {(base: string, query: Query, user: string) => string} */
export function curlText(base, query, user) {
  const flag = query.files.size ? "--form-string" : "--data-urlencode";
  return command([
    ["curl", "--fail", "--globoff", ...(user ? ["--user", user] : []), base + routesOf(query).sync],
    ...[...query.parameters].map(([name, value]) => [flag, `${name}=${value}`]),
    ...[...query.files].map(([name, file]) => ["--form", `${name}=@"${file.name.replace(/["\\]/g, "\\$&")}"`]),
    ["-o", "result.vot"],
  ]);
}

/** @type {(base: string, query: Query, user: string) => string} */
export function pythonText(base, query, user) {
  const { parameters, files } = query;
  const opening = [
    ...(user ? ["import getpass"] : []),
    "import pyvo",
    "import requests",
    "",
    "session = requests.Session()",
  ];
  if (user) opening.push(`session.auth = (${literal(user)}, getpass.getpass())`);
  const opened = [...files].map(([name, file]) => `${literal(name)}: open(${literal(file.name)}, "rb")`).join(", ");
  if (isADQL(query)) {
    const lines = (parameters.get("query") ?? "").split(/(?<=\n)/).map((line) => `    ${literal(line)}`);
    const maxrec = parameters.get("maxrec");
    const options = (maxrec ? `, maxrec=int(${literal(maxrec)})` : "") + (opened && `, uploads={${opened}}`);
    return [
      ...opening,
      `service = pyvo.dal.TAPService(${literal(`${base}tap`)}, session=session)`,
      ...["query = (", ...lines, ")"],
      `table = service.run_async(query${options}).to_table()`,
    ].join("\n");
  }
  return [
    ...opening,
    ...["parameters = [", ...[...parameters].map(([name, value]) => `    (${literal(name)}, ${literal(value)}),`), "]"],
    `made = session.post(${literal(`${base}jobs`)}, data=parameters${opened && `, files={${opened}}`})`,
    "made.raise_for_status()",
    "job = pyvo.dal.AsyncTAPJob(made.url, session=session).run().wait()",
    "job.raise_if_error()",
    "table = job.fetch_result().to_table()",
  ].join("\n");
}

/**
 * The command reads the gateway's catalogs as tables of its TAP service. TAP does not carry what the operator set for
 * a match, such as errors and epochs, so that is taken from the steps of the plan.
 * @type {(base: string, query: Query, served: string[], steps: Step[]) => string}
 */
export function commandText(base, query, served, steps) {
  const { parameters, files } = query;
  // With the URL as a setting, a catalog that has a preset's name would take on the preset's epoch, errors and columns.
  /** @type {(name: string) => string} */
  const argument = (name) => `${name}=${files.has(name) ? `./${files.get(name)?.name}` : `${base}tap`}`;
  /** @type {(name: string) => string[]} */
  const tableOf = (name) => ["--set", `${name}.table=${name}`];
  const output = ["-o", "result.vot"];
  if (isADQL(query)) {
    const text = parameters.get("query") ?? "";
    const words = text.toLowerCase().split(/[^\p{L}\p{N}_]+/u);
    const used = served.filter((name) => words.includes(name.toLowerCase()) && !files.has(name));
    const limit = parameters.getAll("maxrec").map((rows) => ["--maxrec", rows]);
    const local = text.replace(/('[^']*'|"[^"]*"|--.*)|\bTAP_UPLOAD\./gi, "$1");
    return command([
      ["skyquery", "query", local],
      ...[...files.keys()].map((name) => [argument(name)]),
      ...used.map((name) => [argument(name), ...tableOf(name)]),
      ...limit,
      output,
    ]);
  }
  const names = listOf(parameters, "catalogs");
  const options = [...configuredSettings(query, steps), ...parameters].flatMap(([name, value]) => {
    if (name === "catalogs") return [];
    if (name.endsWith(".mask")) return [["--set", `${name}=${argument(value)}`, ...tableOf(value)]];
    if (name.includes(".")) return [["--set", `${name}=${value}`]];
    return [value === "true" ? [`--${name}`] : [`--${name}`, value]];
  });
  const catalogs = names.map((name) => [argument(name), ...(files.has(name) ? [] : tableOf(name))]);
  const applicable = options.filter(([flag]) => names.length > 1 || ["--set", "--region", "--maxrec"].includes(flag));
  return command([["skyquery", names.length > 1 ? "match" : "select"], ...catalogs, ...applicable, output]);
}

/** @type {(query: Query, steps: Step[]) => string[][]} */
function configuredSettings({ parameters, files }, steps) {
  const isByErrors = parameters.has("sigma") || isOn(parameters, "probabilities");
  const radius = parameters.get("radius") ?? (isByErrors ? "0" : "1");
  const perUnit = { mas: 1e-3, arcmin: 60, deg: 3600 }[radius.replace(/^[\d.\s]*/, "")] ?? 1;
  return steps.flatMap((step) => {
    const [error, ...qualifiers] = step.error?.split(/, (?=(?:unit|confidence|floor) )/) ?? [];
    const isOwnRadius =
      step.radius_arcsec && Math.abs(step.radius_arcsec / perUnit / Number.parseFloat(radius) - 1) > 1e-9;
    const [ra, dec] = [step.ra, step.dec].map(positionColumn);
    const isObvious = `${ra.name} ${dec.name}`.toLowerCase() === "ra dec";
    const settings = [
      ["ra", isObvious ? "" : ra.name],
      ["dec", isObvious ? "" : dec.name],
      ["frame", ra.frame],
      ["radius", step.radius ?? (isOwnRadius ? `${step.radius_arcsec}arcsec` : "")],
      ["error", error],
      ...qualifiers.map((qualifier) => `error_${qualifier}`.split(" ")),
      .../** @type {const} */ (["epoch", "pmra", "pmdec", "footprint"]).map((key) => [key, step[key]]),
      ["prior", step.prior?.join()],
    ];
    return settings.flatMap(([key, value]) => {
      const name = `${step.catalog}.${key}`;
      return value && !parameters.has(name) && !files.has(step.catalog) ? [[name, value]] : [];
    });
  });
}
