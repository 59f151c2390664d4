// Signing in, choosing an area and a view, and keeping both fresh. A view is a function that gives its refresh.

import { Refusal, call, everyItem, key, path, work } from "./api.js";
import { attentionCard } from "./attention.js";
import { chargers } from "./chargers.js";
import { OPERATORS_ONLY, busy, el, muted, show } from "./dom.js";
import { feedsCard } from "./feeds.js";
import { clockOf } from "./format.js";
import { childrenCard } from "./grid/children.js";
import { curtailmentsView } from "./grid/curtailments.js";
import { flexibilityView } from "./grid/flexibility.js";
import { hostingView } from "./grid/hosting.js";
import { pastView } from "./history/period.js";
import { network } from "./network.js";
import { overview } from "./overview.js";
import { sessions } from "./sessions.js";
import { firstArea, setup } from "./setup/steps.js";
import { solvers } from "./solvers.js";
import { areaTree } from "./tree.js";
import { upload } from "./upload.js";

const VIEWS = {
  Overview: overview,
  Sessions: sessions,
  Chargers: chargers,
  History: pastView,
  Flexibility: flexibilityView,
  Curtailments: curtailmentsView,
  Hosting: hostingView,
  Network: network,
  Upload: upload,
  Solvers: solvers,
  "Set-up": setup,
};
const REFRESH_MS = 5000;
const byId = (id) => document.getElementById(id);
const showTree = areaTree(byId("tree"));
let role, mounted, timer;
let concerns = []; // of the chosen area and those beneath it
let latest = Promise.resolve();

const place = () => new URLSearchParams(location.hash.slice(1));
const link = (area, view) => `#${new URLSearchParams({ area, view })}`;

function warn(text) {
  [byId("alert").textContent, byId("alert").hidden] = [text ?? "", !text];
}

function showSignIn(wanted) {
  byId("sign-in").hidden = !wanted;
  byId("shell").hidden = byId("sign-out").hidden = wanted;
}

function signOut(why) {
  key.forget();
  role = mounted = null;
  for (const id of ["tree", "view"]) show(byId(id));
  showSignIn(true);
  warn(why);
  byId("sign-in").elements.key.focus();
}

function mount(state, view, isParent) {
  const [root, clock] = [el("div", {}, muted("Loading…")), clockOf(state.timezone)];
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
  const feeds = view === "Overview" ? feedsCard(state.area, clock) : null;
  const attention = feeds && attentionCard(state.area, clock);
  const children = feeds && isParent ? childrenCard(state.area) : null;
  const page = feeds ? el("div", { class: "stack" }, children?.node, attention.node, root, feeds.node) : root;
  byId("view").replaceChildren(page);
  byId("title").textContent = state.area;
  document.title = `${state.area} · Valleyfill`;
  const tab = (name) =>
    el("a", { href: link(state.area, name), "data-id": name, "aria-current": name === view && "page" }, name);
  show(byId("tabs"), Object.keys(VIEWS).map(tab));
  const rights = { mayOperate: role !== "viewer", isAdmin: role === "admin" };
  const context = { area: state.area, clock, timezone: state.timezone, isParent, refreshPage: refresh, ...rights };
  Object.assign(byId("plan-now"), { disabled: !context.mayOperate, title: context.mayOperate ? "" : OPERATORS_ONLY });
  return { ...context, view, feeds, attention, children, refresh: VIEWS[view](root, context) };
}

async function update() {
  role ??= (await call("/key")).role;
  if (role === "charger" || role === "driver")
    throw new Refusal(401, `That is a ${role}'s key. Use an operator's or a viewer's.`);
  const states = await everyItem("/states");
  showSignIn(false);
  const known = new Set(states.map((each) => each.area));
  const top = states.find((each) => !known.has(each.parent));
  const state = states.find((each) => each.area === place().get("area")) ?? top;
  const view = Object.hasOwn(VIEWS, place().get("view")) ? place().get("view") : "Overview";
  byId("plan-now").hidden = !state;
  if (!state) {
    if (mounted?.area === null) return;
    for (const id of ["tree", "tabs", "title", "clock"]) show(byId(id));
    mounted = { area: null };
    return byId("view").replaceChildren(firstArea());
  }
  const drawTree = () => showTree(states, state.area, (area) => link(area, view), concerns);
  drawTree();
  const isParent = states.some((each) => each.parent === state.area);
  const isSamePlace = mounted?.area === state.area && mounted.view === view;
  if (!isSamePlace || mounted.timezone !== state.timezone || mounted.isParent !== isParent)
    mounted = mount(state, view, isParent);
  byId("clock").textContent = `${mounted.clock.day(Date.now())}, ${state.timezone}`;
  const shown = mounted; // signing out may come between
  concerns = (await call(path`/areas/${state.area}/attention`)).items;
  if (mounted !== shown) return;
  drawTree();
  mounted.attention?.refresh(concerns);
  await Promise.all([mounted.refresh(state, states, concerns), mounted.feeds?.refresh(), mounted.children?.refresh()]);
}

function failed(error) {
  if (error.status === 401) signOut(error.message.replace("Authorization: the", "The"));
  else warn(error.message);
  if (!(error instanceof Refusal)) console.error(error);
}

// Updates run one after another, so that a slow answer never lands on a newer view.
function refresh() {
  latest = latest.then(async () => {
    clearTimeout(timer);
    if (!key.get()) return showSignIn(true);
    await update().then(() => warn(null), failed);
    timer = setTimeout(() => document.hidden || refresh(), REFRESH_MS);
  });
  return latest;
}

// A key in the address signs in, and is taken out of the address at once.
function arrive() {
  if (place().has("key")) {
    key.set(place().get("key"));
    role = mounted = null;
    history.replaceState(null, "", location.pathname);
  }
  refresh();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const secret = event.target.elements.key.value.trim();
  if (!/^[ -~]+$/.test(secret)) return warn("That is not a key. Paste it again.");
  key.set(secret);
  event.target.reset();
  refresh();
});
byId("sign-out").addEventListener("click", () => signOut());
byId("plan-now").addEventListener("click", ({ target }) =>
  busy(target, "Planning…", () => work(path`/areas/${mounted.area}/plans`).then(refresh, failed)),
);

const theme = document.documentElement.dataset;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
theme.theme = localStorage.getItem("theme") ?? "";
byId("theme").addEventListener("click", () => {
  const isDark = theme.theme ? theme.theme === "dark" : prefersDark.matches;
  localStorage.setItem("theme", (theme.theme = isDark ? "light" : "dark"));
  refresh();
});
prefersDark.addEventListener("change", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
addEventListener("hashchange", arrive);
arrive();
