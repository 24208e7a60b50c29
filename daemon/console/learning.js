// The Learning view: what the workload is, what was built for it, and why.

import { collectionUrl, read, request } from "./api.js";
import { latencyChart } from "./chart.js";
import { byId, clock, count, counted, duration, hint, make, reporting, size, table, tag }
  from "./dom.js";

const REFRESH_MS = 2000;
const MOST_SHAPES = 12;
const MOST_TUNINGS = 20;

let shownHistory = "";

/** @type {(index: any) => string} */
const targetOf = ({ target, type }) => (type ? `${target} (${type})` : target);

/** @type {(index: any) => string} */
function contentsOf(index) {
  if (index.target) return targetOf(index);
  if (index.paths) return counted(index.paths.length, "required path");
  if (index.requirements) return counted(Object.keys(index.requirements).length, "requirement");
  if (index.signatures !== undefined) return counted(index.signatures, "signature");
  return counted(index.label_paths, "label path");
}

/** @type {(index: any) => string} */
const shardOf = ({ shard }) => (shard === undefined ? "" : `shard ${shard}: `);

/** @type {(answer: any) => void} */
function showIndexes({ bytes, budget, indexes }) {
  const bar = make("progress");
  Object.assign(bar, { max: budget || 1, value: bytes, ariaLabel: "Budget in use" });
  const rows = indexes.map((i) => [
    tag(i.kind),
    shardOf(i) + contentsOf(i),
    size(i.bytes),
    count(i.uses),
  ]);
  byId("indexes").replaceChildren(
    hint(`The learned ones take ${size(bytes)} of a budget of ${size(budget)}.`),
    bar,
    table(["Kind", "Holds\tmono", "Size\tnumber", "Uses\tnumber"], rows),
  );
}

/** @type {(tuning: any, position: number) => HTMLElement} */
function entryOf({ at, trigger, changes, change_count: total }, position) {
  const summary = make("summary", `${clock(at)}, on ${trigger}: ${counted(total, "change")}`);
  const rows = changes.map((c) => [tag(c.index), c.action, targetOf(c), c.reason]);
  const body = rows.length
    ? table(["Index", "Action", "Target\tmono", "Reason"], rows)
    : hint("The indexes fitted the workload already.");
  return Object.assign(make("details", summary, body), { open: position === 0 });
}

/** @type {(tunings: any[]) => void} left alone if it is the same, so what is open stays open */
function showHistory(tunings) {
  const history = `${collectionUrl()} ${tunings[0]?.at}`;
  if (history === shownHistory) return;
  shownHistory = history;
  const entries = tunings.slice(0, MOST_TUNINGS).map(entryOf);
  byId("tunings").replaceChildren(...(entries.length ? entries : [hint("No tuning has run yet.")]));
}

/** @type {() => Promise<void>} */
export async function show() {
  const routes = ["workload", "indexes", "tunings"];
  const [{ timeline, shapes }, indexes, { tunings }] = await Promise.all(routes.map(read));
  const marked = tunings.filter((tuning) => tuning.change_count);
  byId("timeline").replaceChildren(
    timeline.length
      ? latencyChart(timeline, marked, Math.max(byId("timeline").clientWidth, 280))
      : hint("Run a few queries, and watch their time fall here."),
  );
   const rows = shapes
      .slice(0, MOST_SHAPES)
      .map((s) => [s.shape, count(s.count), duration(s.median_us)]);
  byId("shapes").replaceChildren(
    rows.length
      ? table(["Shape\tmono", "Queries\tnumber", "Median\tnumber"], rows)
      : hint("No queries yet."),
  );
  showIndexes(indexes);
  showHistory(tunings);
}

byId("tune").addEventListener("click", reporting(async ({ target }) => {
  target.disabled = true;
  await request("POST", `${collectionUrl()}/tune`).finally(() => (target.disabled = false));
  await show();
}));

setInterval(() => {
  if (!byId("learning-view").hidden && !document.hidden) show().catch(() => {});
}, REFRESH_MS);
