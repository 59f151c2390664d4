// The area's limit, and those of its circuits.

import { card, muted } from "../dom.js";
import { record, rows } from "../field-groups.js";
import { amount, text } from "../fields.js";

/** @import { Step } from "./steps.js" */

const circuit = record({
  id: text("Circuit's name"),
  limit_a: amount("Its fuse, A"),
  limit_kw: amount("Its limit, kW"),
  parent: text("Beneath circuit", { hint: "Empty: beneath the main fuse." }),
});

const fields = record({
  limit_a: amount("Main fuse, A", { hint: "On each phase." }),
  limit_kw: amount("Limit, kW", { hint: "Beside the fuse, or in its place." }),
  voltage: amount("Voltage, V", { hint: "Phase to neutral." }),
  circuits: rows("circuit", circuit),
});

/** @param {Step} step */
export const fuseStep = ({ settingsForm }) => [
  card(
    "The fuse",
    muted("Charging and other load together stay under it. Add a circuit for chargers that share a smaller fuse."),
    settingsForm(fields),
  ),
];
