// Chooses the collection and the view.

import { request } from "./api.js";
import * as cluster from "./cluster.js";
import * as documents from "./documents.js";
import { byId, make, reporting } from "./dom.js";
import * as learning from "./learning.js";
import * as query from "./query.js";
import * as structure from "./structure.js";

const views = new Map(Object.entries({ query, structure, learning, documents, cluster }));

/** @type {(wanted: string | null) => Promise<boolean>} whether the chosen one has documents */
async function listCollections(wanted) {
  const { collections } = await request("GET", "v1/collections");
  const named = (name) => collections.find((collection) => collection.name === name);
  const chosen = named(wanted) ?? named("default") ?? collections[0];
  const select = byId("collection");
  select.replaceChildren(...collections.map(({ name }) => make("option", name)));
  select.value = chosen?.name ?? "";
  select.parentElement.hidden = !chosen;
  sessionStorage.setItem("collection", select.value);
  if (chosen?.damage) throw new Error(chosen.damage);
  return chosen?.documents > 0;
}

const show = reporting(async (event) => {
  const name = views.has(location.hash.slice(1)) ? location.hash.slice(1) : "query";
  // The cluster is shown without its database too, which listing the collections needs.
  const wanted = event?.detail ?? sessionStorage.getItem("collection");
  const filled = name === "cluster" || (await listCollections(wanted));
  const shown = filled || name === "documents" ? name : "empty";
  for (const section of document.querySelectorAll("main > section")) {
    section.hidden = section.id !== `${shown}-view`;
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  }
  await views.get(shown)?.show();
});

byId("collection").addEventListener("change", ({ target }) => show({ detail: target.value }));
window.addEventListener("hashchange", show);
window.addEventListener("collection-changed", show);
show();
cluster.isCluster().then(
  (is) => (byId("cluster-link").hidden = !is),
  () => {}, // `show` reports that the daemon does not answer
);
