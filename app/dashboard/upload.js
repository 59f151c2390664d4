// Uploading a forecast, a limit or prices: first how the file is read, and only then is it stored.

import { call, path } from "./api.js";
import { chartBox, drawSteps, edgesOf } from "./charts.js";
import { OPERATORS_ONLY, busy, card, el, muted, problem, show, table } from "./dom.js";
import { number } from "./format.js";

const KINDS = {
  base_load_kw: "Base load",
  generation_kw: "Generation",
  limit_kw: "Limit",
  tariff: "Tariff",
  wholesale_price: "Wholesale price",
  export_price: "Export price",
};
const OPTIONS =
  "timezone force_timezone time_column end_column value_column unit date_order day_month decimal stamps where sheet " +
  "encoding step_minutes first_date days skip_bad_rows";
const SUGGESTED = {
  unit: ["W", "kW", "MW", "Wh", "kWh", "MWh", "ct/kWh"],
  stamps: ["start", "end"],
  date_order: ["dmy", "mdy", "ymd"],
};
const MOST_DRAWN = 5000;

export function upload(root, { area, clock, mayOperate }) {
  const kind = el(
    "select",
    {},
    Object.entries(KINDS).map(([value, name]) => el("option", { value }, name)),
  );
  const file = el("input", { type: "file", required: true });
  const options = OPTIONS.split(" ").map((name) => el("label", {}, name, el("input", { name })));
  const more = el("details", {}, el("summary", {}, "Say how to read it"), el("div", { class: "fields" }, options));
  const read = el("button", { class: "primary", disabled: !mayOperate }, "Read the file");
  const fields = el("div", { class: "fields" }, el("label", {}, "Series", kind), el("label", {}, "File", file));
  const outcome = el("div", { class: "stack" });
  const form = el("form", { class: "stack", oninput: () => show(outcome) }, fields, more, el("div", {}, read));
  let redraw;

  const given = () => [...new FormData(form)].filter(([, value]) => value);

  function send(flags) {
    const query = new URLSearchParams(Object.fromEntries([...given(), ...flags]));
    return call(path`/areas/${area}/series/${kind.value}` + `?${query}`, { method: "POST", file: file.files[0] });
  }

  function failed(error) {
    more.open ||= OPTIONS.split(" ").some((name) => error.message.includes(name));
    show(outcome, problem(error));
  }

  // A changed choice goes into the form, and the file is read again before it can be stored.
  function choice([name, value], columns, store) {
    const suggested = (name.endsWith("_column") ? columns : (SUGGESTED[name] ?? [])).map((each) => el("option", {}, each));
    const onchange = (event) => {
      form.elements[name].value = event.target.value;
      more.open = true;
      form.requestSubmit();
    };
    const input = el("input", { value, list: `${name}-choices`, onchange, oninput: () => (store.disabled = true) });
    return el("label", {}, name, input, el("datalist", { id: `${name}-choices` }, suggested));
  }

  function preview({ start, end, step_minutes, steps, gaps, notes, choices, columns, skipped, values }) {
    const store = el("button", { class: "primary" }, skipped.length ? "Store it without these rows" : "Store it");
    const stored = () =>
      show(outcome, el("p", { role: "status" }, `Stored ${number(steps)} steps. A new plan follows.`));
    store.addEventListener("click", () =>
      busy(store, "Storing…", () => send([["skip_bad_rows", true]]).then(stored, failed)),
    );
    const [chart, first] = [chartBox("The values as they were read", true), values.slice(0, MOST_DRAWN)];
    outcome.replaceChildren(
      card(
        "How it was read. Nothing is stored yet.",
        table(
          ["From", "To", "Step", "Steps", "Gaps"],
          [[clock.full(start), clock.full(end), `${step_minutes} min`, number(steps), gaps]],
        ),
        el(
          "div",
          { class: "fields", role: "group", "aria-label": "Choices" },
          Object.entries({ ...choices, ...Object.fromEntries(given()) }).map((each) => choice(each, columns, store)),
        ),
        notes.map((note) => muted(note)),
        first.length < steps && muted(`The chart shows the first ${number(first.length)} steps.`),
        chart,
        skipped.length > 0 &&
          table(
            ["Line", `Cannot be used (${skipped.length} in all)`],
            skipped.slice(0, 100).map((row) => [row.line, row.reason]),
          ),
        el("div", {}, store),
      ),
    );
    const lines = [{ name: KINDS[kind.value], values: first, tone: "good" }];
    const unit = kind.value.endsWith("_kw") ? "kW" : "per kWh";
    redraw = () =>
      chart.isConnected && drawSteps(chart, { edges: edgesOf(start, step_minutes, first.length), clock, lines, unit });
    return redraw();
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    busy(read, "Reading…", () =>
      send([["dry_run", true]])
        .then(preview)
        .catch(failed),
    );
  });
  const help = mayOperate
    ? "CSV, xlsx, JSON or ENTSO-E's XML, as it was exported. It replaces the span that it covers."
    : OPERATORS_ONLY;
  show(root, el("div", { class: "stack" }, card("Upload a forecast, a limit or prices", muted(help), form), outcome));
  return () => redraw?.();
}
