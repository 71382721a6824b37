// What is wrong with the node, and what to do, above every page.

import { api } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { messageOf, notice } from "../ui/states.js";

// Each look asks every partner, so a healthy node is looked at seldom, and a hidden tab not at all.
const healthyPause = 120_000;
const troubledPause = 10_000;

export const problems = h("div", { class: "problems" });

async function look() {
  try {
    return (await api("GET /status")).problems;
  } catch (error) {
    return [`The node does not answer: ${messageOf(error)}`];
  }
}

export function watchProblems() {
  let timer = 0;
  let shown = "";
  async function update() {
    clearTimeout(timer);
    if (document.hidden) return;
    const found = await look();
    // An alert that is drawn again is read out again.
    if (shown !== found.join()) fill(problems, found.map((text) => notice("warn", text)));
    shown = found.join();
    clearTimeout(timer);
    timer = setTimeout(update, found.length > 0 ? troubledPause : healthyPause);
  }
  document.addEventListener("visibilitychange", update);
  update();
}
