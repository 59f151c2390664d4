// Creating an area, changing what it assumes of cars, and deleting it.

import { path } from "../api.js";
import { card, muted } from "../dom.js";
import { record } from "../field-groups.js";
import { amount, choice, commaList, flag, text, time } from "../fields.js";
import { confirmButton, form } from "../forms.js";
import { send } from "../requests.js";
import { inPerCent } from "../service-level.js";
import { unusedRoute } from "./names.js";

/** @import { State, Step } from "./steps.js" */

const zoneField = text("Time zone", { suggestions: Intl.supportedValuesOf("timeZone"), hint: "Such as Europe/Oslo." });

/** @type {[number, string][]} */
const RISKS = [
  [0, "Never wait on a guess"],
  [0.01, "Careful: 1%"],
  [0.03, "Usual: 3%"],
  [0.07, "Thrifty: 7%"],
];

/** @param {number} stored */
function riskField(stored) {
  const choices = [...RISKS];
  if (!RISKS.some(([risk]) => risk === stored)) choices.push([stored, `Your own: ${inPerCent(stored)}`]);
  const hint = "The share of stays that may end over 2 kWh short because they waited. More risk lets cars wait longer.";
  return choice("Risk of leaving short", choices, { hint });
}

/** @param {State[]} others */
const parentField = (others) =>
  others.length > 0 &&
  choice(
    "Beneath",
    [[null, "No other area"], ...others.map(({ area }) => /** @type {[string, string]} */ ([area, area]))],
    {
      hint: "Only the admin key makes an area that is beneath none.",
    },
  );

/**
 * @param {string} title
 * @param {State[]} states
 * @param {(area: string) => void} created
 */
export function newAreaCard(title, states, created) {
  const fields = record({ id: text("Name"), timezone: zoneField, parent: parentField(states) });
  const first = { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone };
  return card(
    title,
    muted("An area is a site, such as a garage, with its own fuse and prices. Those come next, and then its chargers."),
    form(fields(first), "Create the area", async ({ id, ...settings }) => {
      await send("PUT", await unusedRoute("/areas", id), settings);
      created(id);
    }),
  );
}

/** @param {Step} step */
export function areaStep({ area, states, settings, settingsForm }) {
  const withoutTags = settings.tags?.length === 0 ? "Now no tag is accepted." : "Empty: any tag.";
  const fields = record({
    timezone: zoneField,
    parent: parentField(states.filter((state) => state.area !== area)),
    tags: commaList("Tags that may charge", { hint: `With commas between them. ${withoutTags}` }),
    defaults: record({
      departure_time: time("Cars leave at", { hint: "Where the driver says nothing." }),
      energy_kwh: amount("Cars need, kWh", { hint: "Where the driver says nothing." }),
    }),
    risk: riskField(settings.risk),
    learn: flag("Learn each driver's departure and need from earlier stays"),
  });
  const remove = confirmButton("Delete", area, "Its history and its keys go with it.", async () => {
    await send("DELETE", path`/areas/${area}`);
    location.hash = "";
  });
  return [
    card("The area", settingsForm(fields)),
    card("Delete the area", muted("Delete its chargers, and the areas beneath it, first."), remove),
  ];
}
