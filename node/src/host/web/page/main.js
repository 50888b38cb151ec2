// The page's state, its connection to the host, and its controls.

import { listenToBoard, showBoard } from "./board.js";
import { byId, dataOf } from "./dom.js";
import { showGraph } from "./graph.js";
import { showContributors, showLines, showMoves } from "./panels.js";
import { after, parse } from "./shogi.js";
import { showTree } from "./tree.js";
import { isJapanese, speak, word } from "./words.js";

/** The server says something every 10 s, so a connection that is quiet for this long has died. */
const SILENCE_MS = 25_000;
const RETRY_MS = 1000;

/** @type {import("./shogi.js").Game} */
let game;
/** @type {?import("./shogi.js").Analysis} */
let analysis = null;
/** @type {?number} The ply on the board, unless it follows the game. */
let browsed = null;
/** @type {{ done: string[], rest: string[] }} A line from there that is being stepped through. */
let stepping = { done: [], rest: [] };
/** @type {{ of: string, moves: string[] }} The host's legal moves, and the line that they come after. */
let legal = { of: "?", moves: [] };
let [flipped, isExploring, isConnected, complaint] = [false, false, false, ""];

// The token comes after "#", which no server, log or referrer ever sees, and leaves the address bar at once.
const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}
let token = sessionStorage.getItem("token");
addEventListener("hashchange", () => location.reload());

/** @type {(id: string) => HTMLInputElement} */
const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** The line that the host is showing. */
function shownLine() {
  const { moves, japanese, variation } = game;
  const fork = variation?.ply ?? moves.length;
  const whole = { moves: [...moves.slice(0, fork), ...(variation?.moves ?? [])], fork };
  return { ...whole, japanese: [...japanese.slice(0, fork), ...(variation?.japanese ?? [])] };
}

const shownPly = () => Math.min(browsed ?? Infinity, shownLine().moves.length);

function show() {
  byId("link").textContent = word(isConnected ? "connected" : "lost");
  byId("link").className = isConnected ? "connected" : "";
  if (!game) return;
  byId("controls").hidden = !token;
  const [line, ply, start] = [shownLine(), shownPly(), parse(game.start)];
  const [position, end] = [line.moves.slice(0, ply).reduce(after, start), line.moves.reduce(after, start)];
  const isLive = ply === line.moves.length;
  const known = ply <= line.fork ? game.scores[ply] : null;
  const lines = isLive && analysis?.lines.length ? analysis.lines : known ? [known] : [];
  const arrows = stepping.done.length ? stepping.rest.slice(0, 1) : lines.flatMap(({ pv }) => pv.slice(0, 1));
  const players = [game.black ?? word("black"), game.white ?? word("white")];
  const mayPlay = legalAfter(line.moves.slice(0, ply));
  showBoard({ position: stepping.done.reduce(after, position), arrows, legal: stepping.done.length ? [] : mayPlay, flipped, players });
  showLines(position, lines, stepping.done, isLive ? analysis : null);
  showMoves(start, line, game.scores, ply);
  const chances = game.scores.map((known) => known?.score.chance);
  if (!game.variation && analysis?.lines.length) chances[game.moves.length] = analysis.lines[0].score.chance;
  showGraph(chances, Math.min(ply, line.fork));
  showTree(end, analysis);
  showContributors(analysis?.contributors ?? []);

  const state = game.variation ? word("variation") : game.result ? word(`${game.result}Wins`) : "";
  const texts = {
    title: game.title,
    notice: complaint || state,
    comment: (ply <= line.fork ? (game.comments[ply] ?? []) : []).join("\n"),
    how: word(game.private ? "howPrivate" : "how"),
    command: `yomiai donate --join ${game.invite ?? ""}`,
  };
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
  document.title = `${game.title} · Yomiai`;
  document.body.classList.toggle("flipped", flipped);
  byId("last").setAttribute("aria-pressed", `${isLive && !stepping.done.length}`);
  byId("explore").setAttribute("aria-pressed", `${isExploring || !!game.variation}`);
}

/** @type {(moves: string[]) => string[]} Nothing until the server has said. */
function legalAfter(moves) {
  const of = `${game.start} ${moves.join(" ")}`;
  if (token && isConnected && legal.of !== of) {
    const asked = (legal = { of, moves: [] });
    // A request can cross a move taken back, and the last position is always there.
    fetch(moves.length === shownLine().moves.length ? "api/legal" : `api/legal?ply=${moves.length}`)
      .then(async (response) => {
        if (response.ok) asked.moves = await response.json();
        show();
      })
      .catch(() => (asked.of = "?"));
  }
  return token && legal.of === of ? legal.moves : [];
}

/** @type {(route: string, body: object) => Promise<void>} */
async function command(route, body) {
  try {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const response = await fetch(`api/${route}`, { method: "POST", headers, body: JSON.stringify(body) });
    complaint = response.ok ? "" : (await response.json()).error;
    if (response.status === 401) token = null;
  } catch {
    complaint = word("unreachable");
  }
  browse(null);
}

/** @param {string} move On the main line if it comes at its end, and otherwise as a variation. */
function play(move) {
  const [line, ply] = [shownLine(), shownPly()];
  const fork = Math.min(line.fork, ply);
  if (ply === game.moves.length && !game.variation && !isExploring) void command("moves", { move });
  else void command("variation", { ply: fork, moves: [...line.moves.slice(fork, ply), move] });
}

/** @param {?number} ply */
function browse(ply) {
  browsed = ply === null || ply >= shownLine().moves.length ? null : Math.max(ply, 0);
  stepping = { done: [], rest: [] };
  show();
}

/** @param {number} by */
function step(by) {
  const [whole, count] = [[...stepping.done, ...stepping.rest], stepping.done.length + by];
  if (!stepping.done.length) return browse(shownPly() + by);
  stepping = { done: whole.slice(0, count), rest: whole.slice(count) };
  show();
}

function connect() {
  const events = new EventSource("api/events");
  const lose = () => {
    events.close();
    clearTimeout(watchdog);
    isConnected = false;
    show();
    setTimeout(connect, RETRY_MS * (1 + Math.random()));
  };
  let watchdog = setTimeout(lose, SILENCE_MS);
  const on = (/** @type {string} */ name, /** @type {(data: string) => void} */ take) =>
    events.addEventListener(name, ({ data }) => {
      clearTimeout(watchdog);
      [watchdog, isConnected] = [setTimeout(lose, SILENCE_MS), true];
      take(data);
      show();
    });
  on("game", (data) => {
    const before = game && shownLine().moves.join();
    game = JSON.parse(data);
    if (before !== shownLine().moves.join()) [analysis, stepping] = [null, { done: [], rest: [] }];
    [input("mesh-black").checked, input("mesh-white").checked] = [game.mesh.black, game.mesh.white];
    if (document.activeElement !== byId("mesh-seconds")) input("mesh-seconds").value = `${game.mesh.seconds}`;
  });
  on("analysis", (data) => (analysis = JSON.parse(data)));
  on("pulse", () => undefined);
  events.addEventListener("error", lose);
}

/** @type {Record<string, () => unknown>} */
const ACTIONS = {
  flip: () => (flipped = !flipped),
  first: () => browse(0),
  back: () => step(-1),
  forward: () => step(1),
  last: () => browse(null),
  takeback: () =>
    game.variation ? command("variation", { ply: game.variation.ply, moves: game.variation.moves.slice(0, -1) }) : command("takeback", {}),
  explore: () => {
    isExploring = !isExploring && !game.variation;
    return game.variation && command("variation", { moves: [] });
  },
  language: () => {
    localStorage.setItem("language", isJapanese() ? "en" : "ja");
    applyChoices();
  },
  theme: () => {
    localStorage.setItem("theme", document.documentElement.className === "dark" ? "light" : "dark");
    applyChoices();
  },
  // A page that is not served over TLS has no clipboard, and leaves the command selected.
  copy: async () => {
    getSelection()?.selectAllChildren(byId("command"));
    await navigator.clipboard?.writeText(byId("command").textContent ?? "").then(
      () => (byId("copy").textContent = word("copied")),
      () => undefined,
    );
  },
};
/** @type {Record<string, string>} */
const KEYS = { f: "flip", Home: "first", ArrowLeft: "back", ArrowRight: "forward", End: "last", Escape: "last" };

function applyChoices() {
  speak(localStorage.getItem("language") ?? (navigator.language.startsWith("ja") ? "ja" : "en"));
  const usual = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.className = localStorage.getItem("theme") ?? usual;
}

addEventListener("click", (event) => {
  if (!game) return;
  const [ply, line] = [dataOf(event, "ply"), dataOf(event, "line")];
  const moves = (/** @type {string | undefined} */ text) => text?.match(/\S+/g) ?? [];
  if (ply) browse(Number(ply));
  if (line !== undefined) {
    if (byId("tree").contains(/** @type {Node} */ (event.target))) browsed = null;
    stepping = { done: moves(line), rest: moves(dataOf(event, "rest")) };
  }
  ACTIONS[/** @type {Element} */ (event.target).closest("button")?.id ?? ""]?.();
  show();
});
addEventListener("keydown", (event) => {
  const isForOthers = event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey || event.altKey;
  if (!game || !KEYS[event.key] || isForOthers || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  ACTIONS[KEYS[event.key]]();
  show();
});
byId("controls").addEventListener("change", () => {
  const seconds = Number(input("mesh-seconds").value);
  void command("mesh", { black: input("mesh-black").checked, white: input("mesh-white").checked, seconds });
});
applyChoices();
listenToBoard(play);
connect();
