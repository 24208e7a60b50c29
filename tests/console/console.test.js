// The console in headless Chromium, against the real daemon.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";

const TRAILS = new URL("../../examples/trails.xml", import.meta.url).pathname;
const HOSTILE = "<img src=x onerror=\"document.title='taken'\">";

async function openConsole(t, { paths = [], token, program, ...options } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "trodden-"));
  const flags = ["serve", "--data", join(folder, "data"), "--listen", "127.0.0.1:0"];
  flags.push("--set", "tuning.schedule=off", "--set", "limits.body=64K");
  if (token) {
    writeFileSync(join(folder, "token"), token);
    flags.push("--set", `server.token_file=${join(folder, "token")}`);
  }
  const stdio = ["ignore", "pipe", "ignore"];
  const daemon = spawn(program ?? process.env.TRODDEN, [...flags, ...paths], { stdio });
  const browser = await chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    args: ["--disable-background-networking", "--disable-component-update"],
  });
  const faults = [];
  t.after(async () => {
    await browser.close();
    daemon.kill();
    await once(daemon, "exit");
    rmSync(folder, { recursive: true });
    assert.deepEqual(faults, []);
  });
  const url = String(await once(daemon.stdout, "data")).trim().split(" ").at(-1);
  const page = await browser.newPage(options);
  page.setDefaultTimeout(20000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => line.text().includes("Security Policy") && faults.push(line.text()));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

const go = (page, view) => page.getByRole("link", { name: view, exact: true }).click();
const see = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

async function ask(page, query) {
  await page.fill("#query-text", query);
  await page.keyboard.press("Control+Enter");
}

test("a newcomer goes from nothing to an answer, and text stays text", async (t) => {
  const page = await openConsole(t);
  await page.getByRole("link", { name: /Drop in/ }).click();
  await see(page, "#document-count", "0 documents");
  const rows = Array.from({ length: 3000 }, (_, n) => JSON.stringify({ n, [HOSTILE]: HOSTILE }));
  await page.setInputFiles("#files", [
    file("bad.xml", "<a>"),
    file(`${HOSTILE}.jsonl`, rows.join("\n")),
    file("trails.xml", readFileSync(TRAILS)),
  ]);
  await see(page, "#outcomes .problem", "line 1");
  await see(page, "#document-count", "2 documents");

  await go(page, "Query");
  await ask(page, "/json/item/*[2]");
  await see(page, "#summary", "3,000 results");
  assert.equal(await page.textContent("#results li"), HOSTILE);
  await page.selectOption("#language", "jsonpath");
  await ask(page, "$[*].n");
  await see(page, "#results li", /^19$/);
  await page.click("#next");
  await see(page, "#results li", /^39$/);
  await go(page, "Structure");
  await see(page, ".path", HOSTILE);
  assert.equal(await page.locator("main img").count(), 0);

  await go(page, "Documents");
  page.on("dialog", (dialog) => dialog.accept());
  await page.getByRole("button", { name: "Delete trails.xml" }).click();
  await see(page, "#document-count", /^1 document$/);
});

test("an error is marked, results have three forms, and the curl line works", async (t) => {
  const page = await openConsole(t, { paths: [TRAILS] });
  await ask(page, "//hut[\nname = '😀' ? 1]");
  await see(page, "#query-error", "line 2, column 12");
  assert.equal(await page.textContent("#marks mark"), "?");

  await ask(page, "//hut[name != \"it's $(false) `false`\"][beds > 30]");
  await see(page, "#plan", "partition");
  const answer = JSON.parse(execFileSync("sh", ["-c", `${await page.textContent("#curl")} -s`]));
  assert.equal(answer.count, 1);
  await page.selectOption("#show", "markup");
  await see(page, "#results pre", '<hut id="saddle">');
  await page.selectOption("#show", "table");
  await page.fill("#columns", "hut=name; twice=beds * 2");
  await page.keyboard.press("Enter");
  await see(page, "#results tr", "Saddle Hut80");
});

test("a path writes its query, looks trodden, and is learned", async (t) => {
  const page = await openConsole(t, { paths: [TRAILS] });
  await go(page, "Structure");
  await see(page, "#profile tr", "fb");
  await page.locator(".path", { hasText: "altitude" }).press("Enter");
  await see(page, "#summary", "4 results");
  assert.equal(await page.inputValue("#query-text"), "/region/huts/hut/altitude");
  await ask(page, "//hut[altitude > 2000]");
  await see(page, "#summary", "2 results");
  await go(page, "Structure");
  await page.locator('.path[title*="altitude, in 100.0%"]').waitFor();

  await go(page, "Learning");
  await see(page, "#shapes", "//hut[altitude > ?]");
  await page.click("#tune");
  await see(page, "#indexes", "//hut/altitude (range)");
  await see(page, "#tunings", "1 of 2 queries test this value");
  assert.equal(await page.locator(".chart .tuning").count(), 1);
});

test("a token is asked for until it is right, and never shown", async (t) => {
  const page = await openConsole(t, { paths: [TRAILS], token: "open-sesame" });
  await page.fill("#token", "wrong");
  await page.keyboard.press("Enter");
  await see(page, "#token-hint", "refused");
  await page.fill("#token", "open-sesame");
  await page.keyboard.press("Enter");
  await ask(page, "count(//hut)");
  await see(page, "#curl", "$TRODDEN_TOKEN");
  assert.ok(!(await page.content()).includes("open-sesame"));
});

test("every view fits a phone, in the dark", async (t) => {
  const viewport = { width: 360, height: 700 };
  const page = await openConsole(t, { paths: [TRAILS], viewport, colorScheme: "dark" });
  await ask(page, "//trail[@grade = 'easy']/@huts=>hut/name");
   const views = {
      Query: "#plan td",
      Structure: "#profile td",
      Learning: ".chart",
      Documents: "td",
   };
  for (const [view, content] of Object.entries(views)) {
    await go(page, view);
    await page.locator(`#${view.toLowerCase()}-view ${content}`).first().waitFor();
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), view);
  }
  const ground = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.ok(Number(ground.match(/\d+/)[0]) < 64);
});

test("XQuery is coloured and completed, and its maps are a table and a chart", async (t) => {
  const page = await openConsole(t, { paths: [TRAILS] });
  await go(page, "Query");
  await page.selectOption("#language", "xquery");
  await page.fill("#query-text", "for $h in //hut return $h/alt");
  await see(page, "#marks .keyword", "return");
  await see(page, "#completions button", "altitude");
  await page.keyboard.press("Tab");
  assert.match(await page.inputValue("#query-text"), /altitude$/);
  await page.fill("#query-text", "distinct-v");
  await see(page, "#completions button", "distinct-values(");

  await ask(page, "//hut ! map { 'hut': string(name), 'beds': number(beds) }");
  await see(page, "#results td", "Saddle Hut");
  assert.equal(await page.locator("#results svg rect").count(), 4);
  await ask(page, "(1 to 3) ! [2020 + ., . * .]");
  await page.locator("#results svg polyline").waitFor();

  await ask(page, "trodden:search(<p>&lt;img src=x&gt; is Muddy</p>, 'muddy')");
  await see(page, "#results mark", "Muddy");
  await see(page, "#results td", "<img src=x>");
  assert.equal(await page.locator("#results img").count(), 0);
});

test("a node shows its cluster", async (t) => {
  const program = new URL("../through-cluster", import.meta.url).pathname;
  const page = await openConsole(t, { program });
  await page.evaluate(() => fetch("v1/collections/logs", { method: "PUT", body: '{"shards": 2}' }));
  await go(page, "Cluster");
  await see(page, "#nodes", "The database is reachable");
  await page.locator("#nodes tr", { hasText: "logs: 0 1" }).nth(1).waitFor();
});
