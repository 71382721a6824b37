// Granting a model: tick the parts, see what the partner would get, and grant.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number } from "../lib/format.js";
import { reload } from "../lib/route.js";
import { button, checkbox, field, form, select } from "../ui/controls.js";
import { split } from "../ui/layout.js";
import { empty, load, notice, toast } from "../ui/states.js";
import { Tree } from "../ui/tree.js";
import { Picks } from "./picks.js";
import { partViewer, showModel } from "./scene.js";
import { lineLabel, partLabel } from "./structure.js";

/** @import { Line } from "../lib/types.js" */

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
  const terms = () => ({
    ...kept, partner, model: model.model, level: level.value, hide_part: hidden.rules, black_box: boxed.rules, history: history.box.checked, write: write.box.checked,
  });
  const [viewer, effect] = [partViewer(signal), h("div")];
  function preview() {
    load(effect, async () => {
      const seen = await api("PUT /grants", { ...terms(), dry_run: true });
      const gone = new Set(seen.hidden_ids);
      viewer.paint(({ path }) => ({ ghost: level.value === "structure" || path.some(({ id }) => gone.has(id) || boxed.has(id)) }));
      return notice("info", `${partner} would see ${number(seen.instances)} of ${count(seen.of_instances, "instance")}, and ${count(seen.parts.length, "part")}.`);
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
    h("div", { class: "padded stack" }, granted?.held_back && notice("warn", `The newest version is held back: ${granted.held_back}`),
      form({ label: granted ? "Replace the grant" : "Grant", submit: () => api("PUT /grants", terms()).then(done(`Granted to ${partner}.`)) },
        h("div", { class: "row" }, field("Partner", chooser), field("Level", level)), h("div", { class: "row" }, history.element, write.element), effect),
      granted && h("div", { class: "row" }, h("a", { class: "grow", href: link({ as: partner }) }, `View as ${partner}`),
        button("Revoke", () => api("DELETE /grants", { partner, model: model.model }).then(done(`Revoked from ${partner}.`)), { kind: "danger small" }))),
    tree.element], viewer.element);
}
