// Shows XQuery's maps and arrays: as a table, and as a chart if each is a label and a number.

import { valueChart } from "./chart.js";
import { make, table } from "./dom.js";

/** @type {(value: unknown) => string} */
const textOf = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

/** @type {(snippet: string, matches: number[][]) => HTMLElement} for a hit of trodden:search */
function marked(snippet, matches) {
  const characters = [...snippet];
  const parts = [];
  let done = 0;
  for (const [start, end] of matches) {
    if (end <= done) continue;
    const from = Math.max(start, done);
    parts.push(characters.slice(done, from).join(""));
    parts.push(make("mark", characters.slice(from, end).join("")));
    done = end;
  }
  return make("span", ...parts, characters.slice(done).join(""));
}

/** @type {(row: any) => boolean} */
const isHit = ({ snippet, matches }) =>
  typeof snippet === "string" && Array.isArray(matches) && matches.every(Array.isArray);

/**
 * @param {{type: string, value: any}[]} items
 * @param {(text: string) => string} shorten
 * @returns {HTMLElement[]} empty unless they are all maps, or all arrays
 */
export function rowsOf(items, shorten) {
  const { type } = items[0];
  if (!["map(*)", "array(*)"].includes(type) || items.some((item) => item.type !== type)) return [];
  const rows = items.map(({ value }) => value);
  if (rows.every(isHit)) {
    const hits = rows.map((hit) => [textOf(hit.score), marked(hit.snippet, hit.matches)]);
    return [table(["score\tnumber", "snippet"], hits)];
  }
  const keys = [...new Set(rows.flatMap(Object.keys))];
  const isNumeric = (key) => rows.every((row) => typeof row[key] === "number");
  const headings = keys.map((key) => {
    const name = type === "map(*)" ? key.replaceAll("\t", " ") : Number(key) + 1;
    return `${name}\t${isNumeric(key) ? "number" : "mono"}`;
  });
  const cells = rows.map((row) =>
    keys.map((key) => (Object.hasOwn(row, key) ? shorten(textOf(row[key] ?? "")) : "")));
  const shown = [table(headings, cells)];
  const [label, number] = isNumeric(keys[1]) ? keys : keys.toReversed();
  if (keys.length !== 2 || rows.length < 2 || !isNumeric(number)) return shown;
  return [valueChart(rows.map((row) => [textOf(row[label] ?? ""), row[number]])), ...shown];
}
