// The address of each page is in the fragment, so that it can be bookmarked.

import { search } from "./api.js";
import { h } from "./dom.js";

/** @import { Query } from "./api.js" */

/**
 * @param {string} page
 * @param {Query} [query]
 */
export function address(page, query = {}) {
  return `#/${page}?${search(query)}`;
}

/** @param {{ owner: string, model: string }} source */
export function refOf({ owner, model }) {
  return owner ? `${owner}/${model}` : model;
}

/** @param {{ owner: string, model: string }} source */
export function modelLink(source) {
  return h("a", { href: address("model", { ref: refOf(source) }) }, refOf(source));
}

/** Draws the page again. */
export function reload() {
  dispatchEvent(new Event("hashchange"));
}
