// Each charger's OCPP link, and for one charger its profile, its frames and the address to type into it.

import { call, everyItem, path } from "./api.js";
import { backOfficeLines } from "./chargers/back-office.js";
import { commandCards } from "./chargers/commands.js";
import { habitsCard } from "./chargers/habits.js";
import { refusedCard } from "./chargers/refused.js";
import { OPERATORS_ONLY, busy, card, el, muted, problem, show, table } from "./dom.js";
import { number } from "./format.js";

/** @import { UpstreamState } from "./chargers/back-office.js" */
/** @import { Clock } from "./format.js" */
/** @typedef {{ area: string, clock: Clock, mayOperate: boolean }} Context */
/** @typedef {{ startPeriod: number, limit: number, numberPhases?: number }} Period */
/** @typedef {{ startSchedule?: string, chargingRateUnit: string, chargingSchedulePeriod: Period[] }} Schedule */
/**
 * @typedef {{ chargingProfilePurpose: string, stackLevel: number, chargingSchedule: Schedule | Schedule[] }} Profile
 * @typedef {{ connectorId: number, csChargingProfiles: Profile } | { evseId: number, chargingProfile: Profile }} Sent
 */
/**
 * @typedef {object} Link
 * @property {string} charger
 * @property {string} path
 * @property {keyof typeof STATUSES} status
 * @property {string | null} protocol
 * @property {string | null} last_seen_at
 * @property {string | null} vendor
 * @property {string | null} model
 * @property {string | null} firmware
 * @property {{ connector: number, status: string, error: string | null }[]} connectors
 * @property {string[]} problems
 * @property {string[]} habits
 * @property {UpstreamState | null} upstream
 * @property {number} safe_current_a
 * @property {{ accepted_at: string, request: Sent } | null} last_profile
 * @property {{ at: string, direction: "in" | "out", text: string }[]} frames
 */

const STATUSES = { connected: "Connected", disconnected: "Disconnected", never_connected: "Never connected" };
const ROWS = 50;

/** @param {Link} link */
const needsAttention = ({ status, problems, connectors, upstream }) =>
  status === "disconnected" ||
  problems.length > 0 ||
  Boolean(upstream?.error) ||
  connectors.some((each) => each.error || each.status === "Faulted");

/**
 * A link's status, model, connectors and problems, a line each.
 * @param {Link} link
 * @param {Clock} clock
 */
function summary(link, clock) {
  const isUp = link.status === "connected";
  const tone = needsAttention(link) ? "bad" : isUp ? "good" : "muted";
  const status = [
    STATUSES[link.status],
    link.protocol?.replace("ocpp", "OCPP "),
    !isUp && link.last_seen_at && `last heard ${clock.full(link.last_seen_at)}`,
  ];
  const model = [link.vendor, link.model, link.firmware && `(firmware ${link.firmware})`].filter(Boolean).join(" ");
  const connectors = link.connectors.map(({ connector, status, error }) =>
    el(
      "p",
      { class: error || status === "Faulted" ? "problem" : null },
      `${connector ? `Connector ${connector}` : "Charger"}${isUp ? ":" : " was"} ${status}${error ? `, ${error}` : ""}`,
    ),
  );
  return [
    el("p", { class: `key ${tone}` }, status.filter(Boolean).join(", ")),
    model && muted(model),
    ...connectors,
    ...link.problems.map((text) => el("p", { class: "problem" }, text)),
    ...backOfficeLines(link.upstream),
  ];
}

/**
 * The last accepted profile of either version, as a sentence and a table of its periods.
 * @param {Link["last_profile"]} accepted
 * @param {Clock} clock
 */
function profileTable(accepted, clock) {
  if (!accepted) return [muted("The charger has accepted no profile yet.")];
  const sent = accepted.request;
  const [connector, profile] =
    "evseId" in sent ? [sent.evseId, sent.chargingProfile] : [sent.connectorId, sent.csChargingProfiles];
  const [schedule] = [profile.chargingSchedule].flat();
  const { startSchedule, chargingRateUnit: unit, chargingSchedulePeriod: periods } = schedule;
  const rows = periods.map(({ startPeriod, limit, numberPhases }) => [
    startSchedule
      ? clock.day(Date.parse(startSchedule) + 1000 * startPeriod)
      : `${number(startPeriod / 60)} min after the start`,
    `${number(limit, unit === "A" ? 1 : 0)} ${unit}`,
    number(numberPhases),
  ]);
  const what = `${profile.chargingProfilePurpose} for ${connector ? `connector ${connector}` : "every connector"}`;
  const when = `at stack level ${profile.stackLevel}, accepted ${clock.full(accepted.accepted_at)}`;
  return [muted(`${what} ${when}. The last limit has no end.`), table(["From", "Limit", "Phases"], rows)];
}

/**
 * What to type into a charger. Without a key, it has a placeholder where that goes.
 * @param {Pick<Link, "charger" | "path">} link
 * @param {string} [key]
 */
function settings(link, key) {
  const root = new URL(".", location.href).href.replace(/^http/, "ws").slice(0, -1); // with a proxy's prefix
  const hex = [...new TextEncoder().encode(key)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const entries = [
    ["Address", root + link.path],
    ["User", link.charger],
    ["Password", key ?? "{key}"],
    ["Password as hex, for OCPP 1.6's AuthorizationKey", hex],
    ["Address for a charger with no password field", root + link.path.replace("/ocpp/", `/ocpp/${key ?? "{key}"}/`)],
  ];
  return entries
    .filter(([, value]) => value)
    .map(([name, value]) => el("label", {}, name, el("textarea", { readonly: true, "aria-label": name }, value)));
}

/**
 * A button for operators, and the place where its outcome or its refusal is said.
 * @param {string} label
 * @param {boolean} mayOperate
 * @param {() => Promise<string>} act
 */
function action(label, mayOperate, act) {
  const outcome = el("div", { role: "status" }, !mayOperate && muted(OPERATORS_ONLY));
  const run = async () => show(outcome, await act().then(muted, problem));
  const button = el("button", { disabled: !mayOperate, onclick: () => busy(button, "Sending…", run) }, label);
  return { button, outcome };
}

/**
 * The card that connects a charger. A new key lives only in its fields.
 * @param {Link} link
 * @param {Context} context
 */
export function connectCard(link, { area, mayOperate }) {
  const fields = el("div", { class: "stack" }, settings(link));
  const { button, outcome } = action("Make a key", mayOperate, async () => {
    /** @type {{ key: string }} */
    const made = await call("/keys", { method: "POST", json: { role: "charger", area, charger: link.charger } });
    show(fields, settings(link, made.key));
    return "Copy the key now: it is shown only once. Earlier keys work until they are revoked.";
  });
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  return card(
    "Type this into the charger",
    fields,
    muted("Many chargers add their own id to the address. Set that id to the user above."),
    isLocal && muted(`A charger cannot reach ${location.hostname}. Put this machine's name on the network there.`),
    el("div", { class: "bar" }, button),
    outcome,
  );
}

/**
 * The controls of a remote start, and a function that fits them to the link.
 * @param {string} charger
 * @param {boolean} mayOperate
 */
function remoteStart(charger, mayOperate) {
  const choice = /** @type {HTMLSelectElement} */ (el("select", { disabled: !mayOperate }));
  const tag = /** @type {HTMLInputElement} */ (
    el("input", { disabled: !mayOperate, maxlength: 20, placeholder: "Optional" })
  );
  const { button, outcome } = action("Start remotely", mayOperate, async () => {
    const json = { connector: Number(choice.value), driver: tag.value.trim() || undefined };
    await call(path`/chargers/${charger}/start`, { method: "POST", json });
    return "The start is on its way. A session appears once the charger starts.";
  });
  const fields = [el("label", { class: "inline" }, "Connector", choice), el("label", { class: "inline" }, "Tag", tag)];
  const node = el("div", { class: "stack" }, el("div", { class: "bar" }, fields, button), outcome);

  /** @param {Link} link */
  function fit({ status, connectors }) {
    const length = Math.max(1, ...connectors.map((each) => each.connector));
    show(
      choice,
      Array.from({ length }, (_, index) => el("option", {}, String(index + 1))),
    );
    node.hidden = status !== "connected";
  }

  return { node, fit };
}

/**
 * One charger's cards, and their refresh.
 * @param {Link} first
 * @param {Context} context
 * @param {() => void} close
 */
function details(first, context, close) {
  const { clock } = context;
  const [state, profile, frames] = ["link", "stack", "stack frames"].map((name) => el("div", { class: name }));
  const start = remoteStart(first.charger, context.mayOperate);
  const habits = habitsCard();
  const commands = context.mayOperate ? commandCards(first.charger, clock) : null;
  const back = el("button", { class: "plain", onclick: close }, "All chargers");
  const node = el(
    "div",
    { class: "stack" },
    el("div", {}, back),
    card(first.charger, state, start.node),
    habits.node,
    connectCard(first, context),
    commands?.nodes,
    card("Last accepted profile", profile),
    card("Recent frames", frames),
  );
  // This table outlives its rows, so that a new frame takes neither the focus nor the place scrolled to.
  const log = table(["When", "From", "Frame"], []);

  /** @param {Link} link */
  function draw(link) {
    const safe = `Safe current: ${number(link.safe_current_a, 1)} A`;
    const meaning = "which each connector falls back to if the service or the link dies";
    show(state, summary(link, clock), link.last_profile && muted(`${safe}, ${meaning}.`));
    start.fit(link);
    habits.draw(link.habits);
    commands?.fit(link);
    show(profile, ...profileTable(link.last_profile, clock));
    const rows = link.frames.toReversed().map(({ at, direction, text }) => {
      const cells = [clock.day(at), direction === "in" ? "Charger" : "Service", text];
      return el("tr", {}, ...cells.map((cell) => el("td", {}, cell)));
    });
    show(log.getElementsByTagName("tbody")[0], rows);
    show(frames, rows.length ? log : muted("No frame yet."));
  }

  async function refresh() {
    draw(await call(path`/chargers/${first.charger}/link`));
    await commands?.refresh();
  }

  draw(first);
  commands?.refresh().catch(() => {}); // the next refresh reports a failure
  return { charger: first.charger, node, back, refresh };
}

/**
 * The view, which gives its refresh.
 * @param {HTMLElement} root
 * @param {Context & { isAdmin: boolean }} context
 */
export function chargers(root, context) {
  /** @type {Link[]} */
  let links = [];
  /** @type {ReturnType<typeof details> | null} */
  let opened = null;
  let nextLoadMs = 0;
  const search = /** @type {HTMLInputElement} */ (
    el("input", { type: "search", placeholder: "Name, model, status", "aria-label": "Search", oninput: draw })
  );
  const [rows, count] = [el("div", { class: "links" }), el("p", { class: "muted", role: "status" })];
  const refused = context.isAdmin ? refusedCard(context, settings, reload) : null;
  const known = el("section", { class: "card" }, el("div", { class: "bar" }, search), rows, count);
  const list = el("div", { class: "stack" }, refused?.node, known);

  /** @param {Link} link */
  function row(link) {
    const onclick = () => open(link.charger);
    const name = el("button", { class: "plain", "data-id": link.charger, onclick }, link.charger);
    return el("div", { class: "link" }, name, summary(link, context.clock));
  }

  function draw() {
    const words = search.value.trim().toLowerCase();
    const found = links.filter(({ charger, vendor, model, status }) =>
      [charger, vendor, model, STATUSES[status]].join(" ").toLowerCase().includes(words),
    );
    show(rows, found.slice(0, ROWS).map(row));
    if (!links.length) count.textContent = "This area has no charger of its own. Add one under Set-up.";
    else if (!found.length) count.textContent = "No charger matches. Clear the search.";
    else if (found.length <= ROWS) count.textContent = "Choose a charger for its address, profile and frames.";
    else count.textContent = `The first ${ROWS} of ${number(found.length)}, faults first. Search for the others.`;
  }

  /** @param {string} charger */
  async function open(charger) {
    try {
      opened = details(await call(path`/chargers/${charger}/link`), context, close);
    } catch (error) {
      return show(count, problem(/** @type {Error} */ (error)));
    }
    show(root, opened.node);
    opened.back.focus();
  }

  function close() {
    show(root, list);
    [...rows.querySelectorAll("button")].find((each) => each.dataset.id === opened?.charger)?.focus();
    opened = null;
  }

  function reload() {
    nextLoadMs = 0;
    return refresh();
  }

  // A large area is read again less often: after 10 ms for each of its chargers at the soonest.
  async function refresh() {
    if (opened) return opened.refresh();
    await refused?.refresh();
    if (links.length > ROWS && performance.now() < nextLoadMs) return;
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    links = await everyItem(path`/areas/${context.area}/links`);
    links.sort((one, other) => +needsAttention(other) - +needsAttention(one) || byName(one.charger, other.charger));
    nextLoadMs = performance.now() + 10 * links.length;
    draw();
    if (!opened) show(root, list);
  }

  return refresh;
}
