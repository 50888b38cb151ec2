// Real processes and a headless Chromium, for the scripts beside this. They are told the binary and the browser by the environment.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export const folder = mkdtempSync(join(tmpdir(), "yomiai-"));
/** What any page has logged as an error. */
export const errors = [];
const children = [];
// Unlike loopback, that name is no secure context, as a host on a LAN is not.
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--host-resolver-rules=MAP lan.test 127.0.0.1"] });

const usual = (home) => ["--json", "--lang", "en", "--home", join(folder, home)];

/** Runs a command to its end, and returns its lines of JSON. */
export function runForAll(home, ...words) {
  const output = execFileSync(process.env.YOMIAI, [...words, ...usual(home)], { encoding: "utf8" });
  return output.trimEnd().split("\n").map((line) => JSON.parse(line));
}

/** The same for a command that prints one. */
export const run = (home, ...words) => runForAll(home, ...words)[0];

/** Starts a node on loopback, and returns it with its first event. */
export async function start(home, ...words) {
  const flags = [...usual(home), "--listen", "/ip4/127.0.0.1/tcp/0", "--cpu", "20"];
  const child = spawn(process.env.YOMIAI, [...words, ...flags], { stdio: ["ignore", "pipe", "inherit"] });
  children.push(child);
  const [line] = await once(createInterface(child.stdout), "line");
  return { child, ...JSON.parse(line) };
}

/** The page has the addresses that it has asked for in `requests`. */
export async function open(url, options) {
  const page = await browser.newPage({ locale: "en", ...options });
  page.setDefaultTimeout(90_000);
  page.requests = [];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (request) => page.requests.push(request.url()));
  await page.goto(url);
  return page;
}

/** Waits for a state of a host's game of which something holds. */
export async function awaitGame(host, holds) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await new Promise((resolve) => setTimeout(resolve, 20))) {
    const game = await (await fetch(`${host.web}api/game`)).json();
    if (holds(game)) return game;
  }
  throw new Error(`it never came about that ${holds}`);
}

/** Has a worker of the page run the searches of `yomiai bench`. */
export const benchInTab = (page, depth) =>
  page.evaluate(async (bench) => {
    const [module, network] = await Promise.all(["tab/engine.wasm", "tab/network"].map(async (path) => (await fetch(path)).arrayBuffer()));
    const { tabs } = await (await fetch("api/game")).json();
    const worker = new Worker("tab/worker.js");
    worker.postMessage({ module, network, scale: tabs.scale, bench });
    const { data } = await new Promise((resolve) => (worker.onmessage = resolve));
    worker.terminate();
    return data;
  }, depth);

export async function close() {
  await browser.close();
  const running = children.filter((child) => child.exitCode === null && child.signalCode === null);
  await Promise.all(running.map((child) => child.kill("SIGKILL") && once(child, "exit")));
  rmSync(folder, { recursive: true });
}
