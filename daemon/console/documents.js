// The Documents view: lists, loads and deletes.

import { collectionUrl, read, request } from "./api.js";
import { byId, count, counted, hint, make, reporting, table } from "./dom.js";

const PAGE = 50;
const LARGEST_PART = 8 * 1024 * 1024;

let offset = 0;

/** @type {(name: string) => void} */
const announce = (name) =>
  window.dispatchEvent(new CustomEvent("collection-changed", { detail: name }));

/** @type {(name: string) => HTMLElement} */
function deleteButton(name) {
  const button = make("button", "Delete");
  button.ariaLabel = `Delete ${name}`;
  button.addEventListener("click", reporting(async () => {
    if (!confirm(`Delete ${name}? This cannot be undone.`)) return;
    await request("DELETE", `${collectionUrl()}/documents/${encodeURIComponent(name)}`);
    announce(byId("collection").value);
  }));
  return button;
}

/** @type {() => Promise<void>} */
export async function show() {
  const name = byId("collection").value;
  byId("target").value = name || "default";
  const route = `documents?limit=${PAGE}&offset=${offset}`;
  const { count: total, documents } = name ? await read(route) : { count: 0, documents: [] };
  if (offset && !documents.length) return turnTo(0);
  byId("document-count").textContent = counted(total, "document");
  byId("earlier").disabled = !offset;
  byId("later").disabled = offset + PAGE >= total;
  const rows = documents.map((d) => [d.name, d.format, count(d.nodes), deleteButton(d.name)]);
  byId("document-list").replaceChildren(
    rows.length
      ? table(["Name\tmono", "Format", "Nodes\tnumber", "\tnumber"], rows)
      : hint("What you load appears here."),
  );
}

/** @type {(from: number) => Promise<void>} */
function turnTo(from) {
  offset = from;
  return show();
}

/** @type {(file: File) => boolean} */
const isDtd = (file) => /\.(dtd|ent|mod)$/i.test(file.name);

/** @type {(url: string, file: File, line: HTMLElement) => Promise<any>} */
async function send(url, file, line) {
  const target = `${url}/${isDtd(file) ? "dtds" : "documents"}/${encodeURIComponent(file.name)}`;
  const part = Math.min(LARGEST_PART, (await request("GET", "v1/server")).body_limit);
  if (isDtd(file)) return request("PUT", target, file);
  const options = `lenient=${byId("lenient").checked}&concatenated=true`;
  if (file.size <= part) return request("PUT", `${target}?${options}`, file);
  const { upload } = await request("POST", `${url}/uploads`);
  for (let at = 0; at < file.size; at += part) {
    line.textContent = `${file.name}: ${Math.round((100 * at) / file.size)}% sent`;
    await request("PUT", `${url}/uploads/${upload}?offset=${at}`, file.slice(at, at + part));
  }
  line.textContent = `${file.name}: reading…`;
  return request("PUT", `${target}?${options}&upload=${upload}`);
}

/** @type {(files: File[]) => Promise<void>} DTDs go first, and a bad file does not stop the rest */
async function load(files) {
  const collection = byId("target").value.trim() || "default";
  byId("outcomes").replaceChildren();
  for (const file of [...files.filter(isDtd), ...files.filter((other) => !isDtd(other))]) {
    const line = byId("outcomes").appendChild(make("li", `${file.name}…`));
    try {
      const { nodes, warnings = [] } = await send(collectionUrl(collection), file, line);
      const outcome = isDtd(file) ? "stored" : counted(nodes, "node");
      line.textContent = `${file.name}: ${[outcome, ...warnings].join("; ")}`;
    } catch (error) {
      line.textContent = `${file.name}: ${error.message}`;
      line.className = "problem";
    }
  }
  byId("files").value = "";
  announce(collection);
}

const drop = byId("drop");
drop.addEventListener("dragover", (event) => {
  event.preventDefault();
  drop.classList.add("over");
});
drop.addEventListener("dragleave", () => drop.classList.remove("over"));
drop.addEventListener("drop", (event) => {
  event.preventDefault();
  drop.classList.remove("over");
  load([...event.dataTransfer.files]);
});
byId("files").addEventListener("change", ({ target }) => load([...target.files]));
byId("earlier").addEventListener("click", reporting(() => turnTo(offset - PAGE)));
byId("later").addEventListener("click", reporting(() => turnTo(offset + PAGE)));
