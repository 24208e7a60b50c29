// The query editor: a textarea with transparent text, over a copy that is coloured and marked.

import { collectionUrl, read, request } from "./api.js";
import { byId, make } from "./dom.js";

const MOST_COMPLETIONS = 8;
const MOST_PATHS = 2000;
const KEYWORDS = `for let where group order by return in at if then else some every satisfies and or
  div idiv mod to as declare function variable namespace switch typeswitch case default try catch
  descending ascending count map array instance of cast castable eq ne lt le gt ge`.split(/\s+/);
const TOKENS =
  /(\(:.*?(?::\)|$))|("[^"]*"?|'[^']*'?|\d[\d.]*)|(\$[\w-]*)|([/@]*[\p{L}_][\p{L}\w.:-]*)/gsu;
const NAME_AT_END = /@?[\p{L}_][\p{L}\w.:-]*$/u;

export const editor = byId("query-text");
let known = { url: "", names: [], functions: {} };

/** @type {(text: string) => (Node | string)[]} */
function coloured(text) {
  const parts = [];
  let done = 0;
  for (const token of text.matchAll(TOKENS)) {
    const [whole, comment, literal, variable] = token;
    const word = KEYWORDS.includes(whole) && "keyword";
    const kind =
      (comment && "comment") || (literal && "literal") || (variable && "variable") || word;
    if (!kind) continue;
    parts.push(text.slice(done, token.index), make(`span.${kind}`, whole));
    done = token.index + whole.length;
  }
  return [...parts, text.slice(done)];
}

/** @type {(error?: any) => void} colours the text, and marks the place of an error in it */
export function paint(error) {
  const text = `${editor.value}\n`;
  byId("marks").replaceChildren(...coloured(text));
  if (!error?.line || !error.message.startsWith("line ")) return;
  const lines = editor.value.split("\n");
  const earlier = lines.slice(0, error.line - 1).map((line) => `${line}\n`);
  const characters = [...(lines[error.line - 1] ?? "")];
  const before = earlier.join("") + characters.slice(0, error.column - 1).join("");
  const wrong = characters[error.column - 1] ?? "";
  const after = text.slice(before.length + wrong.length);
  const mark = make("mark", wrong || " ");
  byId("marks").replaceChildren(...coloured(before), mark, ...coloured(after));
  editor.focus();
  editor.setSelectionRange(before.length, before.length);
}

/** @type {() => Promise<void>} without the names there are just no completions */
async function learnNames() {
  if (known.url === collectionUrl()) return;
  known.url = collectionUrl();
  const [tree, functions] = await Promise.all([
    read(`paths?limit=${MOST_PATHS}`).catch(() => ({ paths: [] })),
    request("GET", "/v1/functions").catch(() => ({})),
  ]);
  known = { ...known, names: [...new Set(tree.paths.map(({ name }) => name))], functions };
}

/** @type {(typed: string, word: string) => void} */
function complete(typed, word) {
  editor.setRangeText(word, editor.selectionEnd - typed.length, editor.selectionEnd, "end");
  editor.focus();
  paint();
  dropCompletions();
}

/** @type {() => void} */
export const dropCompletions = () => byId("completions").replaceChildren();

/** @type {() => void} */
function offerCompletions() {
  const typed = editor.value.slice(0, editor.selectionEnd).match(NAME_AT_END)?.[0];
  const functions = (known.functions[byId("language").value] ?? []).map((name) => `${name}(`);
  const words = [...known.names, ...functions].filter((w) => w.startsWith(typed) && w !== typed);
  const buttons = (typed ? words : []).slice(0, MOST_COMPLETIONS).map((word) => {
    const button = make("button", word);
    button.type = "button";
    button.addEventListener("click", () => complete(typed, word));
    return button;
  });
  byId("completions").replaceChildren(...buttons);
}

editor.addEventListener("focus", () => (known.url = ""));
editor.addEventListener("input", () => learnNames().then(offerCompletions));
editor.addEventListener("scroll", () => (byId("marks").scrollTop = editor.scrollTop));
editor.addEventListener("keydown", (event) => {
  const first = byId("completions").firstChild;
  if (event.key === "Escape") dropCompletions();
  if (event.key !== "Tab" || event.shiftKey || !first) return;
  event.preventDefault();
  first.click();
});
