// The name of a new area, feed or charger. A PUT to a name that is taken would replace what has it.

import { Rejection, faultAt, send } from "../requests.js";

/**
 * Gives the route of a new thing, or throws a fault of the field `id`.
 * @param {string} collection such as "/areas"
 * @param {string | undefined} name
 */
export async function unusedRoute(collection, name) {
  if (!name) throw faultAt("id", "is required");
  if (/\/|^\.\.?$/.test(name)) throw faultAt("id", "must hold no slash, and be more than dots");
  const route = `${collection}/${encodeURIComponent(name)}`;
  try {
    await send("GET", route);
  } catch (error) {
    if (error instanceof Rejection && error.status === 404) return route;
    if (!(error instanceof Rejection && error.status === 403)) throw error;
  }
  throw faultAt("id", "is taken; choose another name");
}
