// The panels beside the board: the best lines, the moves and the contributors.

import { byId, html, svg, update } from "./dom.js";
import { common } from "./place.js";
import { after, names, scoreText } from "./shogi.js";
import { colourOf } from "./tree.js";
import { compact, isJapanese, word } from "./words.js";

/**
 * @typedef {import("./shogi.js").Position} Position
 * @typedef {import("./shogi.js").Line} Line
 */

/** A move that gives away this much of the chance to win gets the mark. */
const MARKS = /** @type {const} */ ([[0.25, "??"], [0.14, "?"], [0.07, "?!"]]);

/** @type {(chance: number) => string} */
const percent = (chance) => `${Math.round(100 * chance)}%`;

/** @type {(chance: number, isBlack: boolean) => string} A player's, from Black's. The two add up to 100. */
const chanceOf = (chance, isBlack) => `${isBlack ? Math.round(100 * chance) : 100 - Math.round(100 * chance)}%`;

/**
 * @param {Position} position
 * @param {Line[]} lines
 * @param {?import("./shogi.js").Analysis} search Unless the lines are from an earlier one.
 * @param {boolean} isExpected Whether lines will come, if there are none yet.
 */
export function showLines(position, lines, search, isExpected) {
  const [best] = lines;
  const chance = best?.score.chance ?? 0.5;
  const chances = `${word("black")} ${chanceOf(chance, true)} · ${word("white")} ${chanceOf(chance, false)}`;
  byId("score").textContent = best ? scoreText(best.score) : "…";
  byId("chance").textContent = best ? chances : word(isExpected ? "waiting" : "unsearched");
  const effort = search ? [`${compact(search.speed)} ${word("speed")}`, `${search.cores} ${word(search.cores === 1 ? "core" : "cores")}`] : [];
  byId("effort").textContent = [...(best ? [`${word("depth")} ${best.depth}`] : []), ...effort].join(" · ");
  byId("gauge").style.height = percent(chance);

  const row = (/** @type {Line} */ { score, pv, japanese }, /** @type {number} */ rank) => {
    const step = (/** @type {string} */ name, /** @type {number} */ index) => {
      const line = pv.slice(0, index + 1).join(" ");
      const attributes = { "data-line": line, "data-rest": pv.slice(index + 1).join(" "), tabindex: index ? -1 : 0 };
      return html("button", attributes, name);
    };
    const own = chanceOf(score.chance, position.black);
    const head = html("span", { class: `rank${rank}` }, html("b", {}, scoreText(score)), html("small", {}, own));
    return html("li", {}, head, html("div", {}, ...names(position, pv, isJapanese(), japanese).map(step)));
  };
  update(byId("lines"), lines.filter((line) => line.pv.length).map(row));
}

let scrolledTo = "";

/** @type {(game: import("./shogi.js").Game, index: number, isBlacks: boolean) => string} Nothing until both scores have settled. */
function markOf({ scores, moves }, index, isBlacks) {
  const before = scores[index];
  const next = scores[index + 1];
  if (!before?.settled || !next?.settled || before.pv[0] === moves[index]) return "";
  const loss = (isBlacks ? 1 : -1) * (before.score.chance - next.score.chance);
  return MARKS.find(([least]) => loss >= least)?.[1] ?? "";
}

/**
 * @param {Position} start
 * @param {string[]} moves They may leave the game.
 * @param {string[]} japanese The server's names for the first of them.
 * @param {import("./shogi.js").Game} game
 * @param {number} shown
 */
export function showMoves(start, moves, japanese, game, shown) {
  const fork = common(moves, game.moves);
  const entry = (/** @type {string} */ name, /** @type {number} */ index) => {
    const isGames = index < fork;
    const score = isGames ? game.scores[index + 1]?.score : undefined;
    const mark = isGames ? markOf(game, index, start.black === (index % 2 === 0)) : "";
    const remark = isGames && game.book.includes(index + 1) ? word("book") : score ? scoreText(score) : "";
    const attributes = { "data-ply": index + 1, "aria-current": `${index + 1 === shown}`, tabindex: -1 };
    const parts = [html("i", {}, `${index + 1}`), html("span", {}, name, html("em", {}, mark)), html("small", {}, remark)];
    return html("li", isGames ? {} : { class: "variation" }, html("button", attributes, ...parts));
  };
  const list = byId("moves");
  update(list, names(start, moves, isJapanese(), japanese).map(entry));
  const current = list.querySelector("[aria-current=true]");
  if (current instanceof HTMLElement && scrolledTo !== `${shown}`) list.scrollTop = current.offsetTop - list.clientHeight / 2;
  scrolledTo = `${shown}`;
}

/** @type {(start: Position, game: import("./shogi.js").Game, mayDelete: boolean) => void} */
export function showVariations(start, game, mayDelete) {
  const row = (/** @type {import("./shogi.js").Variation} */ { ply, moves, japanese }, /** @type {number} */ index) => {
    const text = names(game.moves.slice(0, ply).reduce(after, start), moves, isJapanese(), japanese).join(" ");
    const forget = html("button", { "data-forget": 1, "aria-label": word("forget"), title: word("forget") }, "×");
    return html("li", { "data-variation": index }, html("button", {}, `${ply + 1}. ${text}`), ...(mayDelete ? [forget] : []));
  };
  update(byId("variations"), game.variations.map(row));
}

/** @param {import("./shogi.js").Contributor[]} contributors */
export function showContributors(contributors) {
  const row = (/** @type {import("./shogi.js").Contributor} */ { peer, name, nodes, present, host }) => {
    const bar = svg("svg", {}, svg("rect", { width: percent(nodes / contributors[0].nodes), height: "100%", rx: 2 }));
    const who = html("span", {}, html("bdi", {}, host ? word("host") : name), html("small", {}, host ? name : peer));
    return html("li", { class: present ? colourOf(peer) : "absent" }, who, html("b", {}, compact(nodes)), bar);
  };
  update(byId("contributors"), contributors.length ? contributors.map(row) : [html("li", {}, word("nobody"))]);
}
