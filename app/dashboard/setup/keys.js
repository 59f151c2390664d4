// Making and revoking an area's keys.

import { everyItem } from "../api.js";
import { card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { choice } from "../fields.js";
import { confirmButton, copyable, form } from "../forms.js";
import { send } from "../requests.js";

/** @import { Step } from "./steps.js" */
/**
 * @typedef {object} Key
 * @property {string} id
 * @property {keyof typeof ROLES} role
 * @property {string | null} area
 * @property {string | null} charger
 * @property {string} created_at
 * @property {string | null} revoked_at
 */

const ROLES = {
  admin: "admin key",
  operator: "operator's key",
  viewer: "viewer's key",
  charger: "charger's key",
  driver: "driver's code",
};

/** @param {Key} key */
function nameOf({ role, charger }) {
  if (charger) return `the ${ROLES[role]} of ${charger}`;
  return role === "charger" ? "the key for meters and all chargers" : `the ${ROLES[role]}`;
}

/** @param {Step} step */
export async function keysStep({ area, clock, onward }) {
  const [list, made] = [el("ul", { class: "entries", tabindex: -1 }), el("div", { class: "stack" })];
  /** @type {Key} */
  const own = await send("GET", "/key");

  /** @param {Key} key */
  function entry(key) {
    const consequence = key.id === own.id ? "You are signed in with it." : "It stops working at once.";
    const revoke = confirmButton("Revoke", nameOf(key), consequence, async () => {
      await send("DELETE", `/keys/${key.id}`);
      await load();
      list.focus();
    });
    const when = el("small", { class: "muted" }, `Made ${clock.full(key.created_at)}, id ${key.id.slice(0, 8)}`);
    return el("li", {}, el("div", {}, el("p", {}, nameOf(key).replace("t", "T")), when), revoke);
  }

  async function load() {
    /** @type {Key[]} */
    const keys = await everyItem("/keys");
    const live = keys.filter((key) => key.area === area && !key.revoked_at);
    live.sort((one, other) => other.created_at.localeCompare(one.created_at));
    list.replaceChildren(
      ...(live.length ? live.map(entry) : [el("li", { class: "muted" }, "This area has no key yet.")]),
    );
  }

  const fields = record({
    role: choice("For", [
      ["viewer", "A viewer, who only reads"],
      ["operator", "An operator"],
      ["charger", "Meters and all chargers"],
    ]),
  });
  const making = form(fields({}), "Make a key", async ({ role }) => {
    show(made, copyable("The new key", (await send("POST", "/keys", { role, area })).key));
    await load();
    return "Copy it now: it is shown only once.";
  });
  await load();
  return [
    card("A new key", muted("It reaches this area and those beneath it."), making, made),
    card("Keys in use", list),
    onward,
  ];
}
