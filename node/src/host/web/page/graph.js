// The evaluation graph.

import { byId, svg, update } from "./dom.js";

const [WIDTH, HEIGHT] = [600, 150];
/** A short game is drawn as the start of one this long. */
const LEAST_PLIES = 30;

/**
 * @param {(number | undefined)[]} chances Black's, for each position that has been searched.
 * @param {number} shown The ply on the board.
 */
export function showGraph(chances, shown) {
  const step = WIDTH / Math.max(chances.length - 1, LEAST_PLIES);
  const known = chances.flatMap((chance, ply) => (chance === undefined ? [] : [[ply * step, 2 + (HEIGHT - 4) * (1 - chance)]]));
  const [middle, points] = [HEIGHT / 2, known.join(" ")];
  const area = `${known[0]?.[0] ?? 0},${middle} ${points} ${known.at(-1)?.[0] ?? 0},${middle}`;
  const half = (/** @type {string} */ side, /** @type {number} */ y) =>
    svg("svg", { y, width: WIDTH, height: middle, viewBox: `0 ${y} ${WIDTH} ${middle}` }, svg("polygon", { class: side, points: area }));
  const columns = chances.map((_, ply) => svg("rect", { "data-ply": ply, x: (ply - 0.5) * step, width: step, height: HEIGHT }));
  update(byId("graph"), [
    half("ahead", 0),
    half("behind", middle),
    svg("path", { class: "level", d: `M0 ${middle}H${WIDTH}` }),
    svg("polyline", { points }),
    svg("path", { class: "here", d: `M${shown * step} 0V${HEIGHT}` }),
    svg("g", {}, ...columns),
  ]);
}
