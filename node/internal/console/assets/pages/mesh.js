// The first page: the models, who is online, and what is shared in each direction.

import { api, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { number, time } from "../lib/format.js";
import { modelLink } from "../lib/route.js";
import { heldBackNotices } from "../model/approval.js";
import { ask, button, copyable, dialog, field, input } from "../ui/controls.js";
import { badge, card, page, table } from "../ui/layout.js";
import { empty, notice } from "../ui/states.js";
import { activity } from "./activity.js";
import { importButton } from "./import.js";

/** @import { Gap, Model } from "../lib/types.js" */

/** @param {Gap[]} gaps */
export function gapNotices(gaps) {
  return gaps.map((gap) => notice("warn", `Incomplete: ${gap.owner} is a gap (${gap.reason}). ${gap.detail ?? ""}`));
}

function invite() {
  const name = input({ required: true });
  const submit = async () => {
    const { code } = await api("POST /invites", { name: name.value });
    dialog("Send this in private", (close) => h("div", { class: "stack" }, copyable(`stepmesh join ${code}`), button("Done", close)));
  };
  ask({ title: "Invite a company", label: "Make a code", submit }, field("Its name in the mesh", name, "The code works once, for seven days."));
}

/**
 * @param {Model[]} models
 * @param {(model: Model) => import("../lib/dom.js").Child} access
 */
function modelTable(models, access) {
  return table(models, [
    { title: "Model", cell: modelLink },
    { title: "Version", cell: (model) => model.version, right: true },
    { title: "Instances", cell: (model) => number(model.instances), right: true },
    { title: "Changed", cell: (model) => time(model.time) },
    { title: "Access", cell: access },
  ]);
}

export async function meshPage() {
  const [{ models, gaps }, partners, grants] = await Promise.all([api("GET /models"), api("GET /partners"), api("GET /grants")]);
  const [own, theirs] = [true, false].map((wanted) => models.filter((model) => Boolean(model.own) === wanted));
  const sharedWith = (/** @type {Model} */ { model }) => grants.filter((grant) => grant.model === model)
    .map((grant) => badge(grant.held_back ? `${grant.partner}: held back` : grant.partner, grant.held_back || grant.expired ? "warn" : "info"));
  return page({ title: "Mesh", lead: "Your models stay on your node. Partners see only what you grant.", actions: importButton() },
    h("div", { class: "columns" },
      h("div", { class: "stack" }, gapNotices(gaps), heldBackNotices(grants, session.me.role === "admin"),
        card({ title: "Your models" }, own.length > 0
          ? modelTable(own, (model) => (sharedWith(model).length > 0 ? sharedWith(model) : badge("private")))
          : empty("upload", "No models yet", "Drop a STEP file anywhere on this page.")),
        card({ title: "Shared with you" }, theirs.length > 0
          ? modelTable(theirs, (model) => [badge(model.partial ? "partial view" : "whole"), model.stale && badge("pulled copy", "warn")])
          : empty("share", "Nothing is shared with you", "A model appears here when its owner grants it."))),
      h("div", { class: "stack" },
        card({ title: "Partners", actions: session.me.role === "admin" && button("Invite", invite, { icon: "plus", kind: "small" }) },
          partners.length > 0
            ? table(partners, [{ title: "Company", cell: (p) => p.name }, { title: "State", cell: (p) => badge(p.online ? "online" : "offline", p.online ? "good" : "plain") }])
            : empty("mesh", "No partners yet", "The founder of a mesh invites them.")),
        card({ title: "Activity" }, activity))));
}
