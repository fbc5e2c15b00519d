// A query is the very parameters of the route that runs it, so a link, a job and a request all say the same.

/**
 * @typedef {object} Query
 * @property {URLSearchParams} parameters Those of /match, or of /tap/sync.
 * @property {Map<string, File>} files By the names of their fields.
 */
/**
 * @typedef {object} Step Part of a report.
 * @property {string} catalog
 * @property {string} role
 * @property {string} strategy
 * @property {string} scope
 * @property {number | null} estimated_rows
 * @property {number} [cached_share]
 * @property {number} [rows_read]
 * @property {number} [tuples_out]
 * @property {number} [cache_hits]
 * @property {number} [cache_misses]
 * @property {number} [radius_arcsec]
 * @property {string} [radius]
 * @property {string} [ra]
 * @property {string} [dec]
 * @property {string} [error]
 * @property {string} [epoch]
 * @property {string} [pmra]
 * @property {string} [pmdec]
 * @property {string} [footprint]
 * @property {string[]} [prior]
 */
/**
 * @typedef {object} Report A plan and, once it has run, what happened.
 * @property {string[] | null} catalogs
 * @property {string} region
 * @property {Step[] | null} steps
 * @property {string[]} [warnings]
 * @property {number} [rows]
 * @property {boolean} [overflow]
 * @property {number} [seconds]
 * @property {number} [cache_age_seconds]
 */

/** @type {(query: Query) => boolean} */
export const isADQL = (query) => query.parameters.has("query");

/** @type {(query: Query) => {sync: string, jobs: string}} */
export const routesOf = (query) =>
  isADQL(query) ? { sync: "tap/sync", jobs: "tap/async" } : { sync: "match", jobs: "jobs" };

/**
 * The items of a parameter that repeats or holds a list.
 * @type {(parameters: URLSearchParams, name: string) => string[]}
 */
export function listOf(parameters, name) {
  return parameters.getAll(name).flatMap((list) => list.split(",").flatMap((item) => item.trim() || []));
}

/** @type {(parameters: URLSearchParams, name: string) => boolean} */
export const isOn = (parameters, name) => /^(1|t|true)$/i.test(parameters.get(name) ?? "");

/**
 * Whether the files are too large to send again unasked, as a plan or a further query must.
 * @type {(query: Query) => boolean}
 */
export const isHeavy = ({ files }) => [...files.values()].reduce((sum, file) => sum + file.size, 0) > 20e6;

/**
 * Returns the catalog of a match whose name a column bears: of gaia and gaia_dr2, the longer that fits.
 * @type {(column: string, catalogs: string[]) => string | undefined}
 */
export const ownerOf = (column, catalogs) =>
  catalogs.filter((name) => column.startsWith(`${name}_`)).sort((a, b) => b.length - a.length)[0];

/** @type {(parameters: URLSearchParams, more: Record<string, string>) => URLSearchParams} */
export function amended(parameters, more) {
  const copy = new URLSearchParams(parameters);
  for (const [name, value] of Object.entries(more)) copy.set(name, value);
  return copy;
}

/**
 * Makes a query of the parameters of a link or a job, less those that only say how to deliver it.
 * @type {(given: Iterable<[string, string]>) => Query}
 */
export function queryOf(given) {
  const parameters = new URLSearchParams();
  for (const [name, value] of given) {
    const key = name.replace(/[^.]*$/, (last) => last.toLowerCase());
    if (!["format", "responseformat", "runid", "request", "explain"].includes(key)) parameters.append(key, value);
  }
  return { parameters, files: new Map() };
}

/**
 * A label that fits in a job's RUNID.
 * @type {(query: Query) => string}
 */
export function labelOf(query) {
  const { parameters } = query;
  const radius = parameters.get("radius")?.replace(/\d$/, "$&arcsec");
  const absent = listOf(parameters, "without");
  const present = listOf(parameters, "catalogs").filter((name) => !absent.includes(name));
  const lineup = [present.join(" × "), ...absent].join(" without ");
  const match = [lineup, radius, parameters.get("find")].filter(Boolean).join(", ");
  const letters = [...(parameters.get("query")?.replace(/\s+/g, " ").trim() ?? match)];
  return letters.length > 64 ? `${letters.slice(0, 63).join("")}…` : letters.join("");
}

/**
 * A file's name as that of a catalog, which also suits TAP: it begins with a letter. It is numbered rather than
 * replace another file, as deep.r.fits would deep.g.fits.
 * @type {(file: File, files: Map<string, File | undefined>, served?: string[]) => string}
 */
export function nameForFile(file, files, served = []) {
  const plain = file.name.replace(/(\.[a-z]\w*)+$/i, "").toLowerCase();
  const base = plain.replace(/[^a-z0-9]+/g, "_").replace(/^(?![a-z])_?/, "file_");
  for (let number = 1; ; number++) {
    const name = number === 1 ? base : `${base}_${number}`;
    if (!served.includes(name) && (files.get(name) ?? file).name === file.name) return name;
  }
}
