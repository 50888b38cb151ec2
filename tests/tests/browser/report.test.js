// A review's report in headless Chromium, opened from the disk with no network.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { close, errors, folder, open, runForAll } from "./site.js";

const START = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
const games = join(folder, "games");
mkdirSync(games);
// White gives the bishop away for nothing on the fourth move.
writeFileSync(join(games, "a #1.sfen"), "startpos moves 7g7f 3c3d 2g2f 2b7g+ 8h7g");
writeFileSync(join(games, "b.sfen"), "startpos moves 7g7f");
// Each game is printed when it is done, so in no fixed order.
const reviewed = runForAll("home", "review", games, "--nodes", "3000").find(({ file }) => file.endsWith("a #1.sfen"));
const page = await open(pathToFileURL(join(games, "index.html")).href, { offline: true });
after(close);

const position = () => page.locator(".viewer .diagram").getAttribute("aria-label");
const caption = () => page.locator(".viewer .caption").textContent();
const cursor = async () => (await page.locator(".graph .cursor").boundingBox()).x;

test("the index leads to each game's report", async () => {
  assert.equal(await page.locator("table a").count(), 2);
  await page.locator("table a").first().click();
  // The board is there before the script that answers the buttons has run.
  await page.waitForURL(/\.review\.html/);
  assert.equal(await position(), START);
  assert.equal(await page.locator(".viewer .pieces use").count(), 40);
});

test("buttons, keys and the graph step through the game together", async () => {
  const atStart = await cursor();
  await page.getByRole("button", { name: "One move on" }).click();
  await page.keyboard.press("ArrowRight");
  assert.match(await caption(), /^2\. 3c3d/);
  assert((await cursor()) > atStart);
  const frame = await page.locator(".graph .frame").boundingBox();
  await page.mouse.click(frame.x + frame.width - 2, frame.y + frame.height / 2);
  assert.match(await caption(), /^5\. 8h7g/);
  assert.equal(await page.locator("tr.shown").getAttribute("data-ply"), "5");
});

test("the better line can be played at a mistake", async () => {
  await page.locator('tr[data-ply="4"]').click();
  const played = await position();
  await page.locator("section").getByRole("button", { name: "Play the better line" }).click();
  assert.equal(await caption(), `Better: ${reviewed.moves[3].best}`);
  assert.notEqual(await position(), played);
  await page.keyboard.press("ArrowRight");
  assert.equal((await caption()).split(" ").length, 3);
  await page.getByRole("button", { name: "Back to the game" }).click();
  assert.equal(await position(), played);
  assert.deepEqual(errors, []);
});
