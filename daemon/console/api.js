// Requests to the daemon. A token is asked for when one is needed, and kept for this tab only.

import { byId } from "./dom.js";

/** @type {() => string | null} */
export const token = () => sessionStorage.getItem("token");

/** @type {(name?: string) => string} */
export const collectionUrl = (name = byId("collection").value) =>
  `v1/collections/${encodeURIComponent(name)}`;

/** @type {Promise<boolean> | null} */
let asking = null;

/** @type {() => Promise<boolean>} whether one was given */
function askForToken() {
  const dialog = byId("token-dialog");
  asking ??= new Promise((resolve) => {
    byId("token-hint").textContent = token()
      ? "That token was refused."
      : "It is in the file that server.token_file names.";
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "given";
      if (given) sessionStorage.setItem("token", byId("token").value.replace(/[^!-~]/g, ""));
      byId("token").value = "";
      asking = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return asking;
}

/**
 * Throws an Error with the problem's members if the daemon refuses.
 * @param {string} method
 * @param {string} url
 * @param {BodyInit} [body]
 * @returns {Promise<any>}
 */
export async function request(method, url, body) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const response = await fetch(url, { method, headers, body }).catch(() => {
    throw new Error("The daemon does not answer. Is it still running?");
  });
  if (response.status === 401 && (await askForToken())) return request(method, url, body);
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const detail = answer?.detail ?? `The answer could not be read (status ${response.status}).`;
  throw Object.assign(new Error(detail), answer);
}

/** @type {(route: string) => Promise<any>} */
export const read = (route) => request("GET", `${collectionUrl()}/${route}`);
