// Every element is made here, and text only ever becomes a text node or an attribute.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof (type ?? HTMLElement))) throw new Error(`the page lacks the element ${id}`);
  return /** @type {T} */ (found);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Child[]) => SVGElement} */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  fill(element, ...children);
  return element;
}

/** @type {(parent: Element, ...children: Child[]) => void} */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => child || []));
}

/**
 * @param {string} text
 * @param {string} label What it does, for those who cannot see what it stands beside.
 * @param {() => void} onclick
 */
export const quietButton = (text, label, onclick) =>
  html("button", { type: "button", className: "quiet", ariaLabel: label, title: label, onclick }, text);

/** @type {(kind: "error" | "warning" | "note", lead: string, text: string) => HTMLElement} */
export function notice(kind, lead, text) {
  const role = kind === "error" ? "alert" : null;
  return html("p", { className: `notice ${kind}`, role }, html("strong", {}, lead), " ", text);
}
