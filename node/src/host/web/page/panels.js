// The panels beside the board: the best lines, the moves and the contributors.

import { byId, html, svg, update } from "./dom.js";
import { names, scoreText } from "./shogi.js";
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

/**
 * @param {Position} position
 * @param {Line[]} lines
 * @param {string[]} stepped The moves of a line that are on the board.
 * @param {?import("./shogi.js").Analysis} search Unless the lines are from an earlier one.
 */
export function showLines(position, lines, stepped, search) {
  const [best] = lines;
  const chance = best?.score.chance ?? 0.5;
  byId("score").textContent = best ? scoreText(best.score) : "…";
  byId("chance").textContent = best ? `${word("black")} ${percent(chance)} · ${word("white")} ${percent(1 - chance)}` : word("waiting");
  const effort = search ? [`${compact(search.speed)} ${word("speed")}`, `${search.cores} ${word(search.cores === 1 ? "core" : "cores")}`] : [];
  byId("effort").textContent = [...(best ? [`${word("depth")} ${best.depth}`] : []), ...effort].join(" · ");
  byId("gauge").style.height = percent(chance);

  const row = (/** @type {Line} */ { score, pv, japanese }, /** @type {number} */ rank) => {
    const step = (/** @type {string} */ name, /** @type {number} */ index) => {
      const line = pv.slice(0, index + 1).join(" ");
      const attributes = { "data-line": line, "data-rest": pv.slice(index + 1).join(" "), tabindex: index ? -1 : 0 };
      return html("button", { ...attributes, "aria-current": `${line === stepped.join(" ")}` }, name);
    };
    const own = percent(position.black ? score.chance : 1 - score.chance);
    const head = html("span", { class: `rank${rank}` }, html("b", {}, scoreText(score)), html("small", {}, own));
    return html("li", {}, head, html("div", {}, ...names(position, pv, isJapanese(), japanese).map(step)));
  };
  update(byId("lines"), lines.filter((line) => line.pv.length).map(row));
}

let scrolledTo = "";

/**
 * @param {Position} start
 * @param {{ moves: string[], japanese: string[], fork: number }} line From `fork` on it is a variation.
 * @param {(?Line)[]} scores
 * @param {number} shown
 */
export function showMoves(start, { moves, japanese, fork }, scores, shown) {
  const entry = (/** @type {string} */ name, /** @type {number} */ index) => {
    const [before, after] = index < fork ? [scores[index], scores[index + 1]] : [];
    const sign = start.black === (index % 2 === 0) ? 1 : -1;
    const loss = before && after && before.pv[0] !== moves[index] ? sign * (before.score.chance - after.score.chance) : 0;
    const mark = MARKS.find(([least]) => loss >= least)?.[1] ?? "";
    const attributes = { "data-ply": index + 1, "aria-current": `${index + 1 === shown}`, tabindex: -1 };
    const parts = [html("i", {}, `${index + 1}`), html("span", {}, name, html("em", {}, mark)), html("small", {}, after ? scoreText(after.score) : "")];
    return html("li", index < fork ? {} : { class: "variation" }, html("button", attributes, ...parts));
  };
  const list = byId("moves");
  update(list, names(start, moves, isJapanese(), japanese).map(entry));
  const current = list.querySelector("[aria-current=true]");
  if (current instanceof HTMLElement && scrolledTo !== `${shown}`) list.scrollTop = current.offsetTop - list.clientHeight / 2;
  scrolledTo = `${shown}`;
}

/** @param {import("./shogi.js").Contributor[]} contributors */
export function showContributors(contributors) {
  const row = (/** @type {import("./shogi.js").Contributor} */ { peer, name, nodes, present }) => {
    const bar = svg("svg", {}, svg("rect", { width: percent(nodes / contributors[0].nodes), height: "100%", rx: 2 }));
    const who = html("span", {}, html("bdi", {}, name), html("small", {}, peer));
    return html("li", { class: present ? colourOf(peer) : "absent" }, who, html("b", {}, compact(nodes)), bar);
  };
  update(byId("contributors"), contributors.length ? contributors.map(row) : [html("li", {}, word("nobody"))]);
}
