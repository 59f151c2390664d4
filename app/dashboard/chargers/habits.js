// The ways in which a charger has been found to depart from the standard, in plain words.

import { card, el, muted, show } from "../dom.js";

const HABITS = new Map(
  Object.entries({
    rejects_tx_profile: "It rejects a profile for one transaction.",
    rejects_default_on_a_connector: "It rejects a default profile for one connector.",
    rejects_default_on_connector_0: "It rejects a default profile for all its connectors at once.",
    rejects_cap: "It rejects a cap on the whole charger.",
    cannot_clear_profiles: "It cannot clear its profiles, so new ones are made to outrank them.",
    ignores_tx_profile: "It accepts a profile for one transaction, but does not follow it.",
    ignores_defaults: "It accepts default profiles, but does not follow them.",
    ignores_cap: "It accepts a cap on the whole charger, but does not follow it.",
    charges_without_transaction: "It charges cars without starting a transaction.",
    ends_transaction_at_0_a: "It ends the transaction at 0 A, so a paused car has to be started again.",
    rounds_up_low_currents: "It rounds low currents up, so it is offered its own least current or nothing.",
    status_before_start: "It reports that a car is charging before it starts the transaction.",
    own_transaction_ids: "It uses transaction ids of its own, and not those that it is given.",
  }),
);

/** The card, and a function that draws a link's habits in it. It stays hidden while there are none. */
export function habitsCard() {
  const list = el("ul", { class: "entries" });
  const node = card("Habits", muted("How this charger has been found to depart from the standard."), list);

  /** @param {string[]} habits */
  function draw(habits) {
    node.hidden = !habits.length;
    show(
      list,
      habits.map((name) => el("li", {}, HABITS.get(name) ?? name)),
    );
  }

  return { node, draw };
}
