// One figure, with what it is and what it means.

import { el } from "./dom.js";

/**
 * @param {string} label
 * @param {string} figure
 * @param {string} meaning
 * @param {"" | "good" | "warn" | "bad"} tone
 */
export const tile = (label, figure, meaning, tone = "") =>
  el(
    "div",
    { class: `card ${tone}` },
    el("span", { class: "muted" }, label),
    el("strong", {}, figure),
    el("span", { class: "muted" }, meaning),
  );
