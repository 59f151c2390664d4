// Adding, changing and deleting an area's feeds.

import { path } from "../api.js";
import { card, el, muted } from "../dom.js";
import { TYPES } from "../feeds.js";
import { record } from "../field-groups.js";
import { choice, commaList, text } from "../fields.js";
import { confirmButton, form } from "../forms.js";
import { send } from "../requests.js";
import { unusedRoute } from "./names.js";

/** @import { Feed } from "../feeds.js" */
/** @import { Field } from "../fields.js" */
/** @import { Step } from "./steps.js" */

const SECRET = { type: "password", autocomplete: "new-password", hint: "Empty: the stored one stays." };
const zone = text("Bidding zone", { hint: "Such as NO1 or DE-LU." });
const url = text("Address", { hint: "Empty: the source's own." });

/** @type {Record<Feed["type"], Record<string, Field>>} */
const FIELDS = {
  nord_pool: { zone, currency: text("Currency", { placeholder: "EUR" }), url },
  entsoe: { zone, token: text("Token", SECRET), url },
  energy_charts: { zone, url },
  openadr: {
    url: text("Address", { hint: "The VTN's. Only the admin key may set it." }),
    client_id: text("Client id"),
    client_secret: text("Client secret", SECRET),
    token_url: text("Token address", { hint: "Empty: the VTN's own." }),
    program: text("Program", { hint: "Empty: every program." }),
    targets: commaList("Targets", { hint: "With commas between them. Empty: every event." }),
  },
};

/**
 * @param {string} feeds the route of the area's feeds
 * @param {Feed & { targets?: unknown[] }} feed
 * @param {(said: string) => Promise<void>} changed
 */
function feedCard(feeds, feed, changed) {
  const route = `${feeds}/${encodeURIComponent(feed.name)}`;
  const hasTypedTargets = feed.targets?.some((target) => typeof target !== "string"); // those cannot be typed in
  const fields = record({ ...FIELDS[feed.type], ...(hasTypedTargets && { targets: false }) });
  const remove = confirmButton("Delete", feed.name, "Every value that it brought goes with it.", async () => {
    await send("DELETE", route);
    await changed(`Deleted ${feed.name}.`);
  });
  const save = (/** @type {object} */ settings) => send("PUT", route, settings).then(() => "Saved.");
  return card(`${feed.name}: ${TYPES[feed.type]}`, form(fields(feed), "Save", save, remove));
}

/**
 * @param {string} feeds
 * @param {(said: string) => Promise<void>} changed
 */
function newFeedForm(feeds, changed) {
  const types = /** @type {Feed["type"][]} */ (Object.keys(FIELDS));
  const source = choice(
    "Source",
    types.map((type) => [type, TYPES[type]]),
    { onchange: draw },
  )(undefined);
  const place = el("div");

  function draw() {
    const type = /** @type {Feed["type"]} */ (source.read());
    const fields = record({ id: text("Feed's name"), ...FIELDS[type] });
    const first = { id: type === "openadr" ? "grid" : "spot" };
    place.replaceChildren(
      form(fields(first), "Add the feed", async ({ id, ...settings }) => {
        await send("PUT", await unusedRoute(feeds, id), { type, ...settings });
        await changed(`Added ${id}. The overview shows how its fetches go.`);
        draw();
      }),
    );
  }

  draw();
  return [el("div", { class: "fields" }, source.node), place];
}

/** @param {Step} step */
export async function feedsStep({ area, settings, onward }) {
  const feeds = path`/areas/${area}/feeds`;
  const [list, status] = [el("div", { class: "stack" }), el("p", { role: "status", tabindex: -1 })];

  /** @param {string} said */
  async function changed(said) {
    /** @type {{ items: Feed[] }} */
    const { items } = await send("GET", feeds);
    list.replaceChildren(...items.map((feed) => feedCard(feeds, feed, changed)));
    status.textContent = said;
    status.focus();
  }

  await changed("");
  const what = "A feed fetches wholesale prices, or a grid operator's prices and limits. A fixed tariff needs none.";
  const unused = !settings.retail && " Wholesale prices count in your bill only if the tariff follows them.";
  return [list, status, card("Add a feed", muted(what, unused), newFeedForm(feeds, changed)), onward];
}
