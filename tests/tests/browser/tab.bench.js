// A tab's speed beside the native program's, and the time from the click to the first report. `benches/tab.rs` runs this.

import { awaitGame, benchInTab, close, open, run, start } from "./site.js";

const ROUNDS = 3;
const DEPTH = 14;

const host = await start("host", "host", "--web", "0", "--cores", "0");
const page = await open(host.web);
for (let round = 0; round < ROUNDS; round++) {
  const native = run("bench", "bench", "--depth", `${DEPTH}`);
  const tab = await benchInTab(page, DEPTH);
  const share = Math.round((100 * native.seconds) / tab.seconds);
  console.log(`native ${native.nodes} nodes in ${native.seconds.toFixed(2)} s, tab ${tab.nodes} in ${tab.seconds.toFixed(2)} s: ${share}%`);
}
await page.close();

const fresh = await open(host.web);
await fresh.locator("#lend").waitFor();
const bytes = await fresh.evaluate(() => performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0));
const clicked = performance.now();
await fresh.locator("#lend").click();
await awaitGame(host, (game) => game.analysis.nodes > 0);
console.log(`${bytes} bytes before the click, and ${Math.round(performance.now() - clicked)} ms from it until the page has a report`);
await close();
