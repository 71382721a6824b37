// Instances: finding them, following references both ways, and editing in a form made from the schema.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { reload } from "../lib/route.js";
import { button, field, form, input, select } from "../ui/controls.js";
import { card, split } from "../ui/layout.js";
import { empty, load, notice, toast } from "../ui/states.js";

/** @import { Field } from "../lib/types.js" */
/** @import { Context } from "./page.js" */

/**
 * @param {Context} context
 * @param {number} id
 * @param {string} [label]
 */
function instanceLink({ link, query }, id, label = "") {
  return h("a", { class: "clip", href: link({ tab: "Instances", type: query.get("type") ?? undefined, where: query.get("where") ?? undefined, id }) }, `#${id} `, h("small", null, label));
}

/**
 * @param {Context} context
 * @param {object} filter
 * @param {number} [from]
 * @returns {HTMLElement}
 */
function list(context, filter, from) {
  return load(h("div", { class: "list" }), async () => {
    const { instances, next, warning } = await api("GET /instances", { ...context.target, ...filter, from, limit: 100 });
    const more = button("Show more", () => more.replaceWith(list(context, filter, next)), { kind: "quiet small" });
    return [warning && notice("warn", warning), instances.length === 0 && h("p", { class: "muted" }, "None."),
      instances.map(({ id, type, attributes }) => instanceLink(context, id, `${type} ${Object.values(attributes).find((v) => v && typeof v === "string") ?? ""}`)),
      Boolean(next) && more];
  });
}

/** @param {Field} f */
function control({ name, kind, items, optional, value, text }) {
  const choices = { BOOLEAN: ["t", "f"], LOGICAL: ["t", "f", "u"], ENUMERATION: items }[kind];
  if (choices) return select([...(optional || value === "$" ? ["$"] : []), ...choices.map((item) => `.${item.toUpperCase()}.`)], value, { name });
  return input({ name, value: kind === "STRING" ? text : value, placeholder: value === "$" && "not set" });
}

/**
 * @param {Context} context
 * @param {number} id
 */
async function detail(context, id) {
  const { type, fields, version } = await api("GET /form", { ...context.target, id });
  const controls = fields.map((f) => Object.assign(control(f), { disabled: !context.editable || Boolean(f.derived) }));
  const before = controls.map(({ value }) => value);
  const changed = (/** @type {boolean} */ strings) => Object.fromEntries(fields.flatMap((f, i) =>
    (controls[i].value !== before[i] && (f.kind === "STRING") === strings ? [[f.name, controls[i].value]] : [])));
  async function submit() {
    const made = await api("PATCH /instance", { ref: context.target.ref, base: version, id, texts: changed(true), values: changed(false), message: `Edit #${id}` });
    toast(context.model.own ? `Saved as version ${made.version}.` : `Proposed to the owner on ${made.branch}.`);
    reload();
  }
  const rows = fields.map((f, i) => field(f.name, controls[i],
    [`${f.optional ? "OPTIONAL " : ""}${f.type} `, (f.refs ?? []).slice(0, 60).map((ref) => instanceLink(context, ref))]));
  return [card({ title: `#${id} ${type}` }, context.editable ? form({ label: context.model.own ? "Save" : "Propose", submit }, rows) : h("div", { class: "stack" }, rows)),
    card({ title: "Used by" }, list(context, { users_of: id }))];
}

/** @type {import("./page.js").Tab} */
export async function instancesTab(context) {
  const { query, model, link } = context;
  const type = input({ value: query.get("type") ?? (model.products > 0 && !query.has("where") ? "product" : ""), placeholder: "any" });
  const where = input({ value: query.get("where"), placeholder: "radius > 5 AND name LIKE 'M8*'" });
  const submit = () => (location.hash = link({ tab: "Instances", type: type.value, where: where.value || "TRUE" }));
  const id = Number(query.get("id"));
  return split(h("div", { class: "padded stack" }, form({ label: "Find", submit }, field("Type", type), field("Where", where)), list(context, { type: type.value, where: where.value })),
    id ? load(h("div", { class: "padded stack" }), () => detail(context, id)) : empty("list", "Choose an instance", "Its attributes, and what uses it, appear here."));
}
