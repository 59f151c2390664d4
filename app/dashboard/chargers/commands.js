// An operator's commands to one charger. The controls are built once, so a refresh leaves what is typed and answered.

import { path } from "../api.js";
import { card, el, muted, problem, show } from "../dom.js";
import { Rejection, send } from "../requests.js";
import { recordCard } from "./command-record.js";
import { answerInWords, commandInWords, isSuccess } from "./command-words.js";
import { readingForm, settingForm } from "./configuration.js";

/** @import { Link } from "../chargers.js" */
/** @import { Clock } from "../format.js" */
/** @import { Command } from "./command-words.js" */
/** @typedef {(command: Command) => Promise<{ words: string, values?: Record<string, string> }>} Give */

const NOT_CONNECTED = "The charger is not connected, so it can take no commands.";

/**
 * Gives a command and waits for the answer. It throws unless the charger carries it out.
 * @param {string} charger
 * @param {Command} command
 */
async function giveCommand(charger, command) {
  /** @type {{ status: string, values?: Record<string, string> }} */
  const { status, values } = await send("POST", path`/chargers/${charger}/commands`, command).catch((error) => {
    const [fault] = error instanceof Rejection ? error.faults : [];
    throw fault?.field === "charger" ? new Error(`The charger ${fault.message}.`) : error;
  });
  const words = `${commandInWords(command)}: ${answerInWords(status)}`;
  if (!isSuccess(status)) throw new Error(words);
  return { words, values };
}

/**
 * Unlock, stop and reset, with one place for the answer. One of them is under way at a time.
 * @param {HTMLSelectElement} choice of the connector
 * @param {Give} give
 */
function buttons(choice, give) {
  const question = el("div", { class: "bar", hidden: true });
  const outcome = el("div", { role: "status" });
  let isWaiting = false;

  /** @param {Command} command */
  async function run(command) {
    if (isWaiting) return;
    question.hidden = true;
    setWaiting(true);
    show(outcome, muted(`${commandInWords(command)}: Waiting for the charger…`));
    show(outcome, await give(command).then(({ words }) => muted(words), problem));
    setWaiting(false);
  }

  /** @param {boolean} wanted */
  function setWaiting(wanted) {
    isWaiting = wanted;
    for (const button of [unlock, stop, reset]) button.ariaBusy = String(wanted);
  }

  /**
   * @param {HTMLElement} button that gets the focus back
   * @param {Command} command
   * @param {string} words
   */
  function ask(button, command, words) {
    if (isWaiting) return;
    const close = () => {
      question.hidden = true;
      button.focus();
    };
    const confirm = () => {
      close();
      run(command);
    };
    const cancel = el("button", { onclick: close }, "Cancel");
    const yes = el("button", { class: "danger", onclick: confirm }, `Yes, ${command.type}`);
    question.replaceChildren(el("span", { role: "alert" }, words), cancel, yes);
    question.hidden = false;
    cancel.focus();
  }

  function askToStop() {
    const connector = Number(choice.value);
    ask(stop, { type: "stop", connector }, `Stop charging on connector ${connector}? Its car is not started again.`);
  }

  function askToReset() {
    ask(reset, { type: "reset" }, "Reset the charger? It restarts, which may end the charging on every connector.");
  }

  const unlock = el("button", { onclick: () => run({ type: "unlock", connector: Number(choice.value) }) }, "Unlock");
  const stop = el("button", { class: "danger", onclick: askToStop }, "Stop charging");
  const reset = el("button", { class: "danger", onclick: askToReset }, "Reset the charger");
  const connector = el("label", { class: "inline" }, "Connector", choice);
  const bar = el("div", { class: "bar" }, connector, unlock, stop, el("span", { class: "spacer" }), reset);
  return el("div", { class: "stack" }, bar, question, outcome);
}

/**
 * The cards, a function that fits them to the link, and the refresh of their record.
 * @param {string} charger
 * @param {Clock} clock
 */
export function commandCards(charger, clock) {
  const record = recordCard(charger, clock);
  /** @type {Give} A record that cannot be read must not hide the answer. The page's next refresh reports that. */
  const give = (command) => giveCommand(charger, command).finally(() => record.refresh().catch(() => {}));
  const choice = /** @type {HTMLSelectElement} */ (el("select"));
  const reason = muted(NOT_CONNECTED);
  const groups = [
    el("fieldset", { class: "plain" }, buttons(choice, give)),
    el("fieldset", {}, el("legend", {}, "Read its configuration"), readingForm(give, clock)),
    el("fieldset", {}, el("legend", {}, "Set one key"), settingForm(give)),
  ];
  const controls = card("Commands", reason, groups);
  controls.classList.add("commands");

  /** @param {Link} link */
  function fit({ status, connectors }) {
    const isUp = status === "connected";
    reason.hidden = isUp;
    for (const group of groups) group.toggleAttribute("disabled", !isUp);
    // Options are only ever added, so that the choice never jumps to another car.
    const count = Math.max(1, ...connectors.map((each) => each.connector));
    while (choice.length < count) choice.append(el("option", {}, String(choice.length + 1)));
  }

  return { nodes: [controls, record.node], fit, refresh: record.refresh };
}
