// Adding, changing and deleting chargers, and connecting each.

import { everyItem, path } from "../api.js";
import { connectCard } from "../chargers.js";
import { backOfficeField, changedBackOffice } from "../chargers/back-office.js";
import { card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { amount, choice, flag, text } from "../fields.js";
import { number } from "../format.js";
import { confirmButton, form, refusalNote } from "../forms.js";
import { send } from "../requests.js";
import { driverCodeCard } from "./driver-code.js";
import { unusedRoute } from "./names.js";

/** @import { Step } from "./steps.js" */
/** @typedef {{ id: string } & Record<string, any>} Charger */

const SHOWN = 60;
/** @type {[string[] | null, string][]} */
const WIRINGS = [
  "L1 L2 L3",
  "L2 L3 L1",
  "L3 L1 L2",
  "L1 L3 L2",
  "L2 L1 L3",
  "L3 L2 L1",
  "L1",
  "L2",
  "L3",
  "L1-L2",
  "L2-L3",
  "L3-L1",
]
  .map((phases) => phases.split(" "))
  .map((phases) => [phases, phases.join(", ")]);

/**
 * @param {Step} step
 * @param {boolean} isNew
 */
function fieldsOf({ area, settings, states, isAdmin }, isNew) {
  /** @type {[string, string][]} */
  const circuits = settings.circuits.map((/** @type {{ id: string }} */ { id }) => [id, id]);
  return record({
    id: isNew && text("Charger's id", { hint: "The one that it connects with." }),
    max_power_kw: amount("Most power, kW", { hint: "Of each connector. 16 A on three phases is 11.04." }),
    wiring: choice("Wiring", [[null, "Not known"], ...WIRINGS], { hint: "The grid's phase on each terminal." }),
    control: choice("It can", [
      ["modulate", "Set its current"],
      ["on_off", "Switch on and off"],
      ["delay", "Delay its start"],
    ]),
    circuit: circuits.length > 0 && choice("Circuit", [[null, "The main fuse"], ...circuits]),
    bus: Boolean(states.find((state) => state.area === area)?.has_network) && amount("Bus in the network"),
    start_tag: !isNew && text("Start tag", { hint: "Starts each car that plugs in. Empty: drivers do." }),
    dc: flag("It is a DC charger"),
    upstream: isAdmin && !isNew && backOfficeField,
  });
}

/**
 * The service works out the phases and the least power anew where what they follow from has changed.
 * @param {Charger} before
 * @param {Charger} after
 */
function withoutDerived(before, after) {
  const isSame = ["wiring", "control", "dc"].every((name) => String(before[name]) === String(after[name]));
  const phases = String(before.wiring) === String(after.wiring) ? after.phases : undefined;
  return { ...after, id: undefined, phases, min_power_kw: isSame ? after.min_power_kw : undefined };
}

/** @param {Step} step */
export async function chargersStep(step) {
  const { area, clock, onward } = step;
  const node = el("div", { class: "stack", tabindex: -1 });

  /** @param {HTMLElement[]} cards */
  function turnTo(...cards) {
    node.replaceChildren(...cards);
    node.focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  /** @param {unknown} error */
  const failed = (error) => node.prepend(refusalNote(error));

  /** @param {string} id */
  async function open(id) {
    const route = path`/chargers/${id}`;
    const [charger, link] = await Promise.all([send("GET", route), send("GET", `${route}/link`)]);
    const remove = confirmButton("Delete", id, "Its keys and driver codes stop working.", async () => {
      await send("DELETE", route);
      await list();
    });
    const fields = fieldsOf(step, false)(charger);
    let backOffice = charger.upstream;

    /** @param {Charger} after */
    async function save(after) {
      const upstream = step.isAdmin ? changedBackOffice(backOffice, after.upstream) : undefined;
      const saved = await send("PUT", route, { ...withoutDerived(charger, after), upstream });
      if (upstream !== undefined) backOffice = saved.upstream;
      for (const input of fields.node.querySelectorAll("input")) if (input.type === "password") input.value = "";
      return "Saved.";
    }

    const href = `#${new URLSearchParams({ area, view: "Chargers" })}`;
    const turnedAway = el("a", { href }, "the connections that were turned away");
    turnTo(
      el(
        "div",
        {},
        el("button", { class: "plain", onclick: () => list().catch(failed) }, "All chargers, or add another"),
      ),
      el("h2", {}, id),
      connectCard(link, { area, clock, mayOperate: true }),
      ...(step.isAdmin ? [muted("If it does not come online, see ", turnedAway, ".")] : []),
      driverCodeCard(id),
      card("Settings", form(fields, "Save", save, remove)),
    );
  }

  /** @param {Charger[]} chargers */
  function listCard(chargers) {
    const search = /** @type {HTMLInputElement} */ (
      el("input", { type: "search", placeholder: "Search", "aria-label": "Search", oninput: draw })
    );
    const buttons = el("div", { class: "bar" });

    function draw() {
      const found = chargers.filter(({ id }) => id.toLowerCase().includes(search.value.trim().toLowerCase()));
      const named = found.slice(0, SHOWN).map(({ id }) => el("button", { onclick: () => open(id).catch(failed) }, id));
      show(buttons, named, found.length > SHOWN && muted(`and ${number(found.length - SHOWN)} more`));
    }

    draw();
    const how = muted("Choose one for its address, its driver's code and its settings.");
    return card("Chargers", how, chargers.length > SHOWN && el("div", {}, search), buttons);
  }

  async function list() {
    /** @type {Charger[]} */
    const chargers = await everyItem(path`/areas/${area}/chargers`);
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    chargers.sort((one, other) => byName(one.id, other.id));
    const adding = form(fieldsOf(step, true)({}), "Add the charger", async ({ id, ...settings }) => {
      await send("PUT", await unusedRoute("/chargers", id), { area, ...settings });
      await open(id);
    });
    turnTo(...(chargers.length ? [listCard(chargers)] : []), card("Add a charger", adding));
  }

  await list();
  const wanted = new URLSearchParams(location.hash.slice(1)).get("charger");
  if (wanted) await open(wanted).catch(failed);
  return [node, onward];
}
