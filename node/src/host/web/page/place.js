// Which position is on the board, and how the address bar names it. Every line here is its moves from the start of the game.

/** @type {(a: string[], b: string[]) => number} How many moves two lines have in common. */
export function common(a, b) {
  const different = a.findIndex((move, index) => move !== b[index]);
  return different < 0 ? a.length : different;
}

/** @type {(line: string[], start: string[]) => boolean} */
export const startsWith = (line, start) => common(start, line) === start.length;

/** The browser allows only so many changes of the address in a short time. */
const ADDRESS_DELAY_MS = 150;
let addressTimer = 0;

/**
 * Puts a position in the address, as in `#ply=12&moves=7g7f.3c3d`. The live one has no such part.
 * @type {(path: ?string[], main: string[]) => void}
 */
export function writeAddress(path, main) {
  const ply = common(path ?? [], main);
  const own = path?.slice(ply).join(".");
  const hash = path ? `#ply=${ply}${own ? `&moves=${own}` : ""}` : "";
  clearTimeout(addressTimer);
  if (hash === location.hash) return;
  const write = () => history.replaceState(null, "", location.pathname + location.search + hash);
  try {
    write();
  } catch {
    addressTimer = setTimeout(write, ADDRESS_DELAY_MS);
  }
}

/** @type {(main: string[]) => ?string[]} Its moves need not be legal. */
export function readAddress(main) {
  const [, ply, own] = location.hash.match(/^#(?:ply=)?(\d+)(?:&moves=(.*))?/) ?? [];
  return ply ? [...main.slice(0, Number(ply)), ...(own?.match(/([1-9][a-i]|[PLNSGBR]\*)[1-9][a-i]\+?/g) ?? [])] : null;
}
