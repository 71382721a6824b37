// Numbers, sizes and times as people read them.

import { h } from "./dom.js";

const numbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 10 });
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

/** @param {number} value */
export function number(value) {
  return numbers.format(value);
}

/**
 * Returns "1 part" or "1,200 parts".
 * @param {number} n
 * @param {string} noun
 */
export function count(n, noun, plural = `${noun}s`) {
  return `${number(n)} ${n === 1 ? noun : plural}`;
}

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${Number((size / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const units = [["year", 31_536_000], ["month", 2_592_000], ["day", 86_400], ["hour", 3600], ["minute", 60]];

/** @param {Date} date */
function ago(date) {
  const seconds = (date.getTime() - Date.now()) / 1000;
  const unit = units.find(([, length]) => Math.abs(seconds) >= length);
  return unit ? relative.format(Math.round(seconds / unit[1]), unit[0]) : "just now";
}

/**
 * Returns an element that says "5 minutes ago" and keeps that true, with the exact time as its tooltip.
 * @param {string | undefined} timestamp
 */
export function time(timestamp) {
  if (!timestamp) return null;
  const date = new Date(timestamp);
  return h("time", { datetime: timestamp, title: date.toLocaleString() }, ago(date));
}

setInterval(() => {
  for (const element of document.querySelectorAll("time")) element.textContent = ago(new Date(element.dateTime));
}, 30_000);
