// The prediction tree: the positions that the mesh is searching, and who holds each.

import { byId, html, update } from "./dom.js";
import { names } from "./shogi.js";
import { isJapanese, word } from "./words.js";

/**
 * @typedef {import("./shogi.js").Leaf} Leaf
 * @typedef {{ name: string, path: string[], leaves: Leaf[], children: Map<string, Branch> }} Branch
 */

const COLOURS = 8;

/** @type {(peer: string) => string} The class that gives a peer its colour. */
export const colourOf = (peer) => `colour${[...peer].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % COLOURS}`;

/** @type {(leaf: Leaf) => HTMLElement} */
function holder({ peer, name, depth, excluded, host }) {
  if (!peer) return html("span", { class: "holder vacant" }, word("vacant"));
  const scope = excluded.length ? `${word("others")}, ` : "";
  // The key makes a leaf that changes hands a new element, which then flashes.
  return html(
    "span",
    { class: `holder ${colourOf(peer)}`, "data-key": peer },
    html("bdi", {}, host ? word("host") : name || peer),
    html("small", {}, `${scope}${word("depth")} ${depth}`),
  );
}

/** @type {(branch: Branch) => HTMLElement} */
function item({ name, path, leaves, children }) {
  const row = html("div", {}, html("button", { "data-line": path.join(" ") }, name), ...leaves.map(holder));
  return html("li", { "data-key": path.join(" ") }, row, html("ul", {}, ...[...children.values()].map(item)));
}

/**
 * @param {import("./shogi.js").Position} position
 * @param {import("./shogi.js").Line[]} lines
 * @param {Leaf[]} leaves
 */
export function showTree(position, lines, leaves) {
  /** @type {Branch} */
  const root = { name: word("now"), path: [], leaves: [], children: new Map() };
  /** @type {(path: string[], japanese?: string[]) => Branch} */
  const reach = (path, japanese) =>
    names(position, path, isJapanese(), japanese).reduce((branch, name, index) => {
      const child = branch.children.get(path[index]) ?? { name, path: path.slice(0, index + 1), leaves: [], children: new Map() };
      branch.children.set(path[index], child);
      return child;
    }, root);
  lines.forEach((line, rank) => reach(line.pv.slice(0, rank ? 1 : 2), line.japanese));
  for (const leaf of leaves) reach(leaf.path, leaf.japanese).leaves.push(leaf);
  update(byId("tree"), [item(root)]);
}
