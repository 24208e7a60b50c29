// The Cluster view: the nodes, their shards and their lag.

import { request } from "./api.js";
import { byId, count, duration, hint, make, reporting, table } from "./dom.js";

const REFRESH_MS = 2000;

/** @type {number | undefined} */
let timer;

/** @type {(shards: Record<string, number[]>) => string} */
const listShards = (shards) =>
  Object.entries(shards)
    .filter(([, numbers]) => numbers.length)
    .map(([collection, numbers]) => `${collection}: ${numbers.join(" ")}`)
    .join("; ");

/** @type {(node: any) => import("./dom.js").Child[]} */
const rowOf = ({ name, url, alive, silent_ms: silence, lag, shards }) => [
  name,
  url,
  alive ? make("span.tag", "alive") : make("span.tag.plain", `away ${duration(1000 * silence)}`),
  count(lag),
  listShards(shards),
];

/** @type {() => Promise<boolean>} */
export const isCluster = async () => "name" in (await request("GET", "v1/cluster"));

/** @type {() => Promise<void>} */
export async function show() {
  clearTimeout(timer);
  if (byId("cluster-view").hidden) return;
  timer = setTimeout(reporting(show), REFRESH_MS);
  const { name, database, nodes } = await request("GET", "v1/cluster");
  const columns = ["Node", "URL\tmono", "State", "Writes behind\tnumber", "Shards"];
  byId("nodes").replaceChildren(
    hint(name ? `As ${name} sees it. The database is ${database}.` : "This is a single daemon."),
    table(columns, nodes.map(rowOf)),
  );
}
