// Importing a file, by a button or by dropping it anywhere.

import { session, upload } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { address, refOf, reload } from "../lib/route.js";
import { button, dialog } from "../ui/controls.js";
import { messageOf, toast } from "../ui/states.js";

/** @param {FileList | null | undefined} files */
async function importAll(files) {
  for (const file of [...(files ?? [])]) {
    const bar = h("progress", { value: 0 });
    const waiting = dialog(`Importing ${file.name}`, () => bar);
    try {
      const result = await upload(file, (fraction) => (fraction < 1 ? (bar.value = fraction) : bar.removeAttribute("value")));
      toast(result.unchanged ? `No change: ${result.model} is current.` : `Imported ${result.model}@${result.version}.`);
      for (const { line, message } of result.warnings.slice(0, 3)) toast(`${file.name}:${line}: ${message}`, "warn");
      const next = address("model", { ref: refOf({ owner: session.me.company, model: result.model }) });
      if (location.hash === next) reload();
      else location.hash = next;
    } catch (error) {
      toast(messageOf(error), "bad");
    } finally {
      waiting.close();
    }
  }
}

export function importButton() {
  /** @type {HTMLInputElement} */
  const picker = h("input", { type: "file", hidden: true, multiple: true, onchange: () => importAll(picker.files) });
  return session.me.role !== "reader" && [picker, button("Import", () => picker.click(), { icon: "upload", kind: "primary" })];
}

export function acceptDrops() {
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    importAll(event.dataTransfer?.files);
  });
}
