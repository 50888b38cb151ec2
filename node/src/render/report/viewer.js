// Steps through the games of a review. `viewer.rs` gives every position, and `diagram.rs` the board that they are drawn on.

/**
 * @typedef {{ sfen: string, square: ?string, caption: string }} Step
 * @typedef {{ ply: number, best: Step[], played: Step[] }} Lines
 * @typedef {{ game: Step[], lines: Lines[] }} Script
 */

const SQUARE = 100;
const IN_HAND = [..."RBGSNLP"];
/** @type {Record<string, string>} */
const KEYS = { ArrowLeft: "back", ArrowRight: "forward" };

/** @type {(parent: Element, selector: string) => Element} */
const find = (parent, selector) => /** @type {Element} */ (parent.querySelector(selector));

/** @type {(parent: Element, name: string, attributes: Record<string, string | number>) => Element} */
function add(parent, name, attributes) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return parent.appendChild(element);
}

/** @type {(layer: Element, letters: string, x: number, y: number) => void} */
function addPiece(layer, letters, x, y) {
  const isWhite = letters !== letters.toUpperCase();
  const href = `#piece-${letters.toUpperCase().replace("+", "p")}`;
  add(layer, "use", { href, transform: `translate(${x} ${y})${isWhite ? " rotate(180)" : ""}` });
}

/** @type {(layer: Element, rows: string) => void} */
function addBoard(layer, rows) {
  rows.split("/").forEach((row, rank) => {
    let column = 0;
    for (const [letters] of row.matchAll(/\+?\w/g)) {
      const gap = Number(letters);
      if (!gap) addPiece(layer, letters, SQUARE * (column + 0.5), SQUARE * (rank + 0.5));
      column += gap || 1;
    }
  });
}

/** @type {(layer: Element, hands: string, isWhite: boolean) => void} */
function addHand(layer, hands, isWhite) {
  const counts = new Map([...hands.matchAll(/(\d*)([a-z])/gi)].map(([, count, letter]) => [letter, count]));
  const held = IN_HAND.map((letter) => (isWhite ? letter.toLowerCase() : letter)).filter((letter) => counts.has(letter));
  held.forEach((letter, index) => {
    const along = 150 + 115 * index;
    const x = isWhite ? 900 - along : along;
    const y = isWhite ? -105 : 965;
    addPiece(layer, letter, x, y);
    add(layer, "text", { class: "count", x: x + 56, y: y + 42 }).textContent = counts.get(letter) ?? "";
  });
}

/** @type {(diagram: Element, step: Step) => void} */
function draw(diagram, { sfen, square }) {
  const [rows, , hands] = sfen.split(" ");
  const layer = find(diagram, ".pieces");
  diagram.setAttribute("aria-label", sfen);
  layer.replaceChildren();
  if (square) {
    const x = SQUARE * (9 - Number(square[0]));
    const y = SQUARE * "abcdefghi".indexOf(square[1]);
    add(layer, "rect", { class: "moved", x, y, width: SQUARE, height: SQUARE });
  }
  addBoard(layer, rows);
  addHand(layer, hands, false);
  addHand(layer, hands, true);
}

class Viewer {
  /** @param {Element} article */
  constructor(article) {
    this.article = article;
    this.section = find(article, ".viewer");
    this.graph = /** @type {SVGSVGElement} */ (find(article, ".graph"));
    /** @type {Script} */
    this.script = JSON.parse(this.section.getAttribute("data-script") ?? "");
    this.ply = 0;
    /** The line that is being played in place of the move `ply`, and the place in it. @type {?Step[]} */
    this.line = null;
    this.place = 0;
    article.addEventListener("click", (event) => this.click(/** @type {MouseEvent} */ (event)));
    this.show();
  }

  /** @param {number} ply */
  goTo(ply) {
    this.ply = Math.max(0, Math.min(ply, this.script.game.length - 1));
    this.line = null;
  }

  /** @param {number} steps */
  move(steps) {
    if (!this.line) return this.goTo(this.ply + steps);
    this.place = Math.min(this.place + steps, this.line.length - 1);
    if (this.place < 0) this.goTo(this.ply - 1);
  }

  linesHere() {
    return this.script.lines.find((lines) => lines.ply === this.ply);
  }

  /** @param {?string} action */
  act(action) {
    const { game, lines } = this.script;
    if (action === "first") this.goTo(0);
    else if (action === "last") this.goTo(game.length);
    else if (action === "back") this.move(-1);
    else if (action === "forward") this.move(1);
    else if (action === "game") this.goTo(this.ply);
    else if (action === "mistake") this.goTo((lines.find(({ ply }) => ply > this.ply) ?? lines[0]).ply);
    else if (action === "best" || action === "played") {
      this.line = this.linesHere()?.[action] ?? null;
      this.place = 0;
    }
    this.show();
  }

  /** @param {MouseEvent} event */
  click(event) {
    const target = /** @type {Element} */ (event.target);
    const ply = target.closest("[data-ply]")?.getAttribute("data-ply");
    const action = target.closest("[data-action]")?.getAttribute("data-action") ?? null;
    if (ply) {
      event.preventDefault();
      this.goTo(Number(ply));
      this.section.scrollIntoView({ block: "nearest" });
    } else if (this.graph.contains(target)) {
      const frame = find(this.graph, ".frame").getBoundingClientRect();
      this.goTo(Math.round(((event.clientX - frame.left) / frame.width) * (this.script.game.length - 1)));
    }
    this.act(action);
  }

  show() {
    const step = this.line?.[this.place] ?? this.script.game[this.ply];
    draw(find(this.section, ".diagram"), step);
    find(this.section, ".caption").textContent = step.caption;
    const width = Number(find(this.graph, ".frame").getAttribute("width"));
    const x = (width * this.ply) / Math.max(1, this.script.game.length - 1);
    find(this.graph, ".cursor").setAttribute("transform", `translate(${x})`);
    const offered = { best: this.linesHere()?.best.length, played: this.linesHere()?.played.length, game: this.line };
    for (const [action, isOffered] of Object.entries(offered)) {
      find(this.section, `[data-action="${action}"]`).toggleAttribute("hidden", !isOffered);
    }
    this.article.querySelector("tr.shown")?.classList.remove("shown");
    this.article.querySelector(`tr[data-ply="${this.ply}"]`)?.classList.add("shown");
  }
}

const viewers = [...document.querySelectorAll("article")].map((article) => new Viewer(article));

// The arrow keys belong to the first game that is on the screen.
document.addEventListener("keydown", (event) => {
  const viewer = viewers.find(({ article }) => article.getBoundingClientRect().bottom > innerHeight / 2);
  if (viewer && KEYS[event.key] && !event.altKey && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    viewer.act(KEYS[event.key]);
  }
});
