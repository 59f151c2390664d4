// The fields that forms are made of. Each shows a value, reads it back, and has a place for its fault.

import { el } from "./dom.js";

/**
 * @typedef {object} Control
 * @property {HTMLElement} node
 * @property {() => any} read Gives undefined where the field is empty.
 * @property {(steps: string[], message: string) => boolean} blame Shows a fault, if this has a place for it.
 */
/** @typedef {(value: any) => Control} Field */
/** @typedef {{ hint?: string, suggestions?: string[] } & Record<string, unknown>} Options The others are attributes. */

let ids = 0;

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * The service's message, without the API's own words.
 * @param {string} message
 */
const inPlainWords = (message) =>
  message
    .replace(/^String should match pattern.*/, "is incomplete, or not in the right form")
    .replace(/^(Input|String|List) should/, "should")
    .replace("a limit_a", "a fuse in A");

/**
 * The place where a field's fault is said.
 * @param {HTMLElement} target
 */
export function faultPlace(target) {
  const node = el("small", { class: "fault", id: `fault-${++ids}` });
  target.setAttribute("aria-describedby", `${target.getAttribute("aria-describedby") ?? ""} ${node.id}`.trim());
  /** @type {Control["blame"]} */
  function blame(_, message) {
    node.textContent = sentence(inPlainWords(message));
    target.ariaInvalid = "true";
    return true;
  }
  return { node, blame };
}

/**
 * @param {string} label
 * @param {HTMLElement} input
 * @param {Options} options
 * @param {Control["read"]} read
 * @returns {Control}
 */
function labelled(label, input, { hint, suggestions }, read) {
  input.id = `field-${++ids}`;
  const help = hint && el("small", { class: "muted", id: `${input.id}-hint` }, hint);
  const list =
    suggestions &&
    el(
      "datalist",
      { id: `${input.id}-list` },
      suggestions.map((value) => el("option", { value })),
    );
  if (help) input.setAttribute("aria-describedby", help.id);
  if (list) input.setAttribute("list", list.id);
  const fault = faultPlace(input);
  const node = el("div", { class: "field" }, el("label", { for: input.id }, label), input, list, fault.node, help);
  return { node, read, blame: fault.blame };
}

/**
 * A field that is typed into. Left alone, it gives back exactly what it was given.
 * @param {string} label
 * @param {Options} options
 * @param {(value: any) => string} write
 * @param {(typed: string) => unknown} parse
 * @returns {Field}
 */
export const text =
  (label, { hint, suggestions, ...attributes } = {}, write = String, parse = (typed) => typed) =>
  (value) => {
    const shown = value == null ? "" : write(value);
    const input = /** @type {HTMLInputElement} */ (el("input", { autocomplete: "off", value: shown, ...attributes }));
    return labelled(label, input, { hint, suggestions }, () => {
      if (Array.isArray(value) && input.value === shown) return value; // an empty list is not the same as none
      if (!input.value.trim()) return input.validity.badInput ? "" : undefined;
      return input.value === shown ? value : parse(input.value.trim());
    });
  };

/**
 * A number, with a decimal point or comma. Anything else, such as the ambiguous "1,000", is sent as text to be refused.
 * @param {string} label
 * @param {Options} options
 * @param {number} scale what is shown for 1
 */
export const amount = (label, options = {}, scale = 1) =>
  text(
    label,
    { inputmode: "decimal", ...options },
    (value) => String(Number((value * scale).toPrecision(12))),
    (typed) => {
      const isNumber = /^-?\d*[.,]?\d+$/.test(typed) && !/^[1-9]\d{0,2},\d{3}$/.test(typed);
      return isNumber ? Number(typed.replace(",", ".")) / scale : typed;
    },
  );

/**
 * A fraction, which is typed in per cent.
 * @param {string} label
 * @param {Options} options
 * @returns {Field}
 */
export const percentage = (label, options) => (value) => {
  const control = amount(label, options, 100)(value);
  return { ...control, blame: (steps) => control.blame(steps, "must be a number from 0 to 100") };
};

/**
 * @param {string} label
 * @param {Options} options
 */
export const time = (label, options = {}) =>
  text(label, { type: "time", ...options }, (value) => value.replace("24:", "00:"));

/**
 * A list that is typed with commas between its items.
 * @param {string} label
 * @param {Options} options
 * @param {(item: string) => unknown} parse
 */
export const commaList = (label, options = {}, parse = (item) => item) =>
  text(
    label,
    options,
    (items) => items.join(", "),
    (typed) => typed.split(",").flatMap((item) => (item.trim() ? [parse(item.trim())] : [])),
  );

/**
 * One of some values, each with its words. A value that is not among them is added, so that saving keeps it.
 * @param {string} label
 * @param {[unknown, string][]} choices
 * @param {Options} options
 * @returns {Field}
 */
export const choice =
  (label, choices, { hint, ...attributes } = {}) =>
  (value) => {
    /** @param {[unknown, string]} pair */
    const isChosen = ([each]) => JSON.stringify(each ?? null) === JSON.stringify(value ?? null);
    /** @type {[unknown, string][]} */
    const all = value == null || choices.some(isChosen) ? choices : [...choices, [value, String(value)]];
    const options = all.map((pair) => el("option", { selected: isChosen(pair) }, pair[1]));
    const select = /** @type {HTMLSelectElement} */ (el("select", attributes, options));
    return labelled(label, select, { hint }, () => all[select.selectedIndex][0]);
  };

/**
 * @param {string} label
 * @param {boolean} checked
 */
export function checkbox(label, checked) {
  const box = /** @type {HTMLInputElement} */ (el("input", { type: "checkbox", checked }));
  return { box, node: el("label", { class: "inline" }, box, label) };
}

/**
 * @param {string} label
 * @returns {Field}
 */
export const flag = (label) => (value) => {
  const { box, node } = checkbox(label, Boolean(value));
  return { node: el("div", { class: "wide" }, node), read: () => box.checked, blame: () => false };
};

/**
 * Any of some values, or at first all of them.
 * @param {string} label
 * @param {string[]} names
 * @returns {Field}
 */
export const several = (label, names) => (value) => {
  const boxes = names.map((name) => checkbox(sentence(name), value?.includes(name) ?? true));
  const bar = el(
    "div",
    { class: "bar" },
    boxes.map((each) => each.node),
  );
  const node = el("fieldset", { class: "wide plain", tabindex: -1 }, el("legend", {}, label), bar);
  const fault = faultPlace(node);
  node.append(fault.node);
  const read = () => names.filter((_, index) => boxes[index].box.checked);
  return { node, read, blame: (steps) => fault.blame(steps, "choose at least one") };
};
