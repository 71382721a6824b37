// A tree that holds only its visible rows in the page, so its size does not matter.

import { fill, h, uniqueID } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @import { Child } from "../lib/dom.js" */

const rowHeight = 30;
const spareRows = 8;

/**
 * @template Item
 * @typedef {object} TreeOptions
 * @property {string} label
 * @property {(item: Item) => readonly Item[]} children
 * @property {(item: Item) => Child} render
 * @property {(item: Item | null) => void} [onSelect]
 * @property {(item: Item) => void} [onActivate] on Enter or a double click
 * @property {(item: Item) => void} [onTick] on Space
 * @property {(item: Item) => boolean} [ticked]
 */

/**
 * @template Item
 * @typedef {{ item: Item, depth: number, position: number, siblings: number }} Row
 */

/**
 * Each item must be an object of its own, and be at one place in the tree.
 * @template {object} Item
 */
export class Tree {
  /** @type {readonly Item[]} */
  #roots = [];
  /** @type {Row<Item>[]} */
  #rows = [];
  /** @type {Set<Item>} */
  #open = new Set();
  /** @type {Map<Row<Item>, HTMLElement>} */
  #drawn = new Map();
  #canvas = h("div", { class: "tree-rows", role: "none" });
  #options;
  /** @type {Item | null} */
  selected = null;

  /** @param {TreeOptions<Item>} options */
  constructor(options) {
    this.#options = options;
    this.element = h("div", {
      class: "tree", role: "tree", tabindex: 0, "aria-label": options.label,
      onscroll: () => this.#draw(),
      onkeydown: (/** @type {KeyboardEvent} */ event) => this.#key(event),
    }, this.#canvas);
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  /**
   * Shows new roots, opened level by level while that shows no more than `rows` rows.
   * @param {readonly Item[]} roots
   */
  show(roots, rows = 40) {
    this.#roots = roots;
    this.#open.clear();
    let shown = roots.length;
    for (let level = roots, depth = 0; level.length > 0; depth++) {
      const below = level.flatMap(this.#options.children);
      shown += below.length;
      if (depth > 0 && shown > rows) break;
      for (const item of level) this.#open.add(item);
      level = below;
    }
    this.#flatten();
  }

  /**
   * Opens the way to the last item of a path from a root, and selects it.
   * @param {Item[]} path
   */
  reveal(path) {
    for (const item of path.slice(0, -1)) this.#open.add(item);
    this.#flatten();
    this.#select(this.#rows.findIndex((row) => row.item === path.at(-1)));
  }

  /** Renders the visible rows again. */
  refresh() {
    this.#drawn.clear();
    fill(this.#canvas);
    this.#draw();
  }

  #flatten() {
    /** @param {readonly Item[]} items */
    const rowsOf = (items, depth = 0) =>
      items.map((item, i) => ({ item, depth, position: i + 1, siblings: items.length })).reverse();
    this.#rows = [];
    const pending = rowsOf(this.#roots);
    for (let row; (row = pending.pop());) {
      this.#rows.push(row);
      if (!this.#open.has(row.item)) continue;
      for (const child of rowsOf(this.#options.children(row.item), row.depth + 1)) pending.push(child);
    }
    this.#canvas.style.height = `${this.#rows.length * rowHeight}px`;
    this.refresh();
  }

  // Rows that stay in view keep their elements, so that a click in progress is not lost.
  #draw() {
    const first = Math.max(0, Math.floor(this.element.scrollTop / rowHeight) - spareRows);
    const rows = this.#rows.slice(first, first + Math.ceil(this.element.clientHeight / rowHeight) + 2 * spareRows);
    for (const [row, element] of this.#drawn) {
      if (rows.includes(row)) continue;
      element.remove();
      this.#drawn.delete(row);
    }
    this.element.removeAttribute("aria-activedescendant");
    rows.forEach((row, i) => {
      const element = this.#drawn.get(row) ?? this.#render(row, first + i);
      if (this.#canvas.children[i] !== element) this.#canvas.insertBefore(element, this.#canvas.children[i] ?? null);
      this.#drawn.set(row, element);
      element.ariaSelected = String(row.item === this.selected);
      if (row.item === this.selected) this.element.setAttribute("aria-activedescendant", element.id);
    });
  }

  /**
   * @param {Row<Item>} row
   * @param {number} index
   */
  #render({ item, depth, position, siblings }, index) {
    const { children, render, onActivate, ticked } = this.#options;
    const parent = children(item).length > 0;
    const toggle = (/** @type {Event} */ event) => {
      event.stopPropagation();
      this.#setOpen(item, !this.#open.has(item));
    };
    const element = h("div", {
      class: "tree-row", id: uniqueID(), role: "treeitem",
      "aria-level": depth + 1, "aria-posinset": position, "aria-setsize": siblings,
      "aria-expanded": parent ? this.#open.has(item) : null, "aria-checked": ticked?.(item),
      onclick: () => this.#select(index), ondblclick: () => onActivate?.(item),
    }, h("span", { class: "twisty", onclick: parent && toggle }, parent && icon("chevron")), render(item));
    element.style.top = `${index * rowHeight}px`;
    element.style.paddingLeft = `${4 + Math.min(depth, 16) * 16}px`;
    return element;
  }

  /**
   * @param {Item} item
   * @param {boolean} open
   */
  #setOpen(item, open) {
    if (open) this.#open.add(item);
    else this.#open.delete(item);
    this.#flatten();
  }

  /** @param {number} index of a row, or -1 for none */
  #select(index) {
    this.selected = this.#rows[index]?.item ?? null;
    const { scrollTop, clientHeight } = this.element;
    const top = index * rowHeight;
    if (index >= 0) this.element.scrollTop = Math.min(top, Math.max(scrollTop, top + rowHeight + 12 - clientHeight));
    this.#draw();
    this.#options.onSelect?.(this.selected);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const at = this.#rows.findIndex((row) => row.item === this.selected);
    const row = this.#rows[at];
    const go = (/** @type {number} */ index) => this.#select(Math.max(0, Math.min(index, this.#rows.length - 1)));
    const screenful = Math.floor(this.element.clientHeight / rowHeight);
    const parent = row && this.#options.children(row.item).length > 0;
    const open = parent && this.#open.has(row.item);
    /** @type {Record<string, () => unknown>} */
    const keys = {
      ArrowDown: () => go(at + 1),
      ArrowUp: () => go(at - 1),
      PageDown: () => go(at + screenful),
      PageUp: () => go(at - screenful),
      Home: () => go(0),
      End: () => go(Infinity),
      ArrowRight: () => (open ? go(at + 1) : parent && this.#setOpen(row.item, true)),
      ArrowLeft: () => (open
        ? this.#setOpen(row.item, false)
        : row?.depth && go(this.#rows.findLastIndex((other, i) => i < at && other.depth < row.depth))),
      Enter: () => row && this.#options.onActivate?.(row.item),
      " ": () => row && this.#options.onTick?.(row.item),
      Escape: () => this.#select(-1),
    };
    if (event.target !== this.element || event.altKey || event.metaKey || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key]();
  }
}
