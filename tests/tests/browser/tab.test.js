// Lending a tab's cores, in headless Chromium.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { awaitGame, benchInTab, close, errors, folder, open, run, start } from "./site.js";

const host = await start("host", "host", "--web", "0", "--cores", "0", "--tabs", "4");
after(close);
const tab = await open(host.web.replace("127.0.0.1", "lan.test"));
const cores = (count) => awaitGame(host, (game) => game.analysis.cores === count);

test("before the button is pressed the page is small, and nothing is searched", async () => {
  await tab.locator("#lend").waitFor();
  assert(!tab.requests.some((url) => url.includes("/tab/")));
  const bytes = await tab.evaluate(() => performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0));
  assert(bytes > 20_000 && bytes < 200_000, `${bytes}`);
  assert.deepEqual((await cores(0)).analysis.lines, []);
});

test("the button brings analysis that the tab has signed, and closing the tab loses none", async () => {
  await tab.locator("#lend-cores").selectOption("1");
  await tab.locator("#lend").click();
  await tab.locator("#lines button").first().waitFor();
  await tab.locator("#lend-status", { hasText: "Your nodes" }).waitFor();
  const { analysis } = await awaitGame(host, (game) => game.scores[0] && game.analysis.leaves[0]?.peer);
  assert.deepEqual(errors, []);
  await tab.close();
  assert((await cores(0)).analysis.lines[0].depth >= analysis.lines[0].depth);

  writeFileSync(join(folder, "results.json"), await (await fetch(`${host.web}api/results`)).text());
  const { valid, signers } = run("host", "verify", join(folder, "results.json"));
  assert(valid);
  assert.notEqual(signers[0].peer, host.peer);
});

test("one click stops a tab, and another starts it again", async () => {
  const page = await open(host.web);
  await page.locator("#lend-cores").selectOption("1");
  for (const count of [1, 0, 1]) {
    await page.locator("#lend").click();
    await cores(count);
  }
  await page.close();
  await cores(0);
});

test("a phone starts low", async () => {
  const phone = await open(host.web, { isMobile: true, hasTouch: true });
  await phone.locator("#lend").waitFor();
  assert.equal(await phone.locator("#lend-cores").inputValue(), "low");
  await phone.close();
});

test("the module has the native signature, also with a network that the host shares", async () => {
  const network = ["--network", process.env.NETWORK, "--fv-scale", "24"];
  const sharing = await start("sharing", "host", "--web", "0", "--cores", "0", "--share-network", ...network);
  for (const [site, flags, depth] of [[host, [], 8], [sharing, network, 3]]) {
    const page = await open(site.web);
    assert.equal((await benchInTab(page, depth)).nodes, run("bench", "bench", "--depth", `${depth}`, ...flags).nodes);
  }
  const page = await open(sharing.web);
  await page.locator("#lend").click();
  const { analysis } = await awaitGame(sharing, (game) => game.analysis.engine);
  assert.equal(analysis.engine.id, run("bench", "bench", "--depth", "1", ...network).engine);
  await page.close();
});

test("garbage ends a connection, a flood of them is bounded, and the game goes on", async () => {
  const page = await open(host.web);
  const greeted = await page.evaluate(async () => {
    const sockets = Array.from({ length: 20 }, () => new WebSocket(`ws://${location.host}/tab/socket`));
    const greeting = (socket) => new Promise((resolve) => (socket.onmessage = socket.onclose = ({ type }) => resolve(type === "message")));
    const outcomes = await Promise.all(sockets.map(greeting));
    const open = sockets.filter((socket) => socket.readyState === WebSocket.OPEN);
    open.forEach((socket) => socket.send(crypto.getRandomValues(new Uint8Array(200))));
    await Promise.all(open.map((socket) => new Promise((resolve) => (socket.onclose = resolve))));
    return outcomes.filter(Boolean).length;
  });
  assert(greeted >= 4 && greeted < 20, `${greeted}`);
  const headers = { authorization: `Bearer ${host.token}` };
  assert.equal((await fetch(`${host.web}api/moves`, { method: "POST", headers, body: '{"move":"7g7f"}' })).status, 200);
});

test("a host can turn tabs off", async () => {
  const closed = await start("closed", "host", "--web", "0", "--cores", "0", "--tabs", "0");
  const page = await open(closed.web);
  await page.locator("#link.connected").waitFor();
  assert(await page.locator("#lend").isHidden());
  assert.equal((await fetch(`${closed.web}tab/engine.wasm`)).status, 404);
});
