// A catalogue: choose a family and a size, and see it drawn.

import { api, file, save } from "../lib/api.js";
import { debounce, fill, h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { button, field, input, select } from "../ui/controls.js";
import { facts, split } from "../ui/layout.js";
import { empty, load } from "../ui/states.js";

/** @import { Named, Selection } from "../lib/types.js" */

/**
 * @param {Selection} part
 * @param {string} name
 */
export function spell({ values, units }, name) {
  const value = values[name];
  return `${typeof value === "number" ? number(Number(value.toPrecision(6))) : value} ${units?.[name] ?? ""}`.trim();
}

/** @param {Named} element */
function title({ names = {}, symbol }) {
  return names[navigator.language.slice(0, 2)] ?? names.en ?? symbol;
}

/** @type {import("./page.js").Tab} */
export async function catalogueTab({ target, query, link }) {
  const { classes } = await api("GET /catalog", target);
  const chosen = classes.find(({ symbol }) => symbol === query.get("class")) ?? classes.find(({ family }) => family) ?? classes[0];
  if (!chosen) return empty("book", "No classes", "The catalogue is empty, or the grant leaves them out.");
  const [{ properties, views, family }] = (await api("GET /catalog", { ...target, class: chosen.symbol })).classes;
  const picker = select(classes.map((c) => [c.symbol, title(c)]), chosen.symbol, { onchange: () => (location.hash = link({ class: picker.value })) });
  if (!family) return h("div", { class: "padded stack" }, field("Class", picker), facts(properties.map((p) => [title(p), p.unit ?? "no unit"])));
  const given = Object.fromEntries(query.getAll("value").map((pair) => pair.split("=")));
  const request = () => ({ ...target, class: chosen.symbol, fill: true, value: Object.entries(given).map((pair) => pair.join("=")) });
  const view = select(views.map((v, i) => [String(i), `${v.side ?? ""} ${v.level}`]), "0", { onchange: redraw });
  const [choices, values, picture] = [h("div", { class: "stack" }), h("div"), h("div", { class: "drawing" })];
  function redraw() {
    load(values, async () => {
      const part = await api("GET /catalog/part", request());
      if (!choices.contains(document.activeElement)) fill(choices, properties.filter(({ role }) => role !== "derived").map((p) => chooser(p, part)));
      return facts(part.order.map((name) => [title(properties.find((p) => p.symbol === name) ?? { symbol: name }), spell(part, name)]));
    });
    load(picture, async () => {
      if (views.length === 0) return empty("ruler", "No drawing", "The class has no views.");
      const drawing = await file("/catalog/drawing", { ...request(), ...views[Number(view.value)], format: "svg" });
      const src = URL.createObjectURL(new Blob([drawing], { type: "image/svg+xml" }));
      return h("img", { src, alt: "The chosen part", onload: () => URL.revokeObjectURL(src) });
    });
  }
  /**
   * @param {Named & { unit?: string }} property
   * @param {Selection} part
   */
  function chooser(property, part) {
    const { symbol, unit } = property;
    const choice = part.choices?.[symbol];
    const oninput = debounce(() => {
      given[symbol] = control.value;
      redraw();
    }, 150);
    const value = String(part.values[symbol] ?? "");
    const few = choice?.values && choice.values.length <= 100 ? choice.values.map(String) : null;
    const control = few ? select(few, value, { name: symbol, oninput }) : input({ name: symbol, value, oninput });
    return field(`${title(property)}${unit ? ` (${unit})` : ""}`, control, !few && choice?.allowed);
  }
  redraw();
  return split(h("div", { class: "padded stack" }, field("Class", picker), choices, field("View", view), values,
    h("div", { class: "row" }, ["stp", "dxf", "igs"].map((format) =>
      button(format.toUpperCase(), () => save("/catalog/drawing", { ...request(), format }, `${chosen.symbol}.${format}`), { icon: "download", kind: "small" })))), picture);
}
