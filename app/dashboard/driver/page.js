// The driver's page: keeps the car on one charger in view. Its key is the address's fragment, which no server is sent.

import { el, show } from "../dom.js";
import { sentence } from "../fields.js";
import { Rejection, request } from "../requests.js";
import { notice, stayState } from "./state.js";
import { wishForms } from "./wishes.js";

/** @import { Stay } from "./state.js" */
/** @typedef {{ charger: string, timezone: string, connectors: number[], stay: Stay | null }} Car */

const REFRESH_MS = 10000;
const AFTER_A_WISH_MS = 2500; // by when a worker has usually improved on the first answer
const [title, warning, choices, state, wishes] = ["charger", "alert", "connectors", "state", "wishes"].map(
  (id) => /** @type {HTMLElement} */ (document.getElementById(id)),
);
const key = location.hash.slice(1);

/** @type {number | null} Once it is known it stays, so that the page never turns to a neighbour's car. */
let connector = null;
/** @type {ReturnType<typeof wishForms> | null} */
let forms = null;
let [timer, asked] = [0, 0];

/** @param {{ tone: string, lines: HTMLElement[] }} content */
function say({ tone, lines }) {
  state.className = `card ${tone}`;
  show(state, lines);
}

/** @param {number} number */
function connectorButton(number) {
  const onclick = () => {
    connector = number;
    refresh();
  };
  const attributes = { "aria-pressed": String(number === connector), "data-id": number, onclick };
  return el("button", attributes, `Connector ${number}`);
}

/** @param {Car} car */
function draw({ charger, timezone, connectors, stay: found }) {
  if (connectors.length === 1) connector ??= connectors[0];
  const stay = found?.connector === connector ? found : null;
  title.textContent = charger;
  show(choices, connectors.length > 1 || !stay ? connectors.map(connectorButton) : null);
  if (stay) say(stayState(stay, timezone));
  else if (!connectors.length)
    say(notice("No car is plugged in", "Plug in and start charging. This page then shows your car."));
  else if (connector === null) say(notice("Which is your car?", "Choose the connector that it is plugged into."));
  else say(notice(`No car is on connector ${connector}`, "Plug in there, or choose another connector."));
  if (forms?.id !== stay?.id) {
    forms = stay && wishForms(stay, timezone, (wish) => tell({ stay: stay.id, ...wish }));
    wishes.replaceChildren(...(forms?.nodes ?? []));
  }
  if (stay) forms?.fit(stay);
}

/** @param {object} json */
async function tell(json) {
  try {
    const car = await (await request("/car", key, { method: "POST", json })).json();
    asked++; // an answer that is still on its way is older than this one
    draw(car);
    if (!("every_week" in json)) state.scrollIntoView({ block: "nearest" });
  } finally {
    refreshIn(AFTER_A_WISH_MS);
  }
}

/** @param {string} [why] the service's own words */
function refuse(why) {
  const advice = "Scan the code on the charger again. If that fails too, ask whoever runs the site for a new one.";
  say(notice("This code does not work", why ? `${sentence(why)}.` : advice, "bad"));
  [choices.hidden, wishes.hidden, warning.hidden] = [true, true, true];
}

/** @param {number} ms */
function refreshIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => document.hidden || refresh(), ms);
}

async function refresh() {
  if (!/^[\w-]+$/.test(key)) return refuse();
  const turn = ++asked;
  try {
    const car = await (await request(connector === null ? "/car" : `/car?connector=${connector}`, key)).json();
    if (turn !== asked) return;
    warning.hidden = true;
    draw(car);
  } catch (error) {
    if (!(error instanceof Rejection)) console.error(error);
    else if (error.status === 403) return refuse(error.faults[0]?.message);
    else if ([401, 404].includes(error.status)) return refuse();
    [warning.textContent, warning.hidden] = [
      "The service is not answering, so this may be out of date. Trying again…",
      false,
    ];
  }
  refreshIn(REFRESH_MS);
}

addEventListener("hashchange", () => location.reload());
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
