// The Query view: the editor, a page of results, the plan and the same request for curl.

import { collectionUrl, request, token } from "./api.js";
import { byId, count, counted, duration, hint, make, reporting, table, tag } from "./dom.js";
import { dropCompletions, editor, paint } from "./editor.js";
import { rowsOf } from "./sequence.js";

const PAGE = 20;
const LONGEST_SHOWN = 20000;
const FIELDS = { text: ["preview"], markup: ["markup"], table: ["document", "path", "preview"] };
const EXAMPLES = {
  xpath: "//item[price > 10]/name",
  xquery: "for $i in //item group by $k := $i/kind return map { 'kind': $k, 'n': count($i) }",
  rpe: "^_.item.name",
  jsonpath: "$..name",
};

let offset = 0;
let latest = 0;
let answeredCollection = "";

/** @type {() => object} */
function fieldsOfRequest() {
  const fields = { query: editor.value, language: byId("language").value, limit: PAGE, offset };
  const columns = byId("columns").value.split(";").filter((column) => column.trim());
  if (byId("show").value !== "table" || !columns.length) {
    const shown = FIELDS[byId("show").value];
    const isXQuery = fields.language === "xquery";
    return { ...fields, fields: isXQuery ? ["type", "value", "preview", ...shown] : shown };
  }
  const named = columns.map((c) => c.match(/^\s*([\w -]+?)\s*=(.*)/s)?.slice(1) ?? [c.trim(), c]);
  const join = byId("join").value || undefined;
  return { ...fields, columns: Object.fromEntries(named), join };
}

/** @type {(text: string) => string} */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @type {(fields: object) => string} */
function curlLine(fields) {
  const url = new URL(`${collectionUrl()}/query`, location.href).href;
  const authorization = token() ? ' -H "Authorization: Bearer $TRODDEN_TOKEN"' : "";
  return `curl ${quoted(url)}${authorization} --data-raw ${quoted(JSON.stringify(fields))}`;
}

/** @type {(error: any) => void} null takes the mark away */
function markError(error) {
  byId("query-error").hidden = !error;
  byId("query-error").textContent = error?.message ?? "";
  editor.ariaInvalid = error ? "true" : null;
  paint(error);
}

/** @type {(value: unknown) => string} */
function shortened(value) {
  const text = String(value);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

/** @type {(answer: any, fields: any) => HTMLElement[]} */
function resultsOf({ type, value, items }, fields) {
  if (!items) return [make("pre.value", shortened(value))];
  if (!items.length) {
    return [hint("Nothing matches. The Structure view shows the paths that occur.")];
  }
  const own = type === "sequence" && !fields.columns ? rowsOf(items, shortened) : [];
  if (own.length) return own;
  const names = fields.columns ? Object.keys(items[0]) : FIELDS[byId("show").value];
  if (byId("show").value === "table") {
    const rows = items.map((item) => names.map((name) => shortened(item[name] ?? "")));
    return [table(names.map((name) => `${name}\tmono`), rows)];
  }
  const texts = items.map((item) => shortened(item[names[0]] ?? item.preview));
  const list = make("ol.items", ...texts.map((text) => make("li", make("pre", text || " "))));
  list.start = offset + 1;
  return [list];
}

/** @type {(answer: any, fields: object) => void} */
function showAnswer(answer, fields) {
  const { plan, type } = answer;
  const found = answer.items ? counted(answer.count, "result") : `A ${type}`;
  byId("summary").textContent = `${found} in ${duration(answer.took_us)}`;
  byId("previous").disabled = !offset;
  byId("next").disabled = !(offset + PAGE < answer.count);
  const warnings = answer.warnings.map((text) => make("p.warning", text));
  byId("results").replaceChildren(...warnings, ...resultsOf(answer, fields));
  const steps = plan.steps.map((step) => [tag(step.using), step.step, count(step.nodes)]);
  byId("plan").replaceChildren(
    table(["Using", "Step\tmono", "Nodes\tnumber"], steps),
    hint(`Visited ${counted(plan.visited, "node")} and validated ${count(plan.validated)}.`),
  );
  byId("curl").textContent = curlLine(fields);
}

/** @type {(from: number) => Promise<void>} an answer that a later one has overtaken is dropped */
async function run(from) {
  if (!editor.value.trim()) return;
  offset = from;
  dropCompletions();
  const fields = fieldsOfRequest();
  const body = JSON.stringify({ ...fields, explain: true });
  const turn = ++latest;
  const answer = await request("POST", `${collectionUrl()}/query`, body).catch((error) => error);
  if (turn !== latest) return;
  const failed = answer instanceof Error;
  answeredCollection = collectionUrl();
  markError(failed ? answer : null);
  byId("answer").hidden = failed;
  if (!failed) showAnswer(answer, fields);
}

/** @type {() => Promise<void>} */
export async function show() {
  editor.placeholder = EXAMPLES[byId("language").value];
  byId("columns-label").hidden = byId("join-label").hidden = byId("show").value !== "table";
  if (answeredCollection !== collectionUrl()) await run(0);
}

/** @type {(xpath: string) => void} goes to this view and runs it */
export function open(xpath) {
  editor.value = xpath;
  paint();
  byId("language").value = "xpath";
  answeredCollection = "";
  location.hash = "query";
}

byId("query-form").addEventListener("submit", (event) => {
  event.preventDefault();
  run(0);
});
editor.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run(0);
});
editor.addEventListener("input", () => markError(null));

byId("language").addEventListener("change", show);
byId("show").addEventListener("change", () => show().then(() => run(offset)));
byId("previous").addEventListener("click", () => run(offset - PAGE));
byId("next").addEventListener("click", () => run(offset + PAGE));
byId("copy").addEventListener("click", reporting(async () => {
  getSelection().selectAllChildren(byId("curl"));
  await navigator.clipboard?.writeText(byId("curl").textContent);
}));
