// The page in headless Chromium, against real processes. `main.rs` runs this, and names the binary and the browser.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { awaitGame, close, errors, folder, open, run, start } from "./site.js";

const MARKUP = "<img src=x onerror=alert(1)><b>&amp;";
writeFileSync(join(folder, "game.kifu"), `先手：${MARKUP}\n後手：W\n手数----指手--\n*${MARKUP}\n`);
const hosting = ["host", join(folder, "game.kifu"), "--web", "0", "--cores", "1"];
const host = await start("host", ...hosting);
after(close);

const [owner, spectator] = [await open(`${host.web}#token=${host.token}`), await open(host.web.replace("127.0.0.1", "lan.test"), { viewport: { width: 360, height: 720 } })];
const place = (name) => owner.locator(`[data-place="${name}"]`);
const movable = (name) => owner.locator(`.movable[data-place="${name}"]`);
const listed = (ply, text) => spectator.locator(`#moves [data-ply="${ply}"]`, { hasText: text }).waitFor();

test("names and comments stay text", async () => {
  await spectator.locator("#comment", { hasText: MARKUP }).waitFor();
  assert.equal(await spectator.locator("#title").textContent(), `${MARKUP} – W`);
  assert.equal(await spectator.locator("main img, h1 *").count(), 0);
});

test("the host moves by click, drag and keyboard, promotes and drops, and a spectator sees it", async () => {
  await movable("7g").click();
  await place("7f").click();
  await movable("3c").dragTo(place("3d"));
  await movable("8h").click();
  await place("2b").click();
  await owner.getByRole("button", { name: "Promote", exact: true }).click();
  await movable("3a").waitFor();
  await owner.locator("#board").focus();
  for (const key of "Enter Up Up Up Up Right Right Enter Down Right Enter".split(" ")) {
    await owner.keyboard.press(key === "Enter" ? key : `Arrow${key}`);
  }
  await movable("B*").click();
  await place("4e").click();
  for (const [index, name] of ["P-7f", "P-3d", "Bx2b+", "Sx2b", "B*4e"].entries()) await listed(index + 1, name);
  assert.equal(owner.url(), host.web);
  assert.equal(await spectator.locator("#controls:not([hidden])").count(), 0);
  assert(owner.requests.every((url) => url.startsWith(host.web) && !url.includes(host.token)));
  assert(await spectator.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});

test("a variation leaves the game as it was, and a line can be stepped through", async () => {
  await owner.locator('#moves [data-ply="4"]').click();
  await movable("2g").click();
  await place("2f").click();
  await listed(5, "P-2f");
  await owner.locator("#explore").click();
  await listed(5, "B*4e");
  await spectator.locator("#lines button").first().click();
  await spectator.locator("#last[aria-pressed=false]").waitFor();
  await spectator.locator("#language").click();
  await listed(3, "▲２二角成");
});

test("a spectator's own moves are in the address, have their own candidates, and stay their own", async () => {
  await spectator.locator('#moves [data-ply="3"]').click();
  assert.equal(new URL(spectator.url()).hash, "#ply=3");
  await spectator.locator('.movable[data-place="3a"]').waitFor();
  assert.equal(await spectator.locator("#tree .holder").count(), 0);
  assert.match(await spectator.locator("#lines button").first().textContent(), /^△/);
  for (const name of ["9c", "9d"]) await spectator.locator(`[data-place="${name}"]`).click();
  for (const name of ["B*", "5e"]) await spectator.locator(name === "5e" ? '[data-place="5e"]' : '.movable[data-place="B*"]').click();
  assert.equal(new URL(spectator.url()).hash, "#ply=3&moves=9c9d.B*5e");
  // The horse on 2b could go there too, but no bishop on the board could.
  assert.equal(await spectator.locator('#moves [data-ply="5"] span').textContent(), "▲５五角");
  await spectator.reload();
  await spectator.locator('.variation [data-ply="5"][aria-current=true]').waitFor();
  assert.equal(await owner.locator("#moves .variation").count(), 0);
});

test("the position and the record can be copied over plain HTTP, and the record has the host's variation", async () => {
  await spectator.locator('.movable[data-place="3a"]').waitFor();
  assert.equal(await spectator.evaluate(() => navigator.clipboard), undefined);
  const copied = async (id) => {
    await spectator.evaluate(() => addEventListener("copy", () => (window.copied = document.activeElement.value), { once: true }));
    await spectator.locator(id).click();
    await spectator.locator(id, { hasText: "コピーしました" }).waitFor();
    return spectator.evaluate(() => window.copied);
  };
  assert.match(await copied("#copy-sfen"), /^lnsgkgsnl\/1r5\+B1\/.* w - 6$/);
  assert.match(await copied("#copy-kif"), /変化：5手\s+5 ２六歩/);
  await spectator.locator("#variations button").click();
  assert.equal(new URL(spectator.url()).hash, "#ply=4&moves=2g2f");
  await spectator.locator("#last").click();
});

test("the chances add up, the host is named as such, and the theme is the system's", async () => {
  await owner.locator("#tree .holder bdi", { hasText: "Host" }).waitFor();
  const chances = (await owner.locator("#chance", { hasText: "%" }).textContent()).match(/\d+/g).map(Number);
  assert.equal(chances[0] + chances[1], 100);
  const background = () => owner.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await owner.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
});

test("a donor appears in the tree under its name, and when it is killed its leaf moves", async () => {
  const donor = await start("donor", "donate", "--cores", "1", "--join", host.invite, "--name", MARKUP);
  await spectator.locator("#tree .holder bdi", { hasText: MARKUP }).waitFor();
  await spectator.locator("#contributors bdi", { hasText: MARKUP }).waitFor();
  donor.child.kill("SIGKILL");
  await spectator.locator("#tree .holder bdi", { hasText: MARKUP }).waitFor({ state: "detached" });
  await start("heir", "donate", "--cores", "1", "--join", host.invite, "--name", "Heir");
  await spectator.locator("#tree .holder bdi", { hasText: "Heir" }).waitFor();
  await spectator.waitForFunction(() => document.querySelectorAll("#tree .holder:not(.vacant)").length === 2);
  assert.deepEqual(errors, []);
});

test("the page finds a restarted host by itself", async () => {
  host.child.kill("SIGKILL");
  await spectator.locator("#link:not(.connected)").waitFor();
  await start("host", ...hosting);
  await owner.locator("#link.connected").waitFor();
  await owner.locator("#takeback").click();
  await spectator.locator('#moves [data-ply="5"]').waitFor({ state: "detached" });
  await spectator.locator("#variations button").waitFor();
});

test("an open page goes to the standby when that has taken over", async () => {
  run("first", "cluster", "new");
  const first = await start("first", "host", "--web", "0", "--cores", "0");
  const second = await start("second", "host", "--web", "0", "--cores", "0", "--standby", "--join", first.invite);
  await awaitGame(first, (game) => game.other_page);
  const page = await open(first.web);
  await page.locator("#link.connected").waitFor();
  first.child.kill("SIGKILL");
  await page.waitForURL(second.web);
});
