// The page in headless Chromium, against real processes. `main.rs` runs this, and names the binary and the browser.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const MARKUP = "<img src=x onerror=alert(1)><b>&amp;";
const folder = mkdtempSync(join(tmpdir(), "yomiai-"));
const [children, errors] = [[], []];

async function start(home, ...words) {
  const usual = ["--json", "--home", join(folder, home), "--listen", "/ip4/127.0.0.1/tcp/0", "--cpu", "20"];
  const child = spawn(process.env.YOMIAI, [...words, ...usual], { stdio: ["ignore", "pipe", "inherit"] });
  children.push(child);
  const [line] = await once(createInterface(child.stdout), "line");
  return { child, ...JSON.parse(line) };
}

writeFileSync(join(folder, "game.kifu"), `先手：${MARKUP}\n後手：W\n手数----指手--\n*${MARKUP}\n`);
const hosting = ["host", join(folder, "game.kifu"), "--web", "0", "--cores", "1"];
const host = await start("host", ...hosting);
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(async () => {
  await browser.close();
  const running = children.filter((child) => child.exitCode === null && child.signalCode === null);
  await Promise.all(running.map((child) => child.kill("SIGKILL") && once(child, "exit")));
  rmSync(folder, { recursive: true });
});

async function open(url, options) {
  const page = await browser.newPage({ locale: "en", ...options });
  page.setDefaultTimeout(90_000);
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (request) => assert(request.url().startsWith(host.web) && !request.url().includes(host.token)));
  await page.goto(url);
  return page;
}

const [owner, spectator] = [await open(`${host.web}#token=${host.token}`), await open(host.web, { viewport: { width: 360, height: 720 } })];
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
  assert.equal(await spectator.locator(".movable, #controls:not([hidden])").count(), 0);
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
});
