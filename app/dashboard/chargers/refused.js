// For the admin: the connections that were turned away, and adopting one whose id is not known.

import { call, path } from "../api.js";
import { busy, card, el, muted, problem, show } from "../dom.js";
import { number } from "../format.js";
import { send } from "../requests.js";

/** @import { Clock } from "../format.js" */
/**
 * @typedef {object} Refused
 * @property {string} id
 * @property {string} reason
 * @property {string} last_at
 * @property {number} count
 * @property {string | null} area
 * @property {boolean} known
 */
/** @typedef {{ id: string, area: string, max_power_kw: number, key: string | null }} Adopted */
/** @typedef {(link: { charger: string, path: string }, key: string) => HTMLElement[]} Credentials */

const FIRST = 5;
const HIDDEN = "***"; // stands for a part of an id that may be a secret

/** @param {string} text */
const aside = (text) => el("small", { class: "muted" }, text);

/**
 * What is left to do for an adopted charger. Its new key lives only in these fields.
 * @param {Adopted} adopted
 * @param {Credentials} credentials
 */
function nextSteps({ id, area, max_power_kw, key }, credentials) {
  const href = `#${new URLSearchParams({ area, view: "Set-up", step: "Chargers", charger: id })}`;
  const password = key
    ? [
        el("p", {}, "Type this into the charger. Copy the password now: it is shown only once."),
        ...credentials({ charger: id, path: path`/ocpp/${id}` }, key),
      ]
    : el("p", {}, "Its password works already, so it gets in when it next tries.");
  const guess = `It is taken to give ${number(max_power_kw, 1)} kW, on phases that are not known. `;
  return el(
    "div",
    { class: "stack adopted", tabindex: -1 },
    el("strong", {}, `${id} is now a charger of ${area}.`),
    password,
    el("p", {}, guess, el("a", { href }, "Set its power and wiring")),
  );
}

/**
 * The card and its refresh. It stays hidden while there is nothing to show.
 * @param {{ area: string, clock: Clock }} context
 * @param {Credentials} credentials
 * @param {() => Promise<void>} onAdopted
 */
export function refusedCard({ area, clock }, credentials, onAdopted) {
  const first = el("ul", { class: "entries" });
  const others = el("ul", { class: "entries" });
  const summary = el("summary");
  const more = el("details", {}, summary, others);
  const about = muted("These tried to connect to the service, in any area. Adopt only one that you know is yours.");
  const failure = el("div", { role: "status" });
  const adopted = el("div", { class: "stack", hidden: true });
  const node = card("Turned away", about, first, more, failure, adopted);
  node.classList.add("refused");
  node.hidden = true;

  /** @param {string} id */
  async function adopt(id) {
    show(failure);
    try {
      const steps = nextSteps(await send("POST", path`/refused-chargers/${id}/adopt`, { area }), credentials);
      adopted.prepend(steps);
      adopted.hidden = node.hidden = false;
      steps.focus();
      await onAdopted();
    } catch (error) {
      show(failure, problem(/** @type {Error} */ (error)));
    }
  }

  /** @param {Refused} refused */
  function remedy({ id, known, area: where }) {
    if (known) return aside(`A charger of ${where ?? "this service"}`);
    if (id.includes(HIDDEN)) return aside("Its id may hold a secret, so it cannot be adopted");
    const onclick = () => busy(button, "Adopting…", () => adopt(id));
    const attributes = { "data-id": id, "aria-label": `Adopt ${id} into this area`, onclick };
    const button = el("button", attributes, "Adopt into this area");
    return el("div", { class: "bar" }, button);
  }

  /** @param {Refused} refused */
  function entry(refused) {
    const { id, reason, last_at, count, known, area: where } = refused;
    const when = `${count === 1 ? "Once, on" : `${number(count)} times, last on`} ${clock.full(last_at)}.`;
    const shown = known || where === null ? "" : ` It showed a key of ${where}.`;
    const facts = el("div", {}, el("strong", {}, id), el("p", {}, reason), aside(when + shown));
    return el("li", {}, facts, remedy(refused));
  }

  async function refresh() {
    /** @type {{ items: Refused[] }} */
    const { items } = await call("/refused-chargers");
    // This area's come first, and then by name: by time, each new attempt would move the buttons about.
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    const rank = (/** @type {Refused} */ each) => [null, area].indexOf(each.area);
    items.sort((one, other) => rank(other) - rank(one) || byName(one.id, other.id));
    show(first, items.slice(0, FIRST).map(entry));
    show(others, items.slice(FIRST).map(entry));
    summary.textContent = `${number(items.length - FIRST)} more`;
    more.hidden = items.length <= FIRST;
    about.hidden = first.hidden = !items.length;
    node.hidden = !items.length && !adopted.hasChildNodes();
  }

  return { node, refresh };
}
