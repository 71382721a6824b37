// The bill of materials across companies, beside the 3D view.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { badge, split } from "../ui/layout.js";
import { empty } from "../ui/states.js";
import { Tree } from "../ui/tree.js";
import { partViewer, showModel } from "./scene.js";

/** @import { Line } from "../lib/types.js" */

/**
 * @param {Line} line
 * @param {string} owner whose parts need no label
 */
export function lineLabel(line, owner) {
  return [
    h("span", { class: "grow clip" }, line.part || `#${line.id}`, line.name !== line.part && h("small", null, ` ${line.name}`)),
    line.owner !== owner && badge(line.owner, "info"), line.gap && badge(line.gap, "warn"),
    h("small", null, line.unit ? `${number(line.quantity)} ${line.unit}` : line.quantity !== 1 && `×${number(line.quantity)}`),
  ];
}

/** @type {import("./page.js").Tab} */
export async function structureTab({ target, signal }) {
  const bom = await api("GET /bom", { ...target, deep: true });
  if (bom.lines.length === 0) return empty("assembly", "No parts", "The model has no product structure. Its data is under Instances.");
  // A linked model's instances are renumbered in the scene, so its parts go by their numbers.
  const is = (/** @type {Line} */ line, /** @type {{ id: number, part: string }} */ step) =>
    (line.owner === bom.owner && line.model === bom.model ? line.id === step.id : line.part === step.part);
  const viewer = partViewer(signal, (body) => {
    /** @type {Line[]} */
    const path = [];
    for (const step of body?.path ?? []) path.push(...(path.at(-1)?.children ?? bom.lines).filter((line) => is(line, step)).slice(0, 1));
    tree.reveal(path);
  });
  /** @type {Tree<Line>} */
  const tree = new Tree({
    label: "Bill of materials", children: (line) => line.children, render: (line) => lineLabel(line, bom.owner),
    onSelect: (line) => viewer.paint(({ path }) => (!line ? {} : path.some((step) => is(line, step)) ? { colour: "#f59e0b" } : { ghost: true })),
    onActivate: (line) => viewer.fit(({ path }) => path.some((step) => is(line, step))),
  });
  tree.show(bom.lines);
  showModel(viewer, { ...target, deep: true });
  return split(tree.element, viewer.element);
}
