// The frame of the console: signing in, navigation, and the page that the address names.

import { api, session } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { address } from "./lib/route.js";
import { modelPage } from "./model/page.js";
import { startActivity } from "./pages/activity.js";
import { acceptDrops } from "./pages/import.js";
import { meshPage } from "./pages/mesh.js";
import { problems, watchProblems } from "./pages/problems.js";
import { cataloguesPage, searchPage } from "./pages/search.js";
import { field, form, input } from "./ui/controls.js";
import { icon } from "./ui/icons.js";
import { load } from "./ui/states.js";

/** @import { Child } from "./lib/dom.js" */

/** @type {Record<string, (query: URLSearchParams, signal: AbortSignal) => Child | Promise<Child>>} */
const pages = { model: modelPage, search: searchPage, catalogues: cataloguesPage };

function brand() {
  return h("a", { class: "brand", href: "#/" }, h("img", { src: "assets/logo.svg", alt: "" }), "stepmesh");
}

function start() {
  const main = h("main");
  const words = input({ type: "search", placeholder: "Search parts across the mesh", "aria-label": "Search parts" });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    location.hash = address("search", { text: words.value });
  };
  fill(document.body,
    h("header", { class: "top row" }, brand(),
      h("nav", { class: "row" }, h("a", { href: "#/" }, icon("mesh"), "Mesh"), h("a", { href: address("catalogues") }, icon("book"), "Catalogues")),
      h("form", { class: "grow", role: "search", onsubmit }, words),
      h("span", { class: "muted" }, `${session.me.user} · ${session.me.role} · `, h("strong", null, session.me.company || "in no mesh"))),
    problems, main);
  let leaving = new AbortController();
  let shown = "";
  function show() {
    const [name, query] = location.hash.slice(2).split("?");
    leaving.abort();
    leaving = new AbortController();
    // A page that is only drawn again stays in view meanwhile.
    if (shown !== location.hash) fill(main);
    shown = location.hash;
    load(main, () => (pages[name] ?? meshPage)(new URLSearchParams(query), leaving.signal));
  }
  addEventListener("hashchange", show);
  acceptDrops();
  startActivity();
  watchProblems();
  show();
}

/** @param {string} token */
async function signIn(token) {
  session.token = token.trim();
  session.me = await api("GET /me");
  start();
}

function askForToken() {
  const token = input({ type: "password", required: true, autofocus: true });
  fill(document.body, h("main", { class: "sign-in" }, h("section", { class: "card stack" }, brand(),
    form({ label: "Sign in", submit: () => signIn(token.value) },
      field("Token", token, "Open the link that stepmesh serve prints, or make a token with stepmesh token create.")))));
}

if (location.hash.startsWith("#token=")) {
  session.token = location.hash.slice("#token=".length);
  history.replaceState(null, "", "#/");
}
addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
if (session.token) signIn(session.token).catch(askForToken);
else askForToken();
