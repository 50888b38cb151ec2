// What is known of the position on the board: its legal moves, its candidates, and the part of the tree below it.

import { common, startsWith } from "./place.js";

/**
 * @typedef {import("./shogi.js").Details} Details
 * @typedef {import("./shogi.js").Line} Line
 * @typedef {import("./shogi.js").Leaf} Leaf
 * @typedef {{ details: ?Details, lines: Line[], leaves: Leaf[], isSearched: boolean }} Outlook
 */

const REMEMBERED = 500;
/** @type {Map<string, { details: ?Details, isFresh: boolean }>} What the server has said, by the moves of the position. */
const answers = new Map();

/** The saved analysis may have changed. What was said before stands until it has been asked for again. */
export function markStale() {
  for (const answer of answers.values()) answer.isFresh = false;
}

/** @type {(start: string, path: string[], done: (isLegal: boolean) => void) => ?Details} */
function detailsOf(start, path, done) {
  const key = `${start} ${path}`;
  const answer = answers.get(key) ?? { details: null, isFresh: false };
  if (answer.isFresh) return answer.details;
  if (answers.size > REMEMBERED) answers.clear();
  answer.isFresh = true;
  answers.set(key, answer);
  fetch(`api/position?ply=0&moves=${encodeURIComponent(path.join("."))}`)
    .then(async (response) => {
      if (response.ok) answer.details = await response.json();
      done(response.status !== 422);
    })
    .catch(() => undefined);
  return answer.details;
}

/** @type {(lines: Line[], moves: string[]) => Line[]} What is left of the lines that begin with these moves. */
const linesAfter = (lines, moves) =>
  lines
    .filter(({ pv }) => startsWith(pv, moves))
    .map((line) => ({ ...line, pv: line.pv.slice(moves.length), japanese: line.japanese?.slice(moves.length) }));

/** @type {(leaves: Leaf[], moves: string[]) => Leaf[]} */
const leavesAfter = (leaves, moves) =>
  leaves
    .filter(({ path }) => startsWith(path, moves))
    .map((leaf) => ({ ...leaf, path: leaf.path.slice(moves.length), japanese: leaf.japanese.slice(moves.length) }));

/**
 * @param {import("./shogi.js").Game} game
 * @param {?import("./shogi.js").Analysis} analysis
 * @param {string[]} live The line whose end the mesh is searching.
 * @param {string[]} path
 * @param {(path: string[], isLegal: boolean) => void} answered Called when the server has said more.
 * @returns {Outlook}
 */
export function outlookOf(game, analysis, live, path, answered) {
  const ask = (/** @type {string[]} */ moves) =>
    moves.length === live.length && startsWith(moves, live) ? game.shown : detailsOf(game.start, moves, (isLegal) => answered(moves, isLegal));
  const details = ask(path);
  if (startsWith(path, live) && analysis && (analysis.lines.length || analysis.leaves.length)) {
    const below = path.slice(live.length);
    return { details, lines: linesAfter(analysis.lines, below), leaves: leavesAfter(analysis.leaves, below), isSearched: !below.length };
  }
  const fork = common(path, game.moves);
  const saved = ask(path.slice(0, fork))?.lines;
  const best = game.scores[fork];
  const lines = linesAfter(saved?.length ? saved : best ? [best] : [], path.slice(fork));
  return { details, lines, leaves: [], isSearched: path.length === live.length && startsWith(path, live) };
}
