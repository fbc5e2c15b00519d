// Requests to the gateway. Every path is relative, so the page works under whatever prefix a proxy gives it.

/** A request that failed, with a message for the user. */
export class RequestError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if no answer came.
   * @param {number} retrySeconds
   */
  constructor(message, status = 0, retrySeconds = 0) {
    super(message);
    this.status = status;
    this.retrySeconds = retrySeconds;
  }

  /** Whether the same request may succeed later. */
  get isPassing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

const LOST = "The gateway cannot be reached. Check the connection, and that it is still running.";

/** @type {(error: unknown) => string} */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Returns a successful response, with its body already received: one that breaks off is a failure too.
 * @type {(path: string, options?: RequestInit) => Promise<Response>}
 */
export async function request(path, options = {}) {
  let response;
  try {
    // A page that was opened with a password in its address may not pass that on to fetch.
    const answer = await fetch(new URL(path, location.origin + location.pathname), options);
    if (answer.type === "opaqueredirect") return answer;
    response = new Response(await answer.blob(), answer);
  } catch {
    options.signal?.throwIfAborted();
    throw new RequestError(LOST);
  }
  options.signal?.throwIfAborted();
  if (!response.ok) throw await failureOf(response);
  return response;
}

/** @type {(response: Response) => Promise<RequestError>} */
async function failureOf(response) {
  const { status, headers } = response;
  const isOwn = headers.get("Content-Type")?.includes("votable");
  const info = isOwn ? parseXML(await response.text()).querySelector('INFO[value="ERROR"]') : null;
  const reason = info?.textContent?.trim() || `HTTP status ${status}`;
  const retrySeconds = Number(headers.get("Retry-After")) || 0;
  if (status !== 429 && status !== 503) return new RequestError(reason, status);
  const when = retrySeconds ? `in ${retrySeconds} s` : "shortly";
  return new RequestError(`The gateway is busy (${reason}). Try again ${when}.`, status, retrySeconds);
}

/** @type {(path: string, parameters: URLSearchParams, options?: RequestInit & {files?: Map<string, File>}) => Promise<Response>} */
export async function postForm(path, parameters, { files, ...options } = {}) {
  if (!files?.size) return request(path, { method: "POST", body: parameters, ...options });
  await Promise.all([...files.values()].map(checkReadable));
  const body = new FormData();
  for (const [name, value] of [...parameters, ...files]) body.append(name, value);
  return request(path, { method: "POST", body, ...options });
}

/**
 * A browser refuses to send a file that has changed since it was chosen, and reports that as a lost connection.
 * @type {(file: File) => Promise<void>}
 */
async function checkReadable(file) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Error(`${file.name} has changed or moved since it was added, or is a folder. Add the file again.`);
  }
}

/** @typedef {{createHTML: (text: string) => string}} Policy */
/** @type {Policy} */
const unchanged = { createHTML: (text) => text };
// The content security policy allows this one way from text to a document, which is only read and never shown.
const { trustedTypes } = /** @type {{trustedTypes?: {createPolicy: (name: string, rules: Policy) => Policy}}} */ (
  window
);
const policy = trustedTypes?.createPolicy("xml", unchanged) ?? unchanged;

/** @type {(text: string) => Document} */
const parseXML = (text) => new DOMParser().parseFromString(policy.createHTML(text), "application/xml");

/** @type {(path: string, signal?: AbortSignal) => Promise<Document>} */
export const getXML = async (path, signal) => parseXML(await (await request(path, { signal })).text());

/** Hands out signals, each of which aborts the one before, so that a slow answer never replaces a later one. */
export class Latest {
  #controller = new AbortController();

  next() {
    this.#controller.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}
