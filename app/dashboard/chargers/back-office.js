// A charger's back office, which the API calls its `upstream`: its state, and the admin's fields for it.

import { el } from "../dom.js";
import { optional, record } from "../field-groups.js";
import { text } from "../fields.js";
import { number } from "../format.js";

/** @typedef {{ status: "connected" | "disconnected", waiting: number, error: string | null }} UpstreamState */
/** @typedef {{ url: string, user?: string | null, password?: string }} Upstream */

/** @param {UpstreamState | null} state */
export function backOfficeLines(state) {
  if (!state) return [];
  const isUp = state.status === "connected";
  const waiting = `${number(state.waiting)} ${state.waiting === 1 ? "message" : "messages"} waiting`;
  const words = `Back office ${isUp ? "connected" : "not connected"}, ${state.waiting ? waiting : "nothing waiting"}`;
  const line = el("p", { class: `key ${isUp && !state.error ? "good" : "warn"}` }, words);
  return state.error ? [line, el("p", { class: "problem" }, `Back office: ${state.error}`)] : [line];
}

export const backOfficeField = optional(
  "It has a back office",
  "That goes on authorising and billing its cars, while Valleyfill steers them.",
  record({
    url: text("Back office's address", {
      type: "url",
      placeholder: "wss://host/path/id",
      hint: "The whole address that the charger dialled, with its id at the end.",
    }),
    user: text("Back office's user", { hint: "Empty: the last part of the address." }),
    password: text("Back office's password", {
      type: "password",
      autocomplete: "new-password",
      hint: "Empty: the stored one stays, unless the host changes.",
    }),
  }),
);

/**
 * The `upstream` of a PUT. Where the form has not changed it, it is left out, which keeps the stored one.
 * @param {Upstream | null} stored
 * @param {Upstream | null} typed
 */
export function changedBackOffice(stored, typed) {
  if (!stored && !typed) return undefined;
  if (!stored || !typed || typed.password) return typed;
  const isSame = stored.url === typed.url && (stored.user ?? null) === (typed.user ?? null);
  return isSame ? undefined : typed;
}
