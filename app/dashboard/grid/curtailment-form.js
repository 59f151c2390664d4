// Ordering a curtailment, or changing one. Only what has been previewed can be ordered.

import { everyItem, path } from "../api.js";
import { OPERATORS_ONLY, busy, card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { amount, choice, flag, text } from "../fields.js";
import { actionButton, form, refusalNote } from "../forms.js";
import { faultAt, send } from "../requests.js";
import { previewPlace } from "./curtailment-preview.js";
import { canChange, limitInWords, routeOf, termsInWords } from "./curtailment-terms.js";
import { askFlexibility } from "./flexibility.js";
import { checkTyped, moment, refusalInWords, spanInWords } from "./span.js";

/** @import { Context } from "./context.js" */
/** @import { Curtailment, Order, Preview } from "./curtailment.js" */
/** @typedef {Partial<Order> & { name?: string, is_open?: boolean }} Draft What the fields hold. */

/**
 * @param {string} zone
 * @param {boolean} isChange
 */
const fieldsOf = (zone, isChange) =>
  record({
    name: text("Name", { readonly: isChange, maxlength: 128 }),
    start: moment("Start", zone, { hint: "Empty means at once." }),
    end: moment("End", zone, { name: "end" }),
    is_open: flag("Until withdrawn"),
    limit_kw: amount("Limit, kW", { name: "limit_kw" }),
    applies_to: choice("Applies to", [["load", "The whole load"], ["charging", "Charging only"]], { name: "applies_to" }),
  });

/**
 * @param {Draft} draft
 * @returns {{ name: string, order: Order }}
 */
function checked({ name, start, end, is_open, limit_kw, applies_to = "load" }) {
  if (!name) throw faultAt("name", "is required");
  if (/\/|^\.\.?$/.test(name)) throw faultAt("name", "must hold no slash, and be more than dots");
  const span = { start, end: is_open ? undefined : end };
  checkTyped(span);
  if (!is_open && !end) throw faultAt("end", "is required, unless it lasts until withdrawn");
  if (limit_kw === undefined) throw faultAt("limit_kw", "is required");
  return { name, order: { ...span, limit_kw, applies_to } };
}

/**
 * An order under the name of one that is not over would change that one.
 * @param {string} area
 * @param {string} name
 */
async function checkUnused(area, name) {
  /** @type {Curtailment[]} */
  const ahead = await everyItem(path`/areas/${area}/curtailments`, { start: new Date().toISOString() });
  if (ahead.some((each) => each.name === name && canChange(each))) {
    throw faultAt("name", "is that of a curtailment that is not over; change that one, or choose another name");
  }
}

/**
 * The card, and what draws its chart again.
 * @param {Context} context
 * @param {{ draft: Draft, isChange: boolean, done: (said: string) => void }} task
 */
export function curtailmentForm(context, { draft, isChange, done }) {
  const { area, timezone, mayOperate } = context;
  const control = fieldsOf(timezone, isChange)(draft);
  /** @param {string} selector */
  const input = (selector) => /** @type {HTMLInputElement} */ (control.node.querySelector(selector));
  const place = previewPlace(context);
  const suggestion = el("div", { class: "bar", role: "status", hidden: true });
  const refusal = el("div", { role: "status" });
  const label = isChange ? "Order this change" : "Order this curtailment";
  const orderButton = /** @type {HTMLButtonElement} */ (
    el("button", { class: "primary", onclick: () => busy(orderButton, "Ordering…", placeOrder) }, label)
  );
  const why = muted(mayOperate ? "Preview it first." : OPERATORS_ONLY);
  /** @type {{ name: string, order: Order, preview: Preview } | null} */
  let previewed = null;
  let edits = 0;

  function draw() {
    input("[name=end]").disabled = input("[type=checkbox]").checked;
    orderButton.disabled = !mayOperate || !previewed;
    why.hidden = !orderButton.disabled;
    return place.draw(previewed?.preview ?? null);
  }

  function dropPreview() {
    edits += 1;
    previewed = null;
    show(refusal);
    draw();
  }

  /**
   * @param {string} route
   * @param {Order} order
   */
  const put = (route, order) =>
    send("PUT", route, order).catch((error) => {
      throw refusalInWords(error, timezone);
    });

  /** @param {Draft} typed */
  async function preview(typed) {
    dropPreview();
    const editsBefore = edits;
    const { name, order } = checked(typed);
    if (!isChange) await checkUnused(area, name);
    const answer = await put(`${routeOf(area, name)}?dry_run=true`, order);
    if (edits !== editsBefore) return "A field was changed meanwhile. Preview it again.";
    previewed = { name, order, preview: answer };
    await draw();
  }

  async function placeOrder() {
    if (!previewed) return;
    const { name, order } = previewed;
    try {
      const ordered = await put(routeOf(area, name), order);
      done(`${isChange ? "Changed" : "Ordered"} ${name}: ${termsInWords(ordered, timezone)}.`);
    } catch (error) {
      show(refusal, refusalNote(error));
    }
  }

  async function suggest() {
    const { start, end, is_open } = control.read();
    const found = await askFlexibility(context, { start, end: is_open ? undefined : end });
    const limit = limitInWords(found.lowest_limit_kw);
    function use() {
      input("[name=limit_kw]").value = String(found.lowest_limit_kw);
      input("[name=applies_to]").value = "The whole load";
      dropPreview();
    }
    const words = `From ${spanInWords(found, timezone)}, the lowest limit on the whole load at no car's cost is expected to be ${limit}.`;
    suggestion.replaceChildren(muted(words), el("button", { onclick: use }, `Use ${limit}`));
    suggestion.hidden = false;
  }

  control.node.addEventListener("input", ({ target }) => {
    if (/** @type {Element} */ (target).matches("[type=datetime-local], [type=checkbox]")) suggestion.hidden = true;
    dropPreview();
  });
  const cancel = isChange && el("button", { onclick: () => done("") }, "Cancel");
  const node = card(
    isChange ? `Change ${draft.name}` : "A new curtailment",
    muted(`It holds for this area with all beneath it. Times are in ${timezone}.`),
    form(control, "Preview", preview, actionButton("Suggest a limit", suggest)),
    suggestion,
    place.node,
    el("div", { class: "bar" }, orderButton, cancel, why, refusal),
  );
  node.classList.add("curtailment-form");
  draw();
  return { node, draw };
}
