// The board: drawing it, and choosing a move on it by click, drag or keyboard.
//
// A place is a square as in USI, or a kind of piece and "*" in the hand of the side to move.

import { byId, dataOf, html, svg, update } from "./dom.js";
import { IN_HAND, RANKS } from "./shogi.js";
import { isJapanese, word } from "./words.js";

/**
 * @typedef {import("./shogi.js").Position} Position
 * @typedef {{ position: Position, arrows: string[], legal: string[], flipped: boolean, players: string[] }} Scene
 */

const board = /** @type {SVGSVGElement} */ (/** @type {Element} */ (byId("board")));
/** @type {Scene} */
let scene;
let selected = "";
let cursor = "";
/** @type {?DOMPoint} */
let dragged = null;

/** @type {(black: boolean) => boolean} */
const isBelow = (black) => black !== scene.flipped;

/** @type {(black: boolean) => string[]} */
const held = (black) => IN_HAND.filter((kind) => scene.position.hands[black ? 0 : 1][kind] > 0);

/** @type {(place: string, black?: boolean) => [number, number]} */
function centre(place, black = scene.position.black) {
  if (place[1] === "*") {
    const along = 845 - 92 * held(black).reverse().indexOf(place[0]);
    return [along, isBelow(black) ? 963 : -96];
  }
  const [x, y] = [950 - 100 * Number(place[0]), 50 + 100 * RANKS.indexOf(place[1])];
  return scene.flipped ? [900 - x, 900 - y] : [x, y];
}

/** @type {(kind: string, black: boolean, at: number[]) => SVGElement} */
const piece = (kind, black, [x, y]) =>
  svg("use", { href: `#piece-${kind}`, transform: `translate(${x} ${y})${isBelow(black) ? "" : " rotate(180)"}` });

/** @type {(place: string, attributes: Record<string, string>) => SVGElement} */
function tile(place, attributes) {
  const [x, y] = centre(place);
  return svg("rect", { x: x - 50, y: y - 50, width: 100, height: 100, ...attributes });
}

/** @type {(move: string, rank: number) => SVGElement} */
function arrow(move, rank) {
  const [[x, y], [toX, toY]] = [centre(move.slice(0, 2)), centre(move.slice(2, 4))];
  const [length, half] = [Math.hypot(toX - x, toY - y), rank ? 6 : 10];
  const [neck, angle] = [length - 22 - 2 * half, (Math.atan2(toY - y, toX - x) * 180) / Math.PI];
  const d = `M26 ${-half}H${neck}v${-1.6 * half}L${length} 0L${neck} ${2.6 * half}V${half}H26Z`;
  return svg("path", { class: `arrow rank${rank}`, d, transform: `translate(${x} ${y}) rotate(${angle})` });
}

/** @type {(black: boolean) => SVGElement[]} */
function stand(black) {
  const [y, kinds] = [isBelow(black) ? 963 : -96, held(black)];
  const isToMove = black === scene.position.black;
  const label = svg("text", { class: "player", x: 0, y: 60 }, scene.players[black ? 0 : 1]);
  const mark = { class: black ? "black" : "white", d: "M0-19L13-15L17 19H-17L-13-15Z", transform: `translate(38 ${y})` };
  const pieces = kinds.flatMap((kind) => {
    const [at, count] = [centre(`${kind}*`, black), scene.position.hands[black ? 0 : 1][kind]];
    const badge = [svg("circle", { cx: at[0] + 28, cy: y + 28, r: 19 }), svg("text", { x: at[0] + 28, y: y + 37 }, `${count}`)];
    return [piece(kind, black, at), ...(count > 1 ? [svg("g", { class: "count" }, ...badge)] : [])];
  });
  return [
    svg("rect", { class: isToMove ? "stand to-move" : "stand", y: y - 50, width: 900, height: 100, rx: 10 }),
    svg("path", mark),
    svg("svg", { x: 70, y: y - 50, width: 810 - 92 * kinds.length, height: 100 }, label),
    ...pieces,
  ];
}

function draw() {
  const { position, arrows, legal } = scene;
  const squares = [...RANKS].flatMap((rank) => [..."123456789"].map((file) => file + rank));
  const places = [...squares, ...held(position.black).map((kind) => `${kind}*`)];
  const grid = [1, 2, 3, 4, 5, 6, 7, 8].map((line) => `M${100 * line} 0V900M0 ${100 * line}H900`).join("");
  const labels = [...RANKS].flatMap((rank, index) => {
    const [x, y] = centre(`${index + 1}${rank}`);
    return [svg("text", { x, y: -12 }, `${index + 1}`), svg("text", { x: 924, y: y + 9 }, isJapanese() ? "一二三四五六七八九"[index] : rank)];
  });
  const last = [position.last.slice(0, 2), position.last.slice(2, 4)].filter((place) => squares.includes(place));
  const targets = new Set(legal.filter((move) => selected && move.startsWith(selected)).map((move) => move.slice(2, 4)));
  const standing = [...position.board].filter(([square]) => !dragged || square !== selected);
  const lifted = dragged && selected ? [piece(position.board.get(selected)?.kind ?? selected[0], position.black, [dragged.x, dragged.y])] : [];
  const isMovable = (/** @type {string} */ place) => legal.some((move) => move.startsWith(place));
  update(board, [
    svg("rect", { class: "wood", width: 900, height: 900, rx: 4 }),
    svg("g", {}, ...last.map((place) => tile(place, { class: "last" }))),
    svg("path", { class: "grid", d: grid }),
    svg("path", { class: "stars", d: "M300 300h0M600 300h0M300 600h0M600 600h0" }),
    svg("g", { class: "labels" }, ...labels),
    svg("g", {}, ...stand(true), ...stand(false)),
    svg("g", {}, ...(selected ? [tile(selected, { class: "selected" })] : [])),
    svg("g", { class: "pieces" }, ...standing.map(([square, { kind, black }]) => piece(kind, black, centre(square)))),
    svg("g", {}, ...[...targets].map((place) => svg("circle", { class: "target", cx: centre(place)[0], cy: centre(place)[1], r: 15 }))),
    svg("g", {}, ...(selected ? [] : arrows.map(arrow).reverse())),
    svg("g", {}, ...lifted, ...(places.includes(cursor) ? [tile(cursor, { class: "cursor" })] : [])),
    svg("g", {}, ...places.map((place) => tile(place, { class: isMovable(place) ? "place movable" : "place", "data-place": place }))),
  ]);
}

/** @param {Scene} next */
export function showBoard(next) {
  scene = next;
  if (!scene.legal.some((move) => move.startsWith(selected))) selected = "";
  draw();
}

/** @type {(moves: string[]) => Promise<string>} */
function askPromotion(moves) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("promotion"));
  const kind = scene.position.board.get(selected)?.kind ?? "";
  const choice = (/** @type {string} */ move) =>
    html(
      "button",
      { value: move },
      svg("svg", { viewBox: "-50 -50 100 100" }, svg("use", { href: `#piece-${move[4] ? "p" : ""}${kind}` })),
      word(move[4] ? "promote" : "stay"),
    );
  dialog.replaceChildren(html("form", { method: "dialog" }, ...moves.sort().reverse().map(choice)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

/** @param {(move: string) => void} play Told of each move that is chosen. */
export function listenToBoard(play) {
  const choose = (/** @type {string} */ place) => {
    const moves = scene.legal.filter((move) => selected && place && move.startsWith(selected + place));
    if (moves.length > 1) void askPromotion(moves).then((move) => move && play(move));
    else if (moves.length) play(moves[0]);
    selected = place && place !== selected && scene.legal.some((move) => move.startsWith(place)) ? place : "";
    draw();
  };
  board.addEventListener("pointerdown", (event) => {
    cursor = "";
    if (event.button === 0 && scene) choose(dataOf(event, "place") ?? "");
  });
  board.addEventListener("pointermove", (event) => {
    if (!selected || event.buttons !== 1) return;
    dragged = new DOMPoint(event.clientX, event.clientY).matrixTransform(board.getScreenCTM()?.inverse());
    draw();
  });
  for (const ending of /** @type {const} */ (["pointerup", "pointercancel"])) {
    addEventListener(ending, (event) => {
      if (!dragged) return;
      const place = document.elementFromPoint(event.clientX, event.clientY)?.getAttribute("data-place") ?? "";
      dragged = null;
      if (place === selected) draw();
      else choose(ending === "pointerup" ? place : "");
    });
  }
  board.addEventListener("keydown", (event) => {
    /** @type {Record<string, number[]>} */
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    const isChoice = event.key === "Enter" || event.key === " ";
    if (!scene?.legal.length || !(isChoice || (cursor && (steps[event.key] || event.key === "Escape")))) return;
    if (!cursor) cursor = "5e";
    else if (isChoice) choose(cursor);
    else if (steps[event.key]) cursor = neighbour(steps[event.key]);
    else [cursor, selected] = ["", ""];
    event.preventDefault();
    event.stopPropagation();
    draw();
  });
}

/** @type {(step: number[]) => string} The nearest place to the cursor in a direction. */
function neighbour([right, down]) {
  const [x, y] = centre(cursor);
  const places = [...board.querySelectorAll("[data-place]")].map((node) => node.getAttribute("data-place") ?? "");
  const ahead = places.filter((place) => (centre(place)[0] - x) * right + (centre(place)[1] - y) * down > 50);
  const distance = (/** @type {string} */ place) => Math.hypot(centre(place)[0] - x, centre(place)[1] - y);
  return ahead.sort((a, b) => distance(a) - distance(b))[0] ?? cursor;
}
