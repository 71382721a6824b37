// Granting a model: tick the parts, see what the partner would get, and grant.

import { api, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number } from "../lib/format.js";
import { reload } from "../lib/route.js";
import { button, checkbox, field, form, select } from "../ui/controls.js";
import { split } from "../ui/layout.js";
import { empty, load, notice, toast } from "../ui/states.js";
import { Tree } from "../ui/tree.js";
import { heldBackNotices } from "./approval.js";
import { Picks } from "./picks.js";
import { partViewer, showModel } from "./scene.js";
import { lineLabel, partLabel } from "./structure.js";

/** @import { Effect, Line } from "../lib/types.js" */

/**
 * Lists what in a view still tells of hidden parts, and of people.
 * @param {Effect} seen
 */
function mentionNotices({ mentions = [], people = [], organisations = [] }) {
  const names = [...people, ...organisations];
  return [
    mentions.length > 0 && notice("warn", "These texts name a hidden part:",
      h("ul", null, mentions.slice(0, 10).map(({ id, text, part }) => h("li", null, `#${id} names ${part}: ${text}`))),
      mentions.length > 10 && "There are more: stepmesh grant --dry-run --json lists them."),
    names.length > 0 && notice("info", `The view names ${names.join(", ")}.`),
  ];
}

/** @type {import("./page.js").Tab} */
export async function sharingTab({ target, query, link, model, signal }) {
  const [partners, grants, bom] = await Promise.all([api("GET /partners"), api("GET /grants"), api("GET /bom", target)]);
  if (partners.length === 0) return empty("mesh", "No partners yet", "Invite a company to the mesh first.");
  const partner = query.get("partner") ?? partners[0].name;
  const granted = grants.find((grant) => grant.partner === partner && grant.model === model.model);
  // Rules that this form does not show are kept as they are.
  const kept = { ...granted, from: undefined, expired: undefined, held_back: undefined };
  const [hidden, boxed] = [new Picks(bom.lines, granted?.hide_part), new Picks(bom.lines, granted?.black_box)];
  const level = select([["full", "Everything"], ["shape", "Structure and shapes"], ["structure", "Structure only"]], granted?.level, { onchange: preview });
  const [history, write] = [checkbox("Earlier versions", { checked: granted?.history }), checkbox("May propose changes", { checked: granted?.write })];
  let chosen = Boolean(granted); // whether the owner has said what becomes of new parts
  const newParts = select([["share", "Share them"], ["hold", "Hold for approval"], ["hide", "Leave them out"]], granted?.new_parts, { onchange: () => (chosen = true) });
  const terms = () => ({
    ...kept, partner, model: model.model, level: level.value, hide_part: hidden.rules, black_box: boxed.rules, history: history.box.checked, write: write.box.checked,
    new_parts: newParts.value,
  });
  const [viewer, effect] = [partViewer(signal), h("div", { class: "stack" })];
  function preview() {
    const isPartial = level.value !== "full" || hidden.rules.length + boxed.rules.length > 0;
    if (!chosen) newParts.value = isPartial && bom.lines.length > 0 ? "hold" : "share";
    load(effect, async () => {
      const seen = await api("PUT /grants", { ...terms(), dry_run: true });
      const gone = new Set(seen.hidden_ids);
      viewer.paint(({ path }) => ({ ghost: level.value === "structure" || path.some(({ id }) => gone.has(id) || boxed.has(id)) }));
      return [
        notice("info", `${partner} would see ${number(seen.instances)} of ${count(seen.of_instances, "instance")}, and ${count(seen.parts.length, "part")}.`),
        mentionNotices(seen),
      ];
    });
  }
  const toggle = (/** @type {Picks} */ picks, /** @type {Line} */ line) => {
    picks.toggle(line);
    tree.refresh();
    preview();
  };
  /** @type {Tree<Line>} */
  const tree = new Tree({
    label: "Parts to share. Space ticks one, and Enter makes it a black box.", children: (line) => line.children,
    ticked: (line) => !hidden.has(line.id), onTick: (line) => toggle(hidden, line), onActivate: (line) => toggle(boxed, line),
    render: (line) => [
      h("input", { type: "checkbox", tabindex: -1, "aria-label": `Share ${partLabel(line)}`, checked: !hidden.has(line.id), onchange: () => toggle(hidden, line) }),
      ...lineLabel(line, bom.owner),
      h("button", { class: "box", type: "button", tabindex: -1, "aria-pressed": boxed.has(line.id), onclick: () => toggle(boxed, line) }, "black box")],
  });
  const done = (/** @type {string} */ message) => () => {
    toast(message);
    reload();
  };
  const chooser = select(partners.map(({ name }) => name), partner, { onchange: () => (location.hash = link({ tab: "Sharing", partner: chooser.value })) });
  tree.show(bom.lines);
  showModel(viewer, target);
  preview();
  return split([
    h("div", { class: "padded stack" }, heldBackNotices(grants.filter((grant) => grant.model === model.model), session.me.role === "admin"),
      form({ label: granted ? "Change the grant" : "Grant", submit: () => api("PUT /grants", terms()).then(done(`Granted to ${partner}.`)) },
        h("div", { class: "row" }, field("Partner", chooser), field("Level", level), field("New parts", newParts)),
        h("div", { class: "row" }, history.element, write.element), effect),
      granted && h("div", { class: "row" }, h("a", { class: "grow", href: link({ as: partner }) }, `View as ${partner}`),
        button("Revoke", () => api("DELETE /grants", { partner, model: model.model }).then(done(`Revoked from ${partner}.`)), { kind: "danger small" }))),
    tree.element], viewer.element);
}
