// One core of a tab. It runs the module that `node/tab` is built into, and is that module's connection and clock.

/**
 * @typedef {{ module: ArrayBuffer, network: ArrayBuffer, scale: number, engine: string, percent: number, bench?: number }} Order
 * @typedef {{ memory: WebAssembly.Memory, unwind_area: () => number, lend: (scale: number, percent: number) => void,
 *   bench: (scale: number, depth: number) => void, asyncify_get_state: () => number, asyncify_start_unwind: (area: number) => void,
 *   asyncify_stop_unwind: () => void, asyncify_start_rewind: (area: number) => void, asyncify_stop_rewind: () => void }} Exports
 */

const UNWINDING = 1;
const REWINDING = 2;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;
/** The host renews its leases far more often, so a connection that is quiet for this long has died. */
const SILENCE_MS = 35_000;
/** The page is told of the work no more often than this. */
const NEWS_MS = 400;

/** @type {Uint8Array[]} What the module has yet to take. */
const inputs = [];
/** @type {?WebSocket} */
let socket = null;
/** Ends the present wait. */
let wake = () => {};

/** @param {Uint8Array} input */
function give(input) {
  inputs.push(input);
  wake();
}

// A message to itself lets the browser deliver others, without the least delay of a timer.
const ticks = new MessageChannel();
ticks.port1.onmessage = () => wake();

/** @type {(millis: number) => Promise<void>} */
const inputOrTime = (millis) =>
  new Promise((resolve) => {
    const timer = millis > 0 && !inputs.length ? setTimeout(() => wake(), Math.ceil(millis)) : undefined;
    if (timer === undefined) ticks.port2.postMessage(null);
    wake = () => {
      clearTimeout(timer);
      resolve();
    };
  });

/** @param {number} retry The wait before the next try, if this one fails. */
function connect(retry) {
  const address = new URL("socket", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const own = new WebSocket(address);
  const lose = () => {
    own.onclose = own.onmessage = null;
    own.close();
    clearTimeout(watchdog);
    socket = null;
    give(new Uint8Array());
    postMessage({ isConnected: false });
    setTimeout(() => connect(Math.min(2 * retry, LONGEST_RETRY_MS)), retry * (1 + Math.random()));
  };
  let watchdog = setTimeout(lose, SILENCE_MS);
  let frames = 0;
  own.binaryType = "arraybuffer";
  own.onclose = lose;
  own.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
    socket = own;
    // The first frame is only the challenge. The second shows that the host has let this core in.
    if (++frames === 2) {
      retry = FIRST_RETRY_MS;
      postMessage({ isConnected: true });
    }
    give(new Uint8Array(data));
  };
}

/** @param {Order} order */
async function work({ module, network, scale, engine, percent, bench }) {
  let waitMillis = 0;
  let toldAt = -Infinity;
  const bytes = () => new Uint8Array(exports.memory.buffer);
  const page = {
    millis: () => performance.now(),
    input_length: () => inputs[0]?.length ?? -1,
    take_input: (/** @type {number} */ to) => bytes().set(inputs.shift() ?? [], to >>> 0),
    send: (/** @type {number} */ from, /** @type {number} */ length) => socket?.send(bytes().slice(from >>> 0, (from >>> 0) + length)),
    show_work: (/** @type {number} */ nodes, /** @type {number} */ seconds) => {
      if (performance.now() < toldAt + NEWS_MS) return;
      toldAt = performance.now();
      postMessage({ nodes, seconds });
    },
    // It is called twice for each wait: to unwind the module's stack, and once that has been built up again.
    wait: (/** @type {number} */ millis) => {
      waitMillis = millis;
      if (exports.asyncify_get_state() === REWINDING) exports.asyncify_stop_rewind();
      else exports.asyncify_start_unwind(area);
    },
  };
  const exports = /** @type {Exports} */ ((await WebAssembly.instantiate(module, { page })).instance.exports);
  const area = exports.unwind_area();
  inputs.push(new Uint8Array(network));
  if (bench) return exports.bench(scale, bench);

  inputs.push(new TextEncoder().encode(engine), crypto.getRandomValues(new Uint8Array(32)));
  connect(FIRST_RETRY_MS);
  for (exports.lend(scale, percent); exports.asyncify_get_state() === UNWINDING; exports.lend(scale, percent)) {
    exports.asyncify_stop_unwind();
    await inputOrTime(waitMillis);
    exports.asyncify_start_rewind(area);
  }
  throw new Error("the network cannot be loaded");
}

onmessage = ({ data }) => void work(data).catch((error) => postMessage({ failure: `${error}` }));
