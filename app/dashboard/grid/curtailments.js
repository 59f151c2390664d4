// The curtailments view: the form for one, above the list of all.

import { el, show } from "../dom.js";
import { refusalNote } from "../forms.js";
import { curtailmentForm } from "./curtailment-form.js";
import { curtailmentList } from "./curtailment-list.js";
import { usualSpan } from "./span.js";

/** @import { Context, State } from "./context.js" */
/** @import { Curtailment } from "./curtailment.js" */
/** @import { Draft } from "./curtailment-form.js" */

const ASK_EVERY_MS = 30000; // as the service works out the recent records each time

/**
 * The span and limit that a link from the flexibility brought; or else from now, for the usual time.
 * @returns {Draft}
 */
function firstDraft() {
  const place = new URLSearchParams(location.hash.slice(1));
  const [start, end] = [place.get("start"), place.get("end")].map((stamp) =>
    stamp && Date.parse(stamp) > Date.now() ? stamp : undefined,
  );
  const limitKw = parseFloat(place.get("limit_kw") ?? "");
  return { start, end: end ?? usualSpan().end, limit_kw: Number.isFinite(limitKw) ? limitKw : undefined };
}

/**
 * The view, which gives its refresh.
 * @param {HTMLElement} root
 * @param {Context} context
 */
export function curtailmentsView(root, context) {
  const outcome = el("div", { class: "stack", role: "status", tabindex: -1 });
  const list = curtailmentList(context, { change, withdrawn });
  let form = curtailmentForm(context, { draft: firstDraft(), isChange: false, done });
  /** @type {string | null} the name of the one that the form changes */
  let changing = null;
  let seen = "";
  const page = el("div", { class: "stack" }, form.node, outcome, list.node);

  /**
   * @param {Draft} draft
   * @param {boolean} isChange
   */
  function open(draft, isChange) {
    const fresh = curtailmentForm(context, { draft, isChange, done });
    form.node.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
    form.node.replaceWith(fresh.node);
    form = fresh;
    changing = isChange ? (draft.name ?? null) : null;
  }

  /** @param {string} said */
  async function say(said) {
    show(outcome, said && el("p", { class: "card" }, said));
    outcome.focus();
    await list.refresh().catch((error) => outcome.append(refusalNote(error)));
  }

  /** @param {string} said */
  function done(said) {
    open({ end: usualSpan().end }, false);
    return say(said);
  }

  /** @param {Curtailment} curtailment */
  function change({ name, start, end, limit_kw, applies_to }) {
    open({ name, start, end: end ?? undefined, is_open: end === null, limit_kw, applies_to }, true);
    show(outcome);
    /** @type {HTMLElement} */ (form.node.querySelector("[name=limit_kw]")).focus();
  }

  /** @param {string} name */
  function withdrawn(name) {
    const said = `Withdrew ${name}.`;
    return name === changing ? done(said) : say(said);
  }

  /** @param {State} state */
  return async function refresh(state) {
    const news = JSON.stringify([state.plan?.made_at, Math.floor(Date.now() / ASK_EVERY_MS)]);
    if (news !== seen) await list.refresh();
    seen = news;
    if (!page.isConnected) show(root, page);
    await form.draw(); // a chart takes the theme's colours when it is drawn
  };
}
