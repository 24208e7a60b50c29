// Builds elements. Strings become text nodes, so a document's text is never taken as markup.

/** @typedef {Node | string} Child */

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/**
 * @param {string} name a tag, with any classes after dots
 * @param {...Child} children
 * @returns {any}
 */
export function make(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...children);
  return element;
}

/**
 * @param {string[]} columns each a heading, with any class for its cells after a tab
 * @param {Child[][]} rows
 * @returns {HTMLElement}
 */
export function table(columns, rows) {
  const parts = columns.map((column) => column.split("\t"));
  const classes = parts.map(([, name]) => (name ? `.${name}` : ""));
  const headings = parts.map(([text, name]) => make(name === "number" ? "th.number" : "th", text));
  const body = rows.map((row) => make("tr", ...row.map((c, i) => make(`td${classes[i]}`, c))));
  const head = make("thead", make("tr", ...headings));
  return make("div.scroll", make("table", head, make("tbody", ...body)));
}

/** @type {(text: string) => HTMLElement} */
export const hint = (text) => make("p.hint", text);

/** @type {(name: string) => HTMLElement} */
export const tag = (name) => make(name === "scan" ? "span.tag.plain" : "span.tag", name);

/** @type {(value: number) => string} */
export const count = (value) => value.toLocaleString("en");

/** @type {(value: number, noun: string) => string} */
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @type {(value: number, step: number, units: string[]) => string} */
function scaled(value, step, units) {
  const power = Math.min(Math.floor(Math.log(Math.max(value, 1) + 1e-6) / Math.log(step)), 2);
  return `${Number((value / step ** power).toFixed(1))} ${units[power]}`;
}

/** @type {(micros: number) => string} */
export const duration = (micros) => scaled(micros, 1000, ["µs", "ms", "s"]);

/** @type {(bytes: number) => string} */
export const size = (bytes) =>
  bytes < 1024 ? `${bytes} B` : scaled(bytes / 1024, 1024, ["KiB", "MiB", "GiB"]);

/** @type {(at: string | number) => string} */
export const clock = (at) => new Date(at).toLocaleTimeString("en-GB");

/**
 * An event handler that shows what goes wrong at the top of the page.
 * @param {(event: any) => Promise<void>} action
 * @returns {(event?: any) => Promise<void>}
 */
export function reporting(action) {
  return async (event) => {
    try {
      await action(event);
      byId("problem").hidden = true;
    } catch (error) {
      byId("problem").textContent = error.message;
      byId("problem").hidden = false;
    }
  };
}
