// The meter's margins, and the command that posts its readings.

import { path } from "../api.js";
import { card, el, muted, show } from "../dom.js";
import { optional, record } from "../field-groups.js";
import { amount, choice, text } from "../fields.js";
import { number } from "../format.js";
import { actionButton, copyable } from "../forms.js";
import { meterNotes } from "../meters.js";
import { SERVICE, send } from "../requests.js";

/** @import { Step } from "./steps.js" */
/** @import { Meter } from "../meters.js" */

/** @type {[string, string][]} */
const DEVICES = [
  ["shelly", "Shelly Pro 3EM, Gen3"],
  ["shelly-monophase", "The same, in monophase"],
  ["shelly-3em", "The first Shelly 3EM"],
  ["homewizard-v1", "HomeWizard P1"],
  ["homewizard-v2", "HomeWizard P1, HTTPS"],
  ["home-assistant", "Home Assistant"],
];
/** @type {Record<string, string>} */
const MORE = { "homewizard-v2": "--ca-file CA_FILE", "home-assistant": "--power POWER_SENSOR" };

const margins = record({
  meter: optional(
    "Set my own",
    "Keep free about as much as can switch on at once. By default, 1 A and 0.5 kW are kept free.",
    record({
      margin_a: amount("Margin, A", { placeholder: 1 }),
      margin_kw: amount("Margin, kW", { placeholder: 0.5 }),
      timeout_s: amount("Counts as lost after, s", { placeholder: 120 }),
    }),
  ),
});

/** @param {string} word */
const quoted = (word) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/**
 * @param {string} area
 * @param {string} key
 * @param {{ device: string, address?: string, circuit?: string }} meter
 */
function commandFor(area, key, { device, address = "METER_ADDRESS", circuit }) {
  const options = [`--area ${quoted(area)}`, circuit && `--circuit ${quoted(circuit)}`, MORE[device]];
  const words = ["valleyfill meter", device, quoted(address), ...options, "--service", quoted(SERVICE.slice(0, -1))];
  return `export VALLEYFILL_KEY=${key}\n${words.filter(Boolean).join(" ")}`;
}

/** @param {Step} step */
export async function meterStep({ area, clock, settings, settingsForm, onward }) {
  let key = "KEY";
  /** @type {[string, string][]} */
  const circuits = settings.circuits.map((/** @type {{ id: string }} */ { id }) => [id, id]);
  const meter = record({
    device: choice("Device", DEVICES),
    address: text("Its address", { hint: "With http:// or https://." }),
    circuit: circuits.length > 0 && choice("It measures", [[undefined, "The main fuse"], ...circuits]),
  })({});
  const command = el("div");
  const draw = () =>
    show(command, copyable("Run this on a machine that reaches the meter", commandFor(area, key, meter.read())));
  meter.node.addEventListener("input", draw);
  draw();

  async function makeKey() {
    ({ key } = await send("POST", "/keys", { role: "charger", area }));
    draw();
    return "Copy the command now: its key is shown only once.";
  }

  const notes = el("div", { class: "stack" });
  const status = card("Meters now", notes);

  async function readMeters() {
    /** @type {{ items: Meter[] }} */
    const { items } = await send("GET", path`/areas/${area}/meters`);
    /** @param {Meter} each */
    function paragraph(each) {
      const isAmiss = each.status === "lost" || each.suspect_chargers.length > 0;
      return el("p", { class: isAmiss && "problem" }, meterNotes(each, clock).join(" "));
    }
    status.hidden = !items.length;
    show(notes, items.map(paragraph));
    return items;
  }

  async function check() {
    const found = (await readMeters()).find(({ circuit }) => circuit === (meter.read().circuit ?? null));
    if (!found?.read_at) return "No reading has come yet.";
    const verdict = found.fault ? "not believed" : found.status;
    return `The meter is ${verdict}. It read ${number(found.power_kw, 1)} kW on ${clock.day(found.read_at)}.`;
  }

  await readMeters();
  return [
    status,
    card(
      "Connect a meter",
      muted(
        "Where other load shares the fuse, a meter lets charging give way to it. Without one, cars get the whole limit.",
      ),
      meter.node,
      command,
      muted("Where the device has a password or token, put it in VALLEYFILL_METER_SECRET."),
      actionButton("Make the meter's key", makeKey),
      actionButton("Check for a reading", check),
    ),
    card("Margins", settingsForm(margins, "Save")),
    onward,
  ];
}
