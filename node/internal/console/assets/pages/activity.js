// The latest events, kept current.

import { api, follow } from "../lib/api.js";
import { debounce, fill, h } from "../lib/dom.js";
import { time } from "../lib/format.js";
import { modelLink, reload } from "../lib/route.js";
import { badge } from "../ui/layout.js";
import { empty, failure } from "../ui/states.js";

/** @import { MeshEvent } from "../lib/types.js" */

const shown = 30;
/** @type {MeshEvent[]} */
let latest = [];

export const activity = h("ol", { class: "activity", "aria-live": "polite" });

/** @param {MeshEvent[]} events */
function add(events) {
  latest = [...latest, ...events].sort((a, b) => Date.parse(b.time) - Date.parse(a.time)).slice(0, shown);
  fill(activity, latest.length === 0 && empty("activity", "Nothing yet", "Changes here and at partners appear as they happen."),
    latest.map(({ time: at, data }) => h("li", null,
      h("div", { class: "row" }, badge(data.kind, /broken|warning|revoke/.test(data.kind) ? "warn" : "plain"),
        h("span", { class: "grow clip" }, modelLink(data), data.version > 0 && `@${data.version}`), h("small", null, time(at))),
      h("small", { class: "clip" }, [data.release, data.rule, data.message, data.parts.join(", ")].filter(Boolean).join(" · ")))));
}

export async function startActivity() {
  try {
    let page = { cursor: "start", more: /** @type {boolean | undefined} */ (true), events: latest };
    for (let pages = 0; page.more && pages < 20; pages++) {
      page = { more: false, ...(await api("GET /events", { since: page.cursor })) };
      add(page.events);
    }
    const refresh = debounce(() => activity.isConnected && reload(), 500);
    follow(page.cursor, (event) => {
      add([event]);
      refresh();
    });
  } catch (error) {
    fill(activity, failure(error));
  }
}
