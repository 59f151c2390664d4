// Fields that hold other fields. They nest as a document does, so a fault's path leads to its field.

import { el } from "./dom.js";
import { checkbox, faultPlace, sentence } from "./fields.js";

/** @import { Control, Field } from "./fields.js" */

/**
 * An object. What it holds beside these fields is kept.
 * @param {Record<string, Field | false>} fields
 * @returns {Field}
 */
export const record = (fields) => (value) => {
  const controls = new Map(
    Object.entries(fields).flatMap(([name, field]) => (field ? [[name, field(value?.[name])]] : [])),
  );
  return {
    node: el(
      "div",
      { class: "fields wide" },
      [...controls.values()].map((control) => control.node),
    ),
    read: () => ({ ...value, ...Object.fromEntries([...controls].map(([name, control]) => [name, control.read()])) }),
    blame: ([name, ...steps], message) => controls.get(name)?.blame(steps, message) ?? false,
  };
};

/**
 * A part that is switched on or off. Off, it is null.
 * @param {string} label
 * @param {string} hint
 * @param {Field} field
 * @returns {Field}
 */
export const optional = (label, hint, field) => (value) => {
  const [{ box, node: toggle }, inner] = [checkbox(label, value != null), field(value)];
  const fit = () => (inner.node.hidden = !box.checked);
  box.addEventListener("change", fit);
  fit();
  const node = el(
    "fieldset",
    { class: "wide" },
    el("legend", {}, toggle),
    el("p", { class: "muted" }, hint),
    inner.node,
  );
  return { node, read: () => (box.checked ? inner.read() : null), blame: inner.blame };
};

/**
 * A list of like things, which can be added and removed.
 * @param {string} noun
 * @param {Field} field
 * @returns {Field}
 */
export const rows = (noun, field) => (values) => {
  /** @type {Control[]} */
  const controls = [];
  const list = el("div", { class: "stack" });
  const onclick = () => add(undefined).node.querySelector("input")?.focus();
  const more = el("button", { type: "button", onclick }, `Add a ${noun}`);
  const fault = faultPlace(more);

  /** @param {unknown} value */
  function add(value) {
    const control = field(value);
    const remove = el("button", { type: "button", class: "plain" }, `Remove this ${noun}`);
    const row = el("div", { class: "row", role: "group", "aria-label": sentence(noun) }, control.node, remove);
    remove.addEventListener("click", () => {
      controls.splice(controls.indexOf(control), 1);
      row.remove();
      more.focus();
    });
    controls.push(control);
    list.append(row);
    return control;
  }

  values?.forEach(add);
  return {
    node: el("div", { class: "stack wide" }, list, el("div", { class: "bar" }, more, fault.node)),
    read: () => (controls.length ? controls.map((control) => control.read()) : undefined),
    blame: ([index, ...steps], message) =>
      controls[Number(index)]?.blame(steps, message) ||
      fault.blame([], index ? `${noun} ${+index + 1} ${message}` : message),
  };
};
