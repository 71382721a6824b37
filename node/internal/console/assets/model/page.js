// One model: its heading, and the tab that the address names.

import { api, save, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { address } from "../lib/route.js";
import { button } from "../ui/controls.js";
import { badge } from "../ui/layout.js";
import { empty, load, notice } from "../ui/states.js";
import { catalogueTab } from "./catalogue.js";
import { designTab } from "./design.js";
import { historyTab } from "./history.js";
import { instancesTab } from "./instances.js";
import { sharingTab } from "./sharing.js";
import { structureTab } from "./structure.js";
import { studyTab } from "./study.js";

/**
 * @typedef {object} Context
 * @property {import("../lib/types.js").Model} model
 * @property {{ ref: string, as_partner?: string }} target
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal
 * @property {boolean} editable by this user, directly or by proposal
 * @property {(query: import("../lib/api.js").Query) => string} link to the same model
 */
/** @typedef {(context: Context) => Promise<import("../lib/dom.js").Child>} Tab */

/** @type {Record<string, [string, Tab]>} */
const firstTabs = {
  STEPMESH_CATALOGUE: ["Catalogue", catalogueTab], STEPMESH_DESIGN: ["Design", designTab], STEPMESH_MAGNETOSTATICS: ["Study", studyTab],
};

/**
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
export async function modelPage(query, signal) {
  const [ref, as_partner] = [query.get("ref") ?? "", query.get("as") ?? undefined];
  const [name, owner] = ref.split("/").reverse();
  const { models } = await api("GET /models", { owner, as_partner, local: !owner });
  const model = models.find((listed) => listed.model === name);
  if (!model) return empty("lock", "Not found, or not shared", `There is no model ${ref} that ${as_partner ?? "you"} may see.`);
  const editable = session.me.role !== "reader" && !as_partner && Boolean(model.own || model.write);
  /** @type {Context} */
  const context = { model, query, signal, editable, target: { ref, as_partner }, link: (more) => address("model", { ref, as: as_partner, ...more }) };
  /** @type {[string, Tab][]} */
  const tabs = [firstTabs[model.schemas?.[0] ?? ""] ?? ["Structure", structureTab], ["Instances", instancesTab], ["History", historyTab]];
  if (model.own && !as_partner && session.me.role === "admin") tabs.push(["Sharing", sharingTab]);
  const [current, render] = tabs.find(([title]) => title === query.get("tab")) ?? tabs[0];
  return h("div", { class: "model" },
    as_partner && notice("info", `This is what ${as_partner} sees. `, h("a", { href: address("model", { ref, tab: "Sharing" }) }, "Back to your own view")),
    h("header", { class: "row" }, h("h1", null, ref), badge(`version ${model.version}`), model.partial && badge("partial view", "info"),
      model.stale && badge("pulled copy: the owner is unreachable", "warn"), h("small", { class: "grow" }, count(model.instances, "instance")),
      button("Export STEP", () => save("/export", context.target, `${name}.stp`), { icon: "download" })),
    h("nav", { class: "tabs" }, tabs.map(([title]) => h("a", { href: context.link({ tab: title }), "aria-current": title === current ? "page" : null }, title))),
    load(h("div", { class: "tab" }), () => render(context)));
}
