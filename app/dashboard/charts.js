// Charts of values that each hold for one step, of time or of a count.

import { el } from "./dom.js";

// plotly needs plain colours, so the theme's are resolved through an element.
export function colour(name, alpha = 1) {
  const probe = document.body.appendChild(el("i", { style: `color: var(--${name})` }));
  const [red, green, blue] = getComputedStyle(probe).color.match(/[\d.]+/g);
  probe.remove();
  return `rgba(${red}, ${green}, ${blue}, ${alpha})`;
}

export const PALETTE = ["good", "blue", "price", "warn", "bad", "base"];

// plotly reads a few tags in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const chartBox = (label, low) =>
  el("div", { class: low ? "chart low" : "chart", role: "img", "aria-label": label });

export const edgesOf = (start, stepMinutes, steps) =>
  Array.from({ length: steps + 1 }, (_, step) => Date.parse(start) + step * stepMinutes * 60000);

function ticksOf(edges, clock, room) {
  const hours = (edges.at(-1) - edges[0]) / 3.6e6;
  const every = [1, 2, 3, 4, 6, 12].find((each) => hours / each <= room);
  const round = every && edges.filter((ms) => clock.time(ms).endsWith(":00") && parseInt(clock.time(ms)) % every === 0);
  if (round?.length > 1) return [round, round.map(clock.time)];
  const spaced = edges.filter((_, step) => step % Math.ceil((2 * edges.length) / room) === 0);
  return [spaced, spaced.map((ms) => clock.full(ms).replace(/, (\d\d:\d\d).*/, "<br>$1"))];
}

const frame = () => ({
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  font: { color: colour("muted"), family: "system-ui, sans-serif" },
  margin: { t: 20, r: 10, b: 30, l: 10 },
  uirevision: "kept",
  hovermode: "x unified",
  hoverlabel: { bgcolor: colour("card"), font: { color: colour("text") } },
  showlegend: true,
  legend: { orientation: "h", y: 0, yref: "container", yanchor: "bottom", traceorder: "normal" },
});

const plainAxis = () => ({
  gridcolor: colour("line"),
  zeroline: false,
  fixedrange: true,
  automargin: true,
  rangemode: "tozero",
});

const OPTIONS = { displayModeBar: false, responsive: true };

// A line is {name, values, tone} and may add fill, dash, stack, right or edges of its own. The axis is real time,
// labelled by the area's clock, so that the hour that a clock change repeats is drawn twice.
export function drawSteps(box, { edges, clock, lines, unit, rightUnit, shaded = [], now }) {
  const label = edges.length > 700 ? clock.full : clock.day;
  const labels = edges.map(label);
  const traces = lines.map(({ name, values, tone, fill, dash, stack, right, edges: own }) => ({
    name: plain(name),
    x: own ?? edges,
    y: [...values, values.at(-1)],
    customdata: own?.map(label) ?? labels,
    mode: "lines",
    line: { shape: "hv", color: colour(tone), width: fill || stack || right ? 1.2 : 2, dash },
    fillcolor: colour(tone, 0.4),
    fill: stack ? undefined : (fill ?? "none"),
    stackgroup: stack ? "total" : undefined,
    yaxis: right ? "y2" : "y",
    hovertemplate: "%{y:,.4~r}",
  }));
  const band = ([x0, x1], more) => ({ x0, x1, y0: 0, y1: 1, yref: "paper", ...more });
  const note = (x, text) => ({ x, text, y: 1, yref: "paper", yanchor: "bottom", xanchor: "left", showarrow: false });
  const marked = now >= edges[0] && now <= edges.at(-1);
  const [tickvals, ticktext] = ticksOf(edges, clock, Math.max(box.clientWidth / 80, 4));
  const axis = plainAxis();
  const layout = {
    ...frame(),
    xaxis: {
      ...axis,
      range: [edges[0], edges.at(-1)],
      tickvals,
      ticktext,
      unifiedhovertitle: { text: "%{customdata}" },
    },
    yaxis: { ...axis, title: { text: unit }, tickformat: ",~r" },
    yaxis2: { ...axis, title: { text: rightUnit }, overlaying: "y", side: "right", showgrid: false, tickmode: "auto" },
    shapes: [
      ...shaded.map((span) => band(span, { type: "rect", fillcolor: colour("warn", 0.09), line: { width: 0 } })),
      ...(marked ? [band([now, now], { type: "line", line: { color: colour("text"), width: 1.5 } })] : []),
    ],
    annotations: [
      ...(marked ? [note(now, "now")] : []),
      ...shaded.slice(0, 1).map(([, end]) => ({ ...note(end, "estimated"), xanchor: "right" })),
    ],
  };
  return Plotly.react(box, traces, layout, OPTIONS);
}

// A line is {name, counts, shares, tone} and may add dash. Each share holds from the count before up to its own.
export function drawShares(box, { lines, counted, unit }) {
  const traces = lines.map(({ name, counts, shares, tone, dash }) => ({
    name: plain(name),
    x: counts,
    y: shares,
    mode: "lines",
    line: { shape: "vh", color: colour(tone), width: 2, dash },
    hovertemplate: "%{x:,}: %{y:.0%}",
  }));
  const layout = {
    ...frame(),
    hovermode: "closest",
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { ...plainAxis(), title: { text: counted } },
    yaxis: { ...plainAxis(), title: { text: unit }, tickformat: ".0%", range: [-0.02, 1.05] },
  };
  return Plotly.react(box, traces, layout, OPTIONS);
}
