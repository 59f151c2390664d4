// Starting a study of hosting capacity, and following its job. The job is remembered, so the page may be left.

import { path } from "../api.js";
import { OPERATORS_ONLY, card, el, muted, problem, show } from "../dom.js";
import { record } from "../field-groups.js";
import { amount } from "../fields.js";
import { percent } from "../format.js";
import { form, refusalNote } from "../forms.js";
import { Rejection, faultAt, send } from "../requests.js";
import { MOST_CARS, hostingAnswer } from "./hosting-answer.js";

/** @import { Context } from "./context.js" */
/** @import { Hosting } from "./hosting-answer.js" */
/** @typedef {{ seed?: number, draws?: number, delivered_share?: number }} Options */
/**
 * @typedef {object} Job
 * @property {"queued" | "running" | "succeeded" | "failed"} status
 * @property {number | null} progress
 * @property {string | null} error
 * @property {Hosting} result
 */

const USUAL = { draws: 20, delivered_share: 0.98, seed: 0 };
const WAIT_S = 1; // between two looks at the progress
const NO_LIMIT = "This area has no limit and no network, so any number of cars fits. Give it one in Set-up or Network.";
const FIELDS = record({
  draws: amount("Draws", { hint: "How often the cars and their places are drawn, up to 200." }),
  delivered_share: amount("Energy delivered, %", { hint: "What managed charging must still deliver." }, 100),
  seed: amount("Seed", { hint: "The same seed gives the same draws." }),
});

/** @param {Job} job */
function progressCard({ status, progress }) {
  const isQueued = status === "queued";
  const bar = el("progress", { value: !isQueued && (progress ?? 0), "aria-label": "Progress of the study" });
  return card(
    isQueued ? "Waiting for a worker" : "Working it out",
    el("div", { class: "bar" }, bar, !isQueued && percent(progress ?? 0)),
    muted("You can leave this page. The answer will be here when you come back in this tab."),
  );
}

/**
 * The view, which gives its refresh.
 * @param {HTMLElement} root
 * @param {Context} context
 */
export function hostingView(root, context) {
  const { area, mayOperate } = context;
  const memory = `hosting/${area}`;
  /** @type {{ id: string, options: Options } | null} */
  let study = JSON.parse(sessionStorage.getItem(memory) ?? "null");
  let isUnderWay = study !== null;
  let isFollowing = false;
  /** @type {ReturnType<typeof hostingAnswer> | null} */
  let answer = null;

  const outcome = el("div", { class: "stack" });
  const question = form(FIELDS(study?.options ?? USUAL), "Start the study", start);
  const startButton = /** @type {HTMLButtonElement} */ (question.querySelector("button"));
  const purpose = muted("How many more cars does this area take, if each charges at once, and if they are managed?");
  const asking = card("Hosting capacity", purpose, question, !mayOperate && muted(OPERATORS_ONLY));
  const page = el("div", { class: "stack" }, asking, outcome);

  /** @param {boolean} isSo */
  function setUnderWay(isSo) {
    isUnderWay = isSo;
    startButton.disabled = isSo || !mayOperate;
  }

  /** @param {Options} options */
  async function start(options) {
    const share = options.delivered_share ?? USUAL.delivered_share;
    if (!(share >= 0.5 && share <= 1)) throw faultAt("delivered_share", "must be a number from 50 to 100");
    const job = await send("POST", path`/areas/${area}/hosting`, { ...options, max_cars: MOST_CARS }).catch((error) => {
      const hasNoLimit = error.status === 422 && error.faults[0]?.field === "area";
      throw hasNoLimit ? new Error(NO_LIMIT) : error;
    });
    study = { id: job.id, options };
    sessionStorage.setItem(memory, JSON.stringify(study));
    setUnderWay(true);
    drawJob(job);
    follow(job.id);
  }

  /** @param {Job} job */
  function drawJob(job) {
    outcome.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
    answer = job.status === "succeeded" ? hostingAnswer(job.result, context) : null;
    setUnderWay(job.status === "queued" || job.status === "running");
    if (answer) show(outcome, answer.node);
    else if (isUnderWay) show(outcome, progressCard(job));
    else show(outcome, problem(new Error(`The study failed: ${job.error}`)));
    return answer?.draw();
  }

  /**
   * Goes on until the job ends or the view is left. After a fault, the next refresh takes it up again.
   * @param {string} id
   */
  async function follow(id) {
    isFollowing = true;
    try {
      for (let waitS = 0; isUnderWay && page.isConnected; waitS = WAIT_S) {
        const job = await send("GET", `${path`/jobs/${id}`}?wait=${waitS}`);
        if (page.isConnected) await drawJob(job);
      }
    } catch (error) {
      const isGone = error instanceof Rejection && [403, 404].includes(error.status);
      show(outcome, isGone ? muted("The last study is no longer at hand.") : refusalNote(error));
      if (isGone) {
        sessionStorage.removeItem(memory);
        setUnderWay(false);
      }
    }
    isFollowing = false;
  }

  setUnderWay(isUnderWay);
  return async function refresh() {
    if (!page.isConnected) show(root, page);
    if (study && isUnderWay && !isFollowing) follow(study.id);
    await answer?.draw(); // a chart takes the theme's colours when it is drawn
  };
}
