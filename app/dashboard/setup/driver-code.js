// The QR code that leads from a charger to the driver's page, as a sign to print.

import { path } from "../api.js";
import { card, el, muted, show } from "../dom.js";
import { record } from "../field-groups.js";
import { text } from "../fields.js";
import { form } from "../forms.js";
import { SERVICE, send } from "../requests.js";

/**
 * @param {string} charger
 * @param {string} qr
 */
const sign = (charger, qr) =>
  el(
    "figure",
    { class: "sign" },
    el("strong", {}, charger),
    el("img", { src: qr, alt: `The driver's code for ${charger}` }),
    el("figcaption", {}, "Leaving early? Scan to see when your car is ready, or to charge now."),
  );

/**
 * Prints a sign without the page around it.
 * @param {HTMLElement} node
 */
async function printAlone(node) {
  const sheet = document.body.appendChild(el("div", { class: "sheet" }, node));
  addEventListener("afterprint", () => sheet.remove(), { once: true });
  await node.querySelector("img")?.decode();
  print();
}

/** @param {string} charger */
export function driverCodeCard(charger) {
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  const hint = isLocal ? `A phone cannot reach ${location.hostname}.` : undefined;
  const fields = record({ address: text("Where phones reach the service", { type: "url", hint }) });
  const made = el("div", { class: "stack" });

  /** @param {{ address?: string }} typed */
  async function make({ address }) {
    const json = { address: address?.replace(/\/*$/, "/") };
    /** @type {{ url: string, qr: string }} */
    const { url, qr } = await send("POST", path`/chargers/${charger}/driver-code`, json);
    const printing = el("button", { onclick: () => printAlone(sign(charger, qr)) }, "Print");
    const link = el("a", { href: url, target: "_blank", rel: "noreferrer" }, "Open the driver's page");
    show(made, sign(charger, qr), el("div", { class: "bar" }, printing, link));
    return "Print it now: it is shown only once. Earlier codes work until they are revoked, under Keys.";
  }

  return card(
    "The driver's code",
    muted("Whoever scans it can see and change the charging of the car that is on this charger, and nothing else."),
    form(fields({ address: SERVICE }), "Make a code", make),
    made,
  );
}
