// Building the page. Every string becomes a text node, so nothing that a user typed is ever read as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat().filter(Boolean);

export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replaces what a node holds, unless nothing changed. The focus stays on whatever has the same data-id.
export function show(node, ...children) {
  const fresh = present(children);
  if (fresh.length === node.childNodes.length && fresh.every((each, n) => node.childNodes[n].isEqualNode(each))) return;
  const focused = node.contains(document.activeElement) && document.activeElement.dataset.id;
  node.replaceChildren(...fresh);
  if (focused) node.querySelector(`[data-id="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
}

export const muted = (...text) => el("p", { class: "muted" }, ...text);

export const card = (title, ...children) => el("section", { class: "card" }, el("h2", {}, title), ...children);

export function table(headings, rows) {
  const row = (tag, cells) =>
    el(
      "tr",
      {},
      cells.map((cell) => el(tag, {}, String(cell))),
    );
  const body = el(
    "tbody",
    {},
    rows.map((cells) => row("td", cells)),
  );
  return el("div", { class: "table", tabindex: 0 }, el("table", {}, el("thead", {}, row("th", headings)), body));
}

export const problem = (error) => el("p", { class: "problem", role: "alert" }, error.message);

// Runs a button's work once at a time, and says meanwhile what is going on.
export async function busy(button, label, work) {
  if (button.ariaBusy === "true") return;
  const idle = button.textContent;
  [button.textContent, button.ariaBusy] = [label, "true"];
  try {
    await work();
  } finally {
    [button.textContent, button.ariaBusy] = [idle, "false"];
  }
}

export const OPERATORS_ONLY = "This needs an operator's key.";
