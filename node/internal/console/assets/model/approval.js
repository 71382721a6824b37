// What a partner would newly see, and the approval of a version that is held back.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { reload } from "../lib/route.js";
import { ask, button } from "../ui/controls.js";
import { badge, table } from "../ui/layout.js";
import { notice, toast } from "../ui/states.js";

/** @import { Grant, News, PartChange } from "../lib/types.js" */

/** @param {PartChange[]} changes */
export function changeTable(changes) {
  return changes.length > 0 && table(changes, [
    { title: "Part", cell: (c) => c.part }, { title: "Change", cell: (c) => badge(c.change) }, { title: "Detail", cell: (c) => c.detail },
  ]);
}

/** @param {News} news */
export function showNews({ partner, doubts, changes, texts, added, changed, removed }) {
  return h("div", { class: "stack" },
    h("p", null, `${partner} would see ${count(added, "instance")} added, ${changed} changed and ${removed} removed.`),
    doubts.map((doubt) => notice("warn", `This needs approval: ${doubt}.`)),
    changeTable(changes),
    texts.length > 0 && h("details", null, h("summary", null, count(texts.length, "new text")), h("ul", null, texts.map((text) => h("li", null, text)))));
}

/** @param {Grant} grant */
async function review({ partner, model }) {
  const news = await api("POST /grants/approve", { partner, model, dry_run: true });
  ask({
    title: `Serve version ${news.version} to ${partner}?`,
    label: "Approve",
    submit: async () => {
      // With its number, a version that came during the review is not approved unseen.
      await api("POST /grants/approve", { partner, model: `${model}@${news.version}` });
      toast(`${partner} now sees version ${news.version}.`);
      reload();
    },
  }, showNews(news));
}

/**
 * Says which partners wait for a version, and why.
 * @param {Grant[]} grants
 * @param {boolean} mayApprove
 */
export function heldBackNotices(grants, mayApprove) {
  return grants.filter((grant) => grant.held_back && !grant.expired).map((grant) => notice("warn",
    h("p", null, `The newest version of ${grant.model} is held back from ${grant.partner}: ${grant.held_back}.`),
    mayApprove && button("Review", () => review(grant), { kind: "small" })));
}
