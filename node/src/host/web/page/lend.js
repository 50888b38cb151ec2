// Lending the tab's cores. Nothing is fetched or computed until the spectator presses the button.

import { byId, html, update } from "./dom.js";
import { compact, word } from "./words.js";

/**
 * @typedef {import("./shogi.js").TabOffer} TabOffer
 * @typedef {{ worker: Worker, isConnected: boolean, nodes: number, seconds: number }} Core
 */

/** The host takes no more from one address. */
const MOST_CORES = 16;
/** A phone, or a machine on its battery, starts with one core at this part of the time. */
const LOW_PERCENT = 50;

const choice = /** @type {HTMLSelectElement} */ (byId("lend-cores"));
/** @type {?TabOffer} */
let offer = null;
/** @type {?Promise<{ module: ArrayBuffer, network: ArrayBuffer }>} */
let files = null;
/** @type {Core[]} */
let cores = [];
/** Of the cores that have been stopped. */
let earlierNodes = 0;
let isLending = false;
let isChosen = false;
let failure = "";

/** @type {(path: string) => Promise<ArrayBuffer>} */
async function download(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(`${response.status}`);
  return response.arrayBuffer();
}

/** @param {unknown} why */
function fail(why) {
  files = null;
  stop();
  failure = `${word("lendFailed")} (${why})`;
  showLending();
}

/** @type {(order: object) => Core} */
function startCore(order) {
  const core = { worker: new Worker("tab/worker.js"), isConnected: false, nodes: 0, seconds: 0 };
  core.worker.onerror = (event) => fail(event.message ?? "worker");
  core.worker.onmessage = ({ data }) => {
    if (data.failure) return fail(data.failure);
    Object.assign(core, data);
    showLending();
  };
  core.worker.postMessage(order);
  return core;
}

/** @param {number} count The cores that go on. */
function stopCores(count) {
  for (const { worker, nodes } of cores.splice(count)) {
    worker.terminate();
    earlierNodes += nodes;
  }
}

function stop() {
  isLending = false;
  stopCores(0);
}

async function start() {
  isLending = true;
  failure = "";
  const wanted = (files ??= Promise.all(["tab/engine.wasm", "tab/network"].map(download)).then(([module, network]) => ({ module, network })));
  const loaded = await wanted.catch(fail);
  if (!loaded || !isLending || !offer || files !== wanted) return;
  const isLow = choice.value === "low";
  const order = { ...loaded, scale: offer.scale, engine: offer.engine, percent: isLow ? LOW_PERCENT : 100 };
  while (cores.length < (isLow ? 1 : Number(choice.value))) cores.push(startCore(order));
  showLending();
}

/** @param {?TabOffer} next What the host has tabs search with. */
export function setOffer(next) {
  const isOther = JSON.stringify(next) !== JSON.stringify(offer);
  const goesOn = isLending && next;
  offer = next;
  if (!isOther) return;
  files = null;
  stop();
  if (goesOn) void start();
}

function status() {
  const nodes = cores.reduce((sum, core) => sum + core.nodes, earlierNodes);
  const done = nodes ? `${word("lent")} ${compact(nodes)}` : "";
  if (failure) return failure;
  if (!isLending) return done || `${word("lendHow")} ${((offer?.bytes ?? 0) / 1e6).toFixed(1)} MB`;
  if (!cores.length) return word("lendLoading");
  const working = cores.filter((core) => core.isConnected);
  const speed = working.reduce((sum, core) => sum + core.nodes / Math.max(core.seconds, 0.1), 0);
  return [working.length ? `${compact(speed)} ${word("speed")}` : word("lendWaiting"), done].filter(Boolean).join(" · ");
}

export function showLending() {
  byId("lending").hidden = !offer;
  byId("lend").textContent = word(isLending ? "lendStop" : "lend");
  byId("lend").setAttribute("aria-pressed", `${isLending}`);
  byId("lend-status").textContent = status();
  const counts = Array.from({ length: Math.min(navigator.hardwareConcurrency || 1, MOST_CORES) }, (_, index) => index + 1);
  const options = counts.map((count) => html("option", { value: count }, `${count} ${word(count === 1 ? "core" : "cores")}`));
  update(choice, [html("option", { value: "low" }, word("lendLow")), ...options]);
}

async function chooseUsualCores() {
  const browser = /** @type {Navigator & { getBattery?: () => Promise<{ charging: boolean }> }} */ (navigator);
  const isPhone = matchMedia("(pointer: coarse)").matches || /Mobi|Android/.test(navigator.userAgent);
  const battery = await browser.getBattery?.().catch(() => null);
  const half = Math.ceil((choice.options.length - 1) / 2);
  if (!isChosen && !isLending) choice.value = isPhone || battery?.charging === false ? "low" : `${half}`;
}

export function listenToLending() {
  showLending();
  void chooseUsualCores();
  byId("lend").addEventListener("click", () => {
    if (isLending) stop();
    else void start();
    showLending();
  });
  choice.addEventListener("change", () => {
    isChosen = true;
    stopCores(0);
    if (isLending) void start();
  });
}
