// Pages, cards, tables and badges.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { button } from "./controls.js";

/** @import { Child } from "../lib/dom.js" */

/**
 * Returns a scrolling page under a heading.
 * @param {{ title: string, lead?: Child, actions?: Child }} heading
 * @param {Child[]} children
 */
export function page({ title, lead, actions }, ...children) {
  return h("div", { class: "page" },
    h("header", { class: "row" },
      h("div", { class: "grow" }, h("h1", null, title), lead && h("p", { class: "muted" }, lead)), actions),
    children);
}

/**
 * @param {{ title?: Child, actions?: Child }} heading
 * @param {Child[]} children
 */
export function card({ title, actions }, ...children) {
  return h("section", { class: "card" },
    title && h("header", { class: "row" }, h("h2", { class: "grow" }, title), actions), children);
}

/**
 * @param {Child} text
 * @param {"plain" | "info" | "good" | "warn" | "bad"} [tone]
 */
export function badge(text, tone = "plain") {
  return h("span", { class: `badge ${tone}` }, text);
}

/**
 * @template Row
 * @typedef {{ title: string, cell: (row: Row) => Child, right?: boolean }} Column
 */

const rowsAtOnce = 200;

/**
 * Returns a table. A long one shows its rows a few hundred at a time.
 * @template Row
 * @param {readonly Row[]} rows
 * @param {Column<Row>[]} columns
 */
export function table(rows, columns) {
  const align = (/** @type {Column<Row>} */ column) => column.right && "right";
  const body = h("tbody");
  const more = button("", showMore, { kind: "quiet more" });
  function showMore() {
    for (const row of rows.slice(body.rows.length, body.rows.length + rowsAtOnce)) {
      body.append(h("tr", null, columns.map((column) => h("td", { class: align(column) }, column.cell(row)))));
    }
    more.hidden = body.rows.length === rows.length;
    more.textContent = `Show more (${number(rows.length - body.rows.length)} left)`;
  }
  showMore();
  const head = h("tr", null, columns.map((column) => h("th", { class: align(column), scope: "col" }, column.title)));
  return h("div", { class: "table" }, h("table", null, h("thead", null, head), body), more);
}

/**
 * Returns names beside their values. An entry with no value is left out.
 * @param {[name: Child, value: Child][]} entries
 */
export function facts(entries) {
  const known = entries.filter(([, value]) => value != null && value !== false && value !== "");
  return h("dl", { class: "facts" }, known.map(([name, value]) => [h("dt", null, name), h("dd", null, value)]));
}

/**
 * Returns a narrow pane beside a wide one. They fill the height of a model's tab, and each scrolls by itself.
 * @param {Child} side
 * @param {Child} main
 */
export function split(side, main) {
  return h("div", { class: "split" }, h("div", { class: "pane side" }, side), h("div", { class: "pane" }, main));
}
