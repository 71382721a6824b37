// The bill of materials across companies, beside the 3D view.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { badge, split } from "../ui/layout.js";
import { empty, notice } from "../ui/states.js";
import { Tree } from "../ui/tree.js";
import { partViewer, showModel } from "./scene.js";

/** @import { Line } from "../lib/types.js" */
/** @import { Step } from "./scene.js" */

/**
 * Returns a part's number, with its id if the number does not tell it apart.
 * @param {Line} line
 */
export const partLabel = (line) => (line.ambiguous ? `${line.part} #${line.id}`.trim() : line.part);

/**
 * @param {Line} line
 * @param {string} owner whose parts need no label
 */
export function lineLabel(line, owner) {
  const details = [
    line.name !== line.part && line.name, line.occurrences?.join(", "), line.bodies?.join(", "), line.revision && `revision ${line.revision}`, line.material,
  ].filter(Boolean).join(" · ");
  return [
    h("span", { class: "grow clip", title: details }, partLabel(line), details && h("small", null, ` ${details}`)),
    line.owner !== owner && badge(line.owner, "info"), line.gap && badge(line.gap, "warn"),
    h("small", null, line.unit ? `${number(line.quantity)} ${line.unit}` : line.quantity !== 1 && `×${number(line.quantity)}`),
  ];
}

/**
 * @param {Line} a
 * @param {Line} b
 */
const isSamePart = (a, b) => a.id === b.id && a.part === b.part && a.owner === b.owner && a.model === b.model && a.version === b.version;

/**
 * Returns a function that gives the lines along a path of the scene. A linked model's ids are shifted in the scene and keep
 * their order, so among parts with one number in one assembly, the order tells which is which.
 * @param {Line[]} roots
 */
export function lineFinder(roots) {
  /** @type {Map<Line[], Map<string, Line[]>>} */
  const byNumber = new Map();
  /** @type {Map<Step, Line | undefined>} */
  const found = new Map();
  const find = (/** @type {Line[]} */ siblings, /** @type {Step} */ step) => {
    if (!byNumber.has(siblings)) {
      const distinct = new Map(siblings.map((line) => [line.id, line]));
      /** @type {Map<string, Line[]>} */
      const groups = new Map();
      for (const line of [...distinct.values()].sort((a, b) => a.id - b.id)) {
        if (!groups.get(line.part)?.push(line)) groups.set(line.part, [line]);
      }
      byNumber.set(siblings, groups);
    }
    let rank = 0;
    for (const id of step.namesakes) if (id < step.id) rank++;
    return byNumber.get(siblings)?.get(step.part)?.[rank];
  };
  return (/** @type {Step[]} */ path) => {
    /** @type {Line[]} */
    const lines = [];
    for (const step of path) {
      if (!found.has(step)) found.set(step, find(lines.at(-1)?.children ?? roots, step));
      const line = found.get(step);
      if (!line) break;
      lines.push(line);
    }
    return lines;
  };
}

/** @type {import("./page.js").Tab} */
export async function structureTab({ target, signal }) {
  const bom = await api("GET /bom", { ...target, deep: true });
  if (bom.lines.length === 0) return empty("assembly", "No parts", "The model has no product structure. Its data is under Instances.");
  const linesOf = lineFinder(bom.lines);
  const holds = (/** @type {Step[]} */ path, /** @type {Line} */ line) => linesOf(path).some((other) => isSamePart(line, other));
  const viewer = partViewer(signal, (body) => tree.reveal(linesOf(body?.path ?? [])));
  /** @type {Tree<Line>} */
  const tree = new Tree({
    label: "Bill of materials", children: (line) => line.children, render: (line) => lineLabel(line, bom.owner),
    onSelect: (line) => viewer.paint(({ path }) => (!line ? {} : holds(path, line) ? { colour: "#f59e0b" } : { ghost: true })),
    onActivate: (line) => viewer.fit(({ path }) => holds(path, line)),
  });
  tree.show(bom.lines);
  showModel(viewer, { ...target, deep: true });
  // A link whose part is gone has no line that could name it.
  const gone = bom.gaps.filter(({ reason }) => reason === "gone").map(({ detail }) => notice("warn", detail ?? ""));
  return split([gone.length > 0 && h("div", { class: "padded stack" }, gone), tree.element], viewer.element);
}
