// Reading a charger's configuration, and setting one key of it.

import { el, muted, show, table } from "../dom.js";
import { record } from "../field-groups.js";
import { text } from "../fields.js";
import { form } from "../forms.js";
import { faultAt } from "../requests.js";

/** @import { Clock } from "../format.js" */
/** @import { Give } from "./commands.js" */

const EMPTY = '""'; // has to be typed, so that a stray Enter wipes no value

/**
 * @param {Give} give
 * @param {Clock} clock
 */
export function readingForm(give, clock) {
  const found = el("div", { class: "stack configuration" });
  const fields = record({ key: text("Key to read", { hint: "Empty: all, or in OCPP 2.0.1 the usual ones." }) });
  const reading = form(fields({}), "Read", async ({ key }) => {
    show(found);
    const { values = {} } = await give({ type: "get_configuration", key });
    const rows = Object.entries(values).sort(([one], [other]) => one.localeCompare(other, "en"));
    if (!rows.length) return "The charger gave no values.";
    const hasSecrets = rows.some(([, value]) => value.includes("***"));
    show(found, table(["Key", "Value"], rows), hasSecrets && muted("Secrets are shown as ***."));
    return `As the charger gave it at ${clock.time(Date.now())}:`;
  });
  return el("div", { class: "stack" }, reading, found);
}

/** @param {Give} give */
export function settingForm(give) {
  const fields = record({
    key: text("Key to set", { hint: "In OCPP 2.0.1: Component.Variable." }),
    value: text("New value", { hint: `Type ${EMPTY} for an empty one.` }),
  });
  return form(fields({}), "Set", async ({ key, value }) => {
    if (key === undefined) throw faultAt("key", "is required");
    if (value === undefined) throw faultAt("value", "is required");
    const { words } = await give({ type: "set_configuration", key, value: value === EMPTY ? "" : value });
    return words;
  });
}
