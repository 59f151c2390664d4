// Uploading, replacing and removing an area's network.

import { call, path } from "./api.js";
import { OPERATORS_ONLY, el, muted, show } from "./dom.js";
import { faultPlace } from "./fields.js";
import { number } from "./format.js";
import { confirmButton, form } from "./forms.js";
import { faultAt } from "./requests.js";

/** @typedef {{ buses: unknown[], notes: string[] }} Stored */

const FIRST =
  "Upload a file from pandapower's to_json, and charging is planned within its voltages and loadings. " +
  "Each of the area's chargers needs a bus that the file has.";
const AGAIN =
  "A new file replaces this network at once. The plans for its devices go with it, and so do settings that the new " +
  "file does not hold, such as converters or planning by phase.";

/**
 * The card, and the function that fits it to whether the area has a network.
 * @param {{ area: string, mayOperate: boolean }} context
 * @param {() => Promise<void>} changed
 */
export function networkFileCard({ area, mayOperate }, changed) {
  const route = path`/areas/${area}/network`;
  const title = el("h2");
  const purpose = muted();
  const removal = el("div");
  const outcome = el("div", { class: "stack", role: "status" });
  const input = /** @type {HTMLInputElement} */ (el("input", { type: "file", accept: ".json,application/json" }));
  const fault = faultPlace(input);
  const field = el("div", { class: "field" }, el("label", {}, "Pandapower JSON file", input), fault.node);
  const control = { node: field, read: () => input.files?.[0], blame: fault.blame };
  const controls = mayOperate ? form(control, "Upload the network", upload, removal) : muted(OPERATORS_ONLY);
  /** @type {boolean | null} */
  let hadNetwork = null;

  /** @param {File | undefined} file */
  async function upload(file) {
    show(outcome);
    if (!file) throw faultAt("file", "choose a file first");
    /** @type {Stored} */
    const { buses, notes } = await call(route, { method: "PUT", file });
    input.value = "";
    const stored = `Stored ${file.name}, with ${number(buses.length)} ${buses.length === 1 ? "bus" : "buses"}.`;
    show(outcome, el("p", {}, stored), notes.map((note) => muted(note)));
    await changed();
  }

  async function remove() {
    await call(route, { method: "DELETE" });
    show(outcome, el("p", {}, "The network was removed."));
    await changed();
  }

  /** @param {boolean} hasNetwork */
  function fit(hasNetwork) {
    if (hasNetwork === hadNetwork) return;
    hadNetwork = hasNetwork;
    title.textContent = hasNetwork ? "Replace or remove the network" : "No network";
    purpose.textContent = hasNetwork ? AGAIN : FIRST;
    const consequence = "Charging is then no longer held to its voltages and loadings.";
    show(removal, hasNetwork && confirmButton("Remove", "the network", consequence, remove));
  }

  return { node: el("section", { class: "card" }, title, purpose, controls, outcome), fit };
}
