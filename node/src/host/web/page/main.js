// The page's state and its controls.

import { listenToBoard, showBoard } from "./board.js";
import { copy } from "./clipboard.js";
import { connect } from "./connection.js";
import { byId, dataOf } from "./dom.js";
import { showGraph } from "./graph.js";
import { listenToLending, setOffer, showLending } from "./lend.js";
import { markStale, outlookOf } from "./outlook.js";
import { showContributors, showLines, showMoves, showVariations } from "./panels.js";
import { common, readAddress, startsWith, writeAddress } from "./place.js";
import { after, parse } from "./shogi.js";
import { showTree } from "./tree.js";
import { isJapanese, speak, word } from "./words.js";

/** How long a button says that it has copied. */
const COPIED_MS = 1500;

/** @type {import("./shogi.js").Game} */
let game;
/** @type {?import("./shogi.js").Analysis} */
let analysis = null;
/** @type {?import("./shogi.js").Clocks} */
let clocks = null;
/** @type {?string[]} The moves that are on the board, unless it follows the host. */
let browsed = null;
/** @type {string[]} The spectator's own line, which goes through those. Empty if they are the host's. */
let ownLine = [];
let isFlipped = false;
let isExploring = false;
let isConnected = false;
let complaint = "";

// The token comes after "#", which no server, log or referrer ever sees, and leaves the address bar at once.
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem("token");
}
let token = takeToken();

/** @type {(id: string) => HTMLInputElement} */
const input = (id) => /** @type {HTMLInputElement} */ (byId(id));
const isLeading = () => game.standing === "alone" || game.standing === "mirrored";
const isHost = () => token !== null && isLeading();

/** @type {(field: "moves" | "japanese") => string[]} Of the line that the host is showing. */
const live = (field) => (game.variation ? [...game[field].slice(0, game.variation.ply), ...game.variation[field]] : game[field]);
const path = () => browsed ?? live("moves");
/** The line that the list shows, and that the arrows step through. */
const listed = () => (ownLine.length ? ownLine : live("moves"));
const outlook = () => outlookOf(game, analysis, live("moves"), path(), onAnswer);

/** @type {(moves: string[], isLegal: boolean) => void} An address may have named any moves. */
function onAnswer(moves, isLegal) {
  if (!isLegal && startsWith(path(), moves)) browse(null);
  else show();
}

/** @type {(seconds: number) => string} */
const clockText = (seconds) => `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, "0")}`;

/** @type {(color: "black" | "white") => string} */
const playerText = (color) => `${clocks ? `${clockText(clocks[color])} · ` : ""}${game[color] ?? word(color)}`;

function notice() {
  if (complaint) return complaint;
  if (ownLine.length) return word("ownLine");
  if (game.variation) return word("variation");
  if (game.result) return word(`${game.result}Wins`);
  if (game.book.includes(path().length)) return word("bookMove");
  return game.standing && !isLeading() ? word("standby") : "";
}

function show() {
  byId("link").textContent = word(isConnected ? "connected" : "lost");
  byId("link").className = isConnected ? "connected" : "";
  showLending();
  if (!game) return;
  const start = parse(game.start);
  const position = path().reduce(after, start);
  const fork = common(path(), game.moves);
  const { details, lines, leaves, isSearched } = outlook();
  const next = ownLine.slice(path().length, path().length + 1);
  const arrows = next.length ? next : lines.flatMap(({ pv }) => pv.slice(0, 1));
  showBoard({ position, arrows, legal: details?.legal ?? [], flipped: isFlipped, players: [playerText("black"), playerText("white")] });
  showLines(position, lines, isSearched ? analysis : null, isSearched);
  showTree(position, lines, leaves);
  showMoves(start, listed(), live("japanese").slice(0, common(listed(), live("moves"))), game, path().length);
  showVariations(start, game, isHost());
  const chances = game.scores.map((known) => known?.score.chance);
  if (!game.variation && analysis?.lines.length) chances[game.moves.length] = analysis.lines[0].score.chance;
  showGraph(chances, fork);
  showContributors(analysis?.contributors ?? []);

  const texts = {
    title: game.title,
    notice: notice(),
    comment: (fork === path().length ? (game.comments[fork] ?? []) : []).join("\n"),
    how: word(game.private ? "howPrivate" : "how"),
    command: `yomiai donate --join ${game.invite ?? ""}`,
  };
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
  document.title = `${game.title} · Yomiai`;
  document.body.classList.toggle("flipped", isFlipped);
  byId("controls").hidden = !isHost();
  byId("last").setAttribute("aria-pressed", `${!browsed}`);
  byId("explore").setAttribute("aria-pressed", `${isExploring || !!game.variation}`);
}

/** @type {(moves: ?string[], rest?: string[]) => void} Puts moves on the board. `rest` are those to step on through. */
function browse(moves, rest = []) {
  const isHosts = !moves || startsWith(live("moves"), moves);
  ownLine = isHosts ? [] : [...moves, ...rest];
  browsed = isHosts && moves?.length === live("moves").length ? null : moves;
  writeAddress(browsed, game.moves);
  show();
}

/** @param {number} ply Of the line in the list. */
function goTo(ply) {
  const line = listed();
  browse(line.slice(0, Math.max(ply, 0)), line.slice(Math.max(ply, 0)));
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

/** @param {string} move A spectator's stays on their own board. The host's goes into the game if it comes at its end. */
function play(move) {
  const line = [...path(), move];
  const fork = Math.min(common(line, game.moves), line.length - 1);
  if (!isHost()) browse(line, startsWith(ownLine, line) ? ownLine.slice(line.length) : []);
  else if (!browsed && !game.variation && !isExploring) void command("moves", { move });
  else void command("variation", { ply: fork, moves: line.slice(fork) });
}

/** @param {string} data */
function takeGame(data) {
  const isFirst = !game;
  const before = game && { start: game.start, moves: live("moves") };
  game = JSON.parse(data);
  markStale();
  setOffer(game.standing && !isLeading() ? null : game.tabs);
  if (`${before?.moves}` !== `${live("moves")}`) analysis = null;
  if (isFirst) browse(readAddress(game.moves));
  else if (before.start !== game.start) browse(null);
  else if (browsed) browse(browsed, ownLine.slice(browsed.length));
  input("mesh-black").checked = game.mesh.black;
  input("mesh-white").checked = game.mesh.white;
  if (document.activeElement !== byId("mesh-seconds")) input("mesh-seconds").value = `${game.mesh.seconds}`;
}

/** @type {(id: string, text: ?string | undefined) => Promise<void>} */
async function copyFor(id, text) {
  byId(id).textContent = word(text && (await copy(text)) ? "copied" : "notCopied");
  setTimeout(() => (byId(id).textContent = word(byId(id).getAttribute("data-word") ?? "")), COPIED_MS);
}

const systemTheme = () => (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

/** @type {Record<string, () => unknown>} */
const ACTIONS = {
  flip: () => (isFlipped = !isFlipped),
  first: () => goTo(0),
  back: () => goTo(path().length - 1),
  forward: () => goTo(path().length + 1),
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
  // Going back to the system's theme has the page follow that again.
  theme: () => {
    const other = (localStorage.getItem("theme") ?? systemTheme()) === "dark" ? "light" : "dark";
    if (other === systemTheme()) localStorage.removeItem("theme");
    else localStorage.setItem("theme", other);
    applyChoices();
  },
  copy: () => copyFor("copy", byId("command").textContent),
  "copy-sfen": () => copyFor("copy-sfen", outlook().details?.sfen),
  "copy-kif": async () => copyFor("copy-kif", await fetch("api/kif").then((response) => (response.ok ? response.text() : null), () => null)),
};
/** @type {Record<string, string>} */
const KEYS = { f: "flip", Home: "first", ArrowLeft: "back", ArrowRight: "forward", End: "last", Escape: "last" };

function applyChoices() {
  speak(localStorage.getItem("language") ?? (navigator.language.startsWith("ja") ? "ja" : "en"));
  document.documentElement.className = localStorage.getItem("theme") ?? "";
}

/** @param {Event} event */
function onClick(event) {
  const data = (/** @type {string} */ name) => dataOf(event, name);
  const moves = (/** @type {string} */ name) => data(name)?.match(/\S+/g) ?? [];
  const variation = game.variations[Number(data("variation"))];
  if (data("ply") && byId("graph").contains(/** @type {Node} */ (event.target))) browse(game.moves.slice(0, Number(data("ply"))));
  else if (data("ply")) goTo(Number(data("ply")));
  else if (data("line") !== undefined) browse([...path(), ...moves("line")], moves("rest"));
  else if (variation && data("forget")) void command("forget", { ply: variation.ply, moves: variation.moves });
  else if (variation) browse([...game.moves.slice(0, variation.ply), variation.moves[0]], variation.moves.slice(1));
  ACTIONS[/** @type {Element} */ (event.target).closest("button")?.id ?? ""]?.();
  show();
}

addEventListener("click", (event) => game && onClick(event));
addEventListener("keydown", (event) => {
  const isInField = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
  const isForOthers = isInField || event.ctrlKey || event.metaKey || event.altKey;
  if (!game || !KEYS[event.key] || isForOthers || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  ACTIONS[KEYS[event.key]]();
  show();
});
addEventListener("hashchange", () => {
  token = takeToken();
  if (game) browse(readAddress(game.moves));
});
byId("controls").addEventListener("change", () => {
  const seconds = Number(input("mesh-seconds").value);
  void command("mesh", { black: input("mesh-black").checked, white: input("mesh-white").checked, seconds });
});
applyChoices();
listenToBoard(play);
listenToLending();
connect(
  { game: takeGame, analysis: (data) => (analysis = JSON.parse(data)), clocks: (data) => (clocks = JSON.parse(data)) },
  (isUp) => {
    isConnected = isUp;
    show();
  },
  () => game?.other_page,
);
