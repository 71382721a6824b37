// What a screen shows while it waits, when it has nothing, and when it fails.

import { fill, h } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @import { Child } from "../lib/dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * Says why there is nothing here and what to do about it.
 * @param {IconName} name
 * @param {string} title
 * @param {Child} [advice]
 * @param {Child[]} actions
 */
export function empty(name, title, advice, ...actions) {
  return h("div", { class: "empty" },
    icon(name), h("strong", null, title), advice && h("p", null, advice), h("div", { class: "row" }, actions));
}

/**
 * @param {"info" | "good" | "warn" | "bad"} tone
 * @param {Child[]} children
 */
export function notice(tone, ...children) {
  return h("div", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" },
    icon(tone === "good" ? "check" : tone === "info" ? "eye" : "alert"), h("div", null, children));
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export function isAbort(error) {
  return error instanceof DOMException && error.name === "AbortError";
}

/** @type {Record<string, string>} */
const titles = {
  "not-found": "Not found, or not shared with you",
  denied: "Not allowed",
  unreachable: "No answer",
  limit: "Too much at once",
  usage: "That cannot be done as asked",
};

/**
 * @param {unknown} error
 * @param {() => unknown} [retry]
 */
export function failure(error, retry) {
  const kind = error instanceof Error && "kind" in error ? String(error.kind) : "";
  const again = retry && h("button", { class: "button", type: "button", onclick: retry }, "Try again");
  const element = empty("alert", titles[kind] ?? "That did not work", messageOf(error), again);
  element.classList.add("failure");
  element.role = "alert";
  return element;
}

/** @type {WeakMap<Element, object>} */
const latest = new WeakMap();

/**
 * Fills an element with what `render` returns, or with its error and a button to try again. What the element held
 * stays until then, and of several loads into one element only the last counts.
 * @template {HTMLElement} E
 * @param {E} element
 * @param {() => Child | Promise<Child>} render
 * @returns {E}
 */
export function load(element, render) {
  const turn = {};
  latest.set(element, turn);
  element.ariaBusy = "true";
  if (!element.hasChildNodes()) element.append(h("div", { class: "spinner", role: "status", "aria-label": "Loading" }));
  Promise.resolve()
    .then(render)
    .catch((error) => (isAbort(error) ? null : failure(error, () => load(fill(element), render))))
    .then((content) => {
      if (latest.get(element) === turn) fill(element, content).ariaBusy = null;
    });
  return element;
}

const toasts = h("div", { class: "toasts", "aria-live": "polite" });

/**
 * Reports briefly what has happened. An error stays until it is dismissed, and a warning until the page is left.
 * @param {Child} message
 * @param {"good" | "warn" | "bad"} [tone]
 */
export function toast(message, tone = "good") {
  const element = notice(tone, message);
  const dismiss = () => element.remove();
  element.append(h("button", { class: "button quiet small", "aria-label": "Dismiss", onclick: dismiss }, icon("close")));
  if (!toasts.isConnected) document.body.append(toasts);
  toasts.append(element);
  if (tone === "good") setTimeout(dismiss, 5000);
  // The action that warned may itself draw the page again.
  if (tone === "warn") setTimeout(() => addEventListener("hashchange", dismiss, { once: true }), 500);
}
