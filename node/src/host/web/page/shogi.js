// Replaying and naming moves. Only the server knows which are legal.

/**
 * @typedef {{ kind: string, black: boolean }} Piece Its kind is a letter of SFEN, after "p" if it is promoted.
 * @typedef {{ board: Map<string, Piece>, hands: Record<string, number>[], black: boolean, last: string }} Position
 * @typedef {{ cp?: number, mate?: number, chance: number }} Score For Black.
 * @typedef {{ score: Score, depth: number, pv: string[], japanese?: string[], settled?: boolean }} Line
 * @typedef {{ path: string[], japanese: string[], excluded: string[], depth: number, peer: ?string, name: ?string,
 *   host: boolean }} Leaf
 * @typedef {{ peer: string, name: string, nodes: number, present: boolean, host: boolean }} Contributor
 * @typedef {{ ply: number, lines: Line[], nodes: number, speed: number, cores: number, leaves: Leaf[],
 *   contributors: Contributor[] }} Analysis
 * @typedef {{ sfen: string, legal: string[], lines: Line[] }} Details
 * @typedef {{ ply: number, moves: string[], japanese: string[] }} Variation
 * @typedef {{ engine: string, scale: number, bytes: number }} TabOffer
 * @typedef {{ black: number, white: number }} Clocks In seconds.
 * @typedef {{ title: string, black: ?string, white: ?string, start: string, moves: string[], japanese: string[],
 *   comments: string[][], scores: (?Line)[], variation: ?Variation, variations: Variation[], shown: ?Details, book: number[],
 *   result: ?("black" | "white" | "none"), mesh: { black: boolean, white: boolean, seconds: number }, private: boolean,
 *   invite: ?string, tabs: ?TabOffer, standing: ?string, other_page: ?string }} Game
 */

export const RANKS = "abcdefghi";
export const IN_HAND = [..."RBGSNLP"];
/** @type {Record<string, string>} */
const KANJI = {
  P: "歩", L: "香", N: "桂", S: "銀", G: "金", B: "角", R: "飛", K: "玉",
  pP: "と", pL: "成香", pN: "成桂", pS: "成銀", pB: "馬", pR: "龍",
};

const GOLD = [[0, 1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1]];
const DIAGONALS = [[1, 1], [-1, 1], [1, -1], [-1, -1]];
/** @type {Record<string, number[][]>} The steps of each piece that can be dropped: files to the side, and ranks ahead. */
const STEPS = {
  P: [[0, 1]], L: [[0, 1]], N: [[1, 2], [-1, 2]], S: [[0, 1], ...DIAGONALS], G: GOLD, B: DIAGONALS, R: [[0, 1], [1, 0], [-1, 0], [0, -1]],
};

/** @type {(sfen: string) => Position} */
export function parse(sfen) {
  const [rows, turn, held] = sfen.split(" ");
  /** @type {Position} */
  const position = { board: new Map(), hands: [{}, {}], black: turn === "b", last: "" };
  rows.split("/").forEach((row, rank) => {
    let file = 9;
    for (const [, plus, letter] of row.matchAll(/(\+?)(\w)/g)) {
      const kind = (plus ? "p" : "") + letter.toUpperCase();
      if (Number(letter)) file -= Number(letter);
      else position.board.set(`${file--}${RANKS[rank]}`, { kind, black: letter < "a" });
    }
  });
  for (const [, count, letter] of held.matchAll(/(\d*)([a-z])/gi)) {
    position.hands[letter < "a" ? 0 : 1][letter.toUpperCase()] = Number(count || 1);
  }
  return position;
}

/** @type {(position: Position, move: string) => Position} */
export function after({ board: before, hands: held, black }, move) {
  const [board, hands] = [new Map(before), held.map((hand) => ({ ...hand }))];
  const [from, to, hand] = [move.slice(0, 2), move.slice(2, 4), hands[black ? 0 : 1]];
  const taken = board.get(to)?.kind.slice(-1);
  if (taken) hand[taken] = (hand[taken] ?? 0) + 1;
  if (move[1] === "*") hand[move[0]] -= 1;
  board.set(to, { kind: (move[4] ? "p" : "") + (board.get(from)?.kind ?? move[0]), black });
  board.delete(from);
  return { board, hands, black: !black, last: move };
}

/** @type {(position: Position, kind: string, to: string) => boolean} Whether such a piece on the board could move there too. */
const hasRival = ({ board, black }, kind, to) =>
  STEPS[kind].some(([aside, ahead]) => {
    const distances = "LBR".includes(kind) ? [1, 2, 3, 4, 5, 6, 7, 8] : [1];
    const origin = (/** @type {number} */ distance) =>
      `${Number(to[0]) + aside * distance}${RANKS[RANKS.indexOf(to[1]) + (black ? ahead : -ahead) * distance]}`;
    const nearest = distances.map((distance) => board.get(origin(distance))).find(Boolean);
    return nearest?.kind === kind && nearest.black === black;
  });

/** @type {(position: Position, move: string, japanese: boolean) => string} */
function name(position, move, japanese) {
  const { board, black, last } = position;
  const [to, isDrop] = [move.slice(2, 4), move[1] === "*"];
  const kind = board.get(move.slice(0, 2))?.kind ?? move[0];
  if (!japanese) return `${kind.replace("p", "+")}${isDrop ? "*" : board.has(to) ? "x" : "-"}${to}${move[4] ?? ""}`;
  const square = "０１２３４５６７８９"[Number(to[0])] + "一二三四五六七八九"[RANKS.indexOf(to[1])];
  return `${black ? "▲" : "△"}${last.slice(2, 4) === to ? "同" : square}${KANJI[kind]}${move[4] ? "成" : isDrop && hasRival(position, kind, to) ? "打" : ""}`;
}

/**
 * The names of a line's moves. The server's own, which tell like pieces apart, are used where it has sent them.
 * @type {(position: Position, moves: string[], japanese: boolean, given?: string[]) => string[]}
 */
export function names(position, moves, japanese, given = []) {
  return moves.map((move, index) => {
    const text = (japanese && given[index]?.replace("\u3000", "")) || name(position, move, japanese);
    position = after(position, move);
    return text;
  });
}

/** @type {(score: Score) => string} */
export function scoreText({ cp, mate, chance }) {
  const sign = chance < 0.5 || (cp ?? 0) < 0 ? "−" : "+";
  return mate === undefined ? `${sign}${Math.abs(cp ?? 0)}` : `${sign}#${Math.abs(mate) || ""}`;
}
