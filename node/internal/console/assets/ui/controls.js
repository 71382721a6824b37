// Buttons, fields, forms and dialogs.

import { fill, h, uniqueID } from "../lib/dom.js";
import { icon } from "./icons.js";
import { isAbort, messageOf, notice, toast } from "./states.js";

/** @import { Attributes, Child } from "../lib/dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * Returns a button that is busy while its action runs, and reports the action's error.
 * @param {string} label
 * @param {() => unknown} action
 * @param {{ icon?: IconName, kind?: string }} [options] kind is any of primary, danger, quiet and small
 */
export function button(label, action, options = {}) {
  const element = h("button", { class: `button ${options.kind ?? ""}`, type: "button" },
    options.icon && icon(options.icon), label);
  element.addEventListener("click", () => busy(element, action, (error) => toast(messageOf(error), "bad")));
  return element;
}

/**
 * A busy button is not disabled, which would take the keyboard's focus from it.
 * @param {HTMLElement} element
 * @param {() => unknown} action
 * @param {(error: unknown) => void} report
 */
async function busy(element, action, report) {
  if (element.ariaBusy) return;
  element.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (!isAbort(error)) report(error);
  } finally {
    element.ariaBusy = null;
  }
}

/**
 * Returns a control with its label, and a hint below.
 * @param {Child} label
 * @param {HTMLElement} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  control.id ||= uniqueID();
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h("div", { class: "field" },
    h("label", { for: control.id }, label), control, hint && h("small", { id: `${control.id}-hint` }, hint));
}

/** @param {Attributes} [attributes] */
export function input(attributes) {
  return h("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });
}

/**
 * @param {(string | [value: string, label: string])[]} choices
 * @param {string} [chosen]
 * @param {Attributes} [attributes]
 */
export function select(choices, chosen, attributes) {
  return h("select", attributes, choices.map((choice) => {
    const [value, label] = typeof choice === "string" ? [choice, choice] : choice;
    return h("option", { value, selected: value === chosen }, label);
  }));
}

/**
 * Returns a checkbox inside its label, and the checkbox.
 * @param {Child} label
 * @param {Attributes} [attributes]
 */
export function checkbox(label, attributes) {
  const box = h("input", { type: "checkbox", ...attributes });
  return { element: h("label", { class: "check" }, box, label), box };
}

/**
 * Returns a form that shows the error of `submit` above its buttons.
 * @param {{ label: string, submit: () => unknown, cancel?: () => unknown, danger?: boolean }} options
 * @param {Child[]} fields
 */
export function form({ label, submit, cancel, danger }, ...fields) {
  const problem = h("div", { class: "problem" });
  const send = h("button", { class: `button ${danger ? "danger" : "primary"}`, type: "submit" }, label);
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    fill(problem);
    busy(send, submit, (error) => fill(problem, notice("bad", messageOf(error))));
  };
  return h("form", { class: "stack", onsubmit },
    fields, problem, h("div", { class: "row end" }, cancel && button("Cancel", cancel), send));
}

/**
 * Opens a modal dialog.
 * @param {string} title
 * @param {(close: () => void) => Child} render
 */
export function dialog(title, render) {
  const id = uniqueID();
  /** @type {HTMLDialogElement} */
  const element = h("dialog", { "aria-labelledby": id, onclose: () => element.remove() });
  document.body.append(fill(element, h("h2", { id }, title), render(() => element.close())));
  element.showModal();
  return element;
}

/**
 * Opens a dialog that holds a form, and closes it once `submit` has succeeded.
 * @param {{ title: string, label: string, submit: () => unknown, danger?: boolean }} options
 * @param {Child[]} fields
 */
export function ask({ title, label, submit, danger }, ...fields) {
  return dialog(title, (close) => form({
    label, danger, cancel: close,
    submit: async () => {
      await submit();
      close();
    },
  }, ...fields));
}

/**
 * Shows a secret or a command with a button that copies it.
 * @param {string} text
 */
export function copyable(text) {
  const code = h("code", null, text);
  return h("div", { class: "copyable" }, code, button("Copy", async () => {
    getSelection()?.selectAllChildren(code);
    // The clipboard is only there on HTTPS and on loopback. Elsewhere the text stays selected.
    await navigator.clipboard?.writeText(text).then(() => toast("Copied"));
  }, { kind: "small" }));
}
