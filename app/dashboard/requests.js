// Requests whose refusals name their fields, and downloads.

import { key } from "./api.js";
import { el } from "./dom.js";

/** @typedef {{ field: string, message: string }} Fault */

export class Rejection extends Error {
  /**
   * @param {number} status 0 where no answer came
   * @param {string} message
   * @param {Fault[]} faults
   */
  constructor(status, message, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }
}

/**
 * A fault that the page finds by itself, in the form of the service's.
 * @param {string} field
 * @param {string} message
 */
export const faultAt = (field, message) => new Rejection(422, message, [{ field, message }]);

/** The address of the service, with a proxy's prefix and a final slash. */
export const SERVICE = new URL("..", import.meta.url).href;

const TIMEOUT_MS = 120000;

/**
 * @param {string} route
 * @param {string | null} secret
 * @param {{ method?: string, json?: object, accept?: string }} options
 */
export async function request(route, secret, { method = "GET", json, accept = "application/json" } = {}) {
  const headers = { Authorization: `Bearer ${secret}`, Accept: accept, "Content-Type": "application/json" };
  const options = { method, headers, body: json && JSON.stringify(json), signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(`${SERVICE}v1${route}`, { ...options, cache: "no-store" }).catch(() => {
    throw new Rejection(0, "The service is not answering. Try again in a moment.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  throw new Rejection(response.status, body?.detail ?? `The service answered ${response.status}.`, body?.errors);
}

/**
 * Sends with the key of whoever signed in.
 * @param {string} method
 * @param {string} route
 * @param {object} [json]
 */
export async function send(method, route, json) {
  const response = await request(route, key.get(), { method, json });
  return response.status === 204 ? null : response.json();
}

/**
 * Saves a route's answer as a CSV file.
 * @param {string} route
 * @param {string} name
 */
export async function downloadCsv(route, name) {
  const response = await request(route, key.get(), { accept: "text/csv" });
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
