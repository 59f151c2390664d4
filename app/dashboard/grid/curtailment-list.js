// An area's curtailments, the latest first, with what can be done to each.

import { path } from "../api.js";
import { card, el, muted, show } from "../dom.js";
import { actionButton, confirmButton } from "../forms.js";
import { downloadCsv, send } from "../requests.js";
import { keptInWords, recordOf } from "./curtailment-record.js";
import { canChange, routeOf, termsInWords } from "./curtailment-terms.js";

/** @import { Context } from "./context.js" */
/** @import { Curtailment } from "./curtailment.js" */
/** @typedef {{ change: (curtailment: Curtailment) => void, withdrawn: (name: string) => Promise<void> }} Actions */

const STATUSES = { scheduled: "Scheduled", active: "In force", ended: "Ended", withdrawn: "Withdrawn" };
const STEP = 20;
const MOST = 1000; // that the service gives at once

/** @param {Curtailment} curtailment */
const idOf = ({ name, feed, start, applies_to, ordered_at }) => JSON.stringify([name, feed, start, applies_to, ordered_at]);

/**
 * An entry lasts over refreshes, so that an open record or a question stays.
 * @param {Context} context
 * @param {Curtailment} curtailment
 * @param {Actions} actions
 */
function entryOf({ area, timezone, mayOperate }, curtailment, { change, withdrawn }) {
  const { name, feed } = curtailment;
  const head = el("div", { class: "bar" });
  const body = el("div", { class: "stack" });
  const downloads = el("div");
  const record = /** @type {HTMLDetailsElement} */ (
    el("details", { ontoggle: drawRecord }, el("summary", {}, "Record"), el("div", { class: "stack" }, body, downloads))
  );
  const buttons = el(
    "div",
    { class: "bar" },
    el("button", { "aria-label": `Change ${name}`, onclick: () => change(curtailment) }, "Change"),
    mayOperate && confirmButton("Withdraw", name, "Its limit ends now, and room comes back gradually.", withdraw),
  );
  const byName = actionButton("Download CSV", () => downloadCsv(routeOf(area, name), `${area}-${name}`));
  const bySpan = actionButton("Download CSV of all in its span", () => {
    const { start, end } = curtailment;
    const query = new URLSearchParams(end ? { start, end } : { start });
    return downloadCsv(`${path`/areas/${area}/curtailments`}?${query}`, `${area}-curtailments`);
  });

  async function withdraw() {
    await send("DELETE", routeOf(area, name));
    await withdrawn(name);
  }

  function drawRecord() {
    if (record.open) show(body, recordOf(curtailment, timezone));
  }

  /**
   * @param {Curtailment} fresh
   * @param {boolean} isNamed whether its name leads to it
   */
  function update(fresh, isNamed) {
    curtailment = fresh;
    show(
      head,
      el("strong", {}, name),
      el("span", { class: `badge ${fresh.status}` }, STATUSES[fresh.status]),
      el("span", {}, termsInWords(fresh, timezone)),
      fresh.kept !== null && el("span", { class: `key ${fresh.kept ? "good" : "bad"}` }, keptInWords(fresh)),
      feed !== null && el("span", { class: "muted" }, `From the feed ${feed}, so it cannot be changed here.`),
    );
    buttons.hidden = !canChange(fresh);
    show(downloads, isNamed ? byName : bySpan);
    drawRecord();
  }

  return { node: el("li", { class: "stack", "data-id": idOf(curtailment) }, head, buttons, record), update };
}

/**
 * The card and its refresh.
 * @param {Context} context
 * @param {Actions} actions
 */
export function curtailmentList(context, actions) {
  const { area } = context;
  const route = path`/areas/${area}/curtailments`;
  /** @type {Map<string, ReturnType<typeof entryOf>>} */
  let entries = new Map();
  let length = STEP;
  let asked = 0;

  const list = el("ul", { class: "curtailments" });
  const none = muted("There is none.");
  const download = actionButton("Download all records as CSV", () => downloadCsv(route, `${area}-curtailments`));
  const more = actionButton("Show more", () => {
    length = Math.min(length + STEP, MOST);
    return refresh();
  });
  const above = muted("A curtailment of an area above or beneath is listed on that area's page.");
  const node = card("This area's curtailments", list, none, el("div", { class: "bar" }, download, more), above);

  async function refresh() {
    const turn = ++asked;
    /** @type {{ items: Curtailment[], next_cursor: string | null }} */
    const { items, next_cursor } = await send("GET", `${route}?limit=${length}`);
    if (turn !== asked) return;
    const before = entries;
    entries = new Map();
    for (const each of items) {
      const entry = before.get(idOf(each)) ?? entryOf(context, each, actions);
      // A name leads to the latest that was ordered under it, and never to a feed's.
      entry.update(each, each === items.find(({ name, feed }) => name === each.name && feed === null));
      entries.set(idOf(each), entry);
    }
    show(list, [...entries.values()].map((entry) => entry.node));
    none.hidden = items.length > 0;
    download.hidden = !items.length;
    more.hidden = next_cursor === null || length === MOST;
  }

  return { node, refresh };
}
