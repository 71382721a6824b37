// Searches across the mesh: parts by their words, and catalogues by property.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { address, modelLink, refOf } from "../lib/route.js";
import { spell } from "../model/catalogue.js";
import { field, form, input } from "../ui/controls.js";
import { card, page, table } from "../ui/layout.js";
import { empty, load, notice } from "../ui/states.js";
import { gapNotices } from "./mesh.js";

const narrow = "There are more results. Narrow the search.";

/** @param {URLSearchParams} query */
export async function searchPage(query) {
  const text = query.get("text") ?? "";
  const { results, gaps, more } = await api("GET /find", { text, limit: 500 });
  return page({ title: `Parts that match “${text}”` }, gapNotices(gaps), more && notice("info", narrow), card({}, results.length > 0
    ? table(results, [
      { title: "Part", cell: (hit) => hit.part }, { title: "Name", cell: (hit) => hit.name },
      { title: "Description", cell: (hit) => hit.description }, { title: "Model", cell: modelLink },
    ])
    : empty("search", "No part matches", "The search looks at numbers, names and descriptions in all that you may see.")));
}

export function cataloguesPage() {
  const condition = input({ placeholder: "d >= 5 mm AND l < 1 in" });
  const results = h("div", { class: "stack" });
  const submit = () => load(results, async () => {
    const found = await api("GET /catalog/search", { text: condition.value || "TRUE" });
    return [gapNotices(found.gaps), card({}, found.results.length > 0
      ? table(found.results, [
        { title: "Part", cell: (part) => h("a", { href: address("model", { ref: refOf(part), class: part.class, value: part.name.split(" ").slice(1) }) }, part.name) },
        { title: "Values", cell: (part) => part.order.map((name) => `${name} = ${spell(part, name)}`).join(", ") },
        { title: "Catalogue", cell: modelLink },
      ])
      : empty("book", "No part matches", "Only families that have every property in the condition are searched.")), found.more && notice("info", narrow)];
  });
  submit();
  return page({ title: "Catalogues", lead: "Parts from every supplier's families. Units are converted." },
    card({}, form({ label: "Search", submit }, field("Condition", condition))), results);
}
