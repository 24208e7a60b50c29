// The Structure view: the tree of paths, shaded by how much they are trodden, and the profile.

import { collectionUrl, read } from "./api.js";
import { byId, count, counted, hint, make, table } from "./dom.js";
import { open } from "./query.js";

const MOST_PATHS = 2000;
const TECHNIQUES = ["label", "parent", "path", "depth", "skeleton", "ak", "fb"];

/**
 * The support of the most frequent mined path that these labels end in.
 * @type {(labels: string[], supports: Map<string, number>) => number}
 */
function heatOf(labels, supports) {
  const endings = labels.map((_, first) => labels.slice(first).join("."));
  return Math.max(...[...endings, `^${endings[0]}`].map((path) => supports.get(path) ?? 0));
}

/** @type {(paths: any[], mined: any[]) => HTMLElement[]} */
function rowsOf(paths, mined) {
  const supports = new Map(mined.map(({ path, support }) => [path.replaceAll('"', ""), support]));
  const hottest = Math.max(1e-9, ...supports.values());
  const labels = [];
  return paths.map(({ path, name, depth, count: nodes, samples }) => {
    labels.splice(depth - 1, Infinity, name);
    const heat = heatOf(labels, supports);
    const row = make(
      "button.path",
      make("span.mono", name),
      make("span.samples", samples.join(" · ")),
      make("span.number", count(nodes)),
    );
    row.title = heat ? `${path}, in ${(100 * heat).toFixed(1)}% of the queries` : path;
    row.style.setProperty("--depth", depth - 1);
    row.style.setProperty("--heat", Math.sqrt(heat / hottest).toFixed(2));
    row.addEventListener("click", () => open(path));
    return row;
  });
}

/** @type {() => Promise<void>} each technique reads all the data, so they come one by one */
async function showProfile() {
  const collection = collectionUrl();
  const counts = ["partitions", "atomic", "complex", "mixed"];
  const columns = counts.map((name) => `${name[0].toUpperCase()}${name.slice(1)}\tnumber`);
  const rows = [];
  byId("profile").replaceChildren(hint("Counting…"));
  for (const technique of TECHNIQUES) {
    const profile = await read(`profile?technique=${technique}`);
    if (byId("structure-view").hidden || collection !== collectionUrl()) return;
    rows.push([technique, ...counts.map((name) => count(profile[name]))]);
    byId("profile").replaceChildren(
      hint(`Seven ways to group the ${count(profile.vertices)} vertices by their structure.`),
      table(["Technique", ...columns], rows),
    );
  }
}

/** @type {() => Promise<void>} */
export async function show() {
  const [tree, workload] = await Promise.all([read(`paths?limit=${MOST_PATHS}`), read("workload")]);
  const rest = tree.unlisted ? [hint(`And ${counted(tree.unlisted, "node")} on other paths.`)] : [];
  byId("paths").replaceChildren(...rowsOf(tree.paths, workload.paths), ...rest);
  await showProfile();
}
