// Versions, what changed in each, and branches to merge.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, time } from "../lib/format.js";
import { reload } from "../lib/route.js";
import { ask, button, field, select } from "../ui/controls.js";
import { badge, split } from "../ui/layout.js";
import { load, notice, toast } from "../ui/states.js";
import { changeTable, showNews } from "./approval.js";
import { partViewer, showModel } from "./scene.js";

/** @type {Record<string, string>} */
const colours = { added: "#22a06b", shape: "#f59e0b", moved: "#3b82f6", quantity: "#3b82f6" };

/**
 * @param {string} model
 * @param {string} branch
 * @param {{ ours?: string[], theirs?: string[] }} [choices]
 */
async function merge(model, branch, choices) {
  const { conflicts, partners } = await api("POST /merge", { model, branch, ...choices, dry_run: true });
  const commit = async () => {
    const result = await api("POST /merge", { model, branch, ...choices });
    if (result.conflicts) throw new Error("Main has changed meanwhile, and nothing was merged. Merge again.");
    toast(`Merged ${branch}.`);
    reload();
  };
  if (!conflicts) {
    const reached = (partners ?? []).filter((news) => news.added + news.changed + news.removed + news.doubts.length > 0);
    return reached.length > 0 ? ask({ title: `Merge ${branch}?`, label: "Merge into main", submit: commit }, reached.map(showNews)) : commit();
  }
  const sides = conflicts.map(() => select([["ours", "Keep main's"], ["theirs", `Take ${branch}'s`]]));
  const chosen = (/** @type {string} */ side) => conflicts.filter((_, i) => sides[i].value === side).map(({ part }) => part);
  ask({ title: "Both sides changed these parts", label: "Merge", submit: () => merge(model, branch, { ours: chosen("ours"), theirs: chosen("theirs") }) },
    conflicts.map(({ part, reason }, i) => field(part, sides[i], reason)));
}

/** @type {import("./page.js").Tab} */
export async function historyTab({ target, query, link, model, editable, signal }) {
  const { versions, branches } = await api("GET /log", { ...target, all: true });
  const chosen = versions.find(({ version }) => version === Number(query.get("version"))) ?? versions[0];
  const at = (/** @type {number} */ version) => `${target.ref}@${version}`;
  const viewer = partViewer(signal);
  if (model.products > 0) showModel(viewer, { ...target, ref: at(chosen.version) });
  const changes = load(h("div", { class: "changes" }), async () => {
    if (!chosen.parents) return h("p", { class: "padded muted" }, "This is the first version that you can see.");
    const diff = await api("GET /diff", { from: at(chosen.parents[0]), to: at(chosen.version), as_partner: target.as_partner });
    const changeOf = new Map(diff.parts.toReversed().map(({ id, change }) => [id, change]));
    viewer.paint(({ path }) => {
      const change = path.map(({ id }, i) => (i === path.length - 1 || changeOf.get(id) === "moved") && changeOf.get(id)).findLast(Boolean);
      return change ? { colour: colours[change] ?? "#8b5cf6" } : { ghost: changeOf.size > 0 };
    });
    return [h("p", { class: "padded muted" }, `Since version ${chosen.parents[0]}: ${count(diff.added, "instance")} added, ${diff.changed} changed, ${diff.removed} removed`),
      changeTable(diff.parts), (diff.kept ?? []).map((kept) => notice("info", `Kept: ${kept}`))];
  });
  return split(h("div", { class: "padded list" },
    branches.filter(({ merged }) => !merged).map(({ name, version }) => h("div", { class: "row" },
      h("a", { class: "grow clip", href: link({ tab: "History", version }) }, name),
      editable && model.own && button("Merge", () => merge(target.ref, name), { icon: "branch", kind: "small" }))),
    versions.slice(0, 500).map((v) => h("a", { href: link({ tab: "History", version: v.version }), "aria-current": v === chosen },
      h("div", { class: "row" }, h("strong", null, `@${v.version}`), h("span", { class: "grow clip" }, v.message),
        v.branch !== "main" && badge(v.branch), (v.releases ?? []).map((name) => badge(name, "good"))),
      h("small", null, v.author && `${v.author} · `, time(v.time))))),
  [model.products > 0 && viewer.element, changes]);
}
