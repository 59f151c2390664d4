// Commands and a charger's answers to them, in plain words.

/**
 * @typedef {object} Command
 * @property {"reset" | "unlock" | "stop" | "start" | "get_configuration" | "set_configuration"} type
 * @property {number | null} [connector]
 * @property {string | null} [key]
 * @property {string | null} [value]
 */

/** The statuses that say that a command was or will be carried out. */
const SUCCESSES = new Map(
  Object.entries({
    Accepted: "The charger accepted it.",
    Scheduled: "The charger will do it once it is free.",
    Unlocked: "The connector is unlocked.",
    RebootRequired: "The charger accepted it, but needs a reset before it takes effect.",
  }),
);
const FAILURES = new Map(
  Object.entries({
    Rejected: "The charger refused it.",
    NotSupported: "The charger does not support this.",
    NotImplemented: "The charger does not know this command.",
    UnlockFailed: "The charger tried, but could not unlock the connector.",
    OngoingAuthorizedTransaction: "The connector is in use. Stop its charging first.",
    UnknownConnector: "The charger has no such connector.",
    NoTransaction: "There is no transaction to stop on this connector.",
    UnknownKey: "The charger has no such key.",
    UnknownVariable: "The charger has no such key.",
    UnknownComponent: "The charger has no such component.",
    NoAnswer: "The charger did not answer, so it may or may not have done it.",
  }),
);

/** @param {string} status */
export const isSuccess = (status) => SUCCESSES.has(status);

/** @param {string | null} status */
export function answerInWords(status) {
  if (status === null) return "No answer yet.";
  return SUCCESSES.get(status) ?? FAILURES.get(status) ?? `The charger answered: ${status}`;
}

/** @param {Command} command */
export function commandInWords({ type, connector, key, value }) {
  switch (type) {
    case "reset":
      return "Reset";
    case "unlock":
      return `Unlock connector ${connector}`;
    case "stop":
      return `Stop charging on connector ${connector}`;
    case "start":
      return `Start on connector ${connector}`;
    case "get_configuration":
      return `Read ${key ?? "the configuration"}`;
    case "set_configuration":
      return `Set ${key} to ${value || '""'}`;
  }
}
