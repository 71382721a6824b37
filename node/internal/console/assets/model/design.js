// A design: the state of each object in a tree, and its values in a form.

import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { reload } from "../lib/route.js";
import { field, form, input } from "../ui/controls.js";
import { badge, card, split } from "../ui/layout.js";
import { notice } from "../ui/states.js";
import { Tree } from "../ui/tree.js";

/** @import { ObjectState } from "../lib/types.js" */

/** @type {import("./page.js").Tab} */
export async function designTab({ target, query, signal, link, editable, model }) {
  const status = await api("GET /design", target);
  const parentOf = (/** @type {ObjectState} */ { path }) => (path ? path.slice(0, Math.max(path.lastIndexOf("."), 0)) : null);
  const children = Map.groupBy(status.objects, parentOf);
  const values = h("div");
  /** @param {ObjectState} object */
  function show({ path, prototype }) {
    // The user may have left while the design was loading.
    if (!signal.aborted) history.replaceState(null, "", link({ object: path }));
    const fields = status.fields.filter(({ object }) => object === path);
    const controls = fields.map((f) => input({ name: f.path, value: String(status.values[f.path] ?? ""), placeholder: "missing", disabled: !(f.editable && editable && model.own) }));
    const changed = () => controls.filter(({ value, defaultValue }) => value !== defaultValue).map(({ name, value }) => `${name}=${value}`);
    const rows = fields.map((f, i) => field(`${f.path}${f.unit ? ` (${f.unit})` : ""}`, controls[i], f.formula && `= ${f.formula}`));
    fill(values, card({ title: path || prototype }, controls.every(({ disabled }) => disabled)
      ? h("div", { class: "stack" }, rows, rows.length === 0 && h("p", { class: "muted" }, "It has no attributes of its own."))
      : form({ label: "Save", submit: () => api("PATCH /design", { model: target.ref, values: changed() }).then(reload) }, rows)));
  }
  /** @type {Tree<ObjectState>} */
  const tree = new Tree({
    label: "Objects", children: ({ path }) => children.get(path) ?? [], onSelect: (object) => object && show(object),
    render: ({ path, prototype, complete, coherent }) => [h("span", { class: "grow clip" }, path.split(".").at(-1) || prototype),
      badge(complete ? "complete" : "incomplete", complete ? "good" : "plain"), badge(coherent ? "coherent" : "incoherent", coherent ? "good" : "warn")],
  });
  tree.show(children.get(null) ?? []);
  show(status.objects.find(({ path }) => path === query.get("object")) ?? status.objects[0]);
  return split(tree.element, h("div", { class: "padded stack" },
    status.warnings.slice(0, 20).map(({ message }) => notice("warn", message)), (status.reasons ?? []).slice(0, 20).map((reason) => notice("info", reason)), values));
}
