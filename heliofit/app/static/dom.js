// Builds elements. Text always goes in as text, never as markup.

// The server sets a subscript between these two noncharacters.
const typeset = (text) => text.split(/\ufdd2(.*?)\ufdd3/).map((part, i) => (i % 2 ? el("sub", {}, part) : part));

export const plain = (text) => text.replace(/[\ufdd2\ufdd3]/g, "");

export function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (name.startsWith("aria-") || ["for", "role", "style"].includes(name)) node.setAttribute(name, value);
    else node[name] = value;
  }
  const shown = children.flat(Infinity).filter((child) => child || child === 0);
  node.append(...shown.flatMap((child) => (typeof child === "string" ? typeset(child) : child)));
  return node;
}

export const byId = (id) => document.getElementById(id);

export const div = (className, ...children) => el("div", { className }, children);

export const help = (text) => text && el("p", { className: "help" }, text);

export const hidden = (text) => el("span", { className: "unseen" }, text);

export const chip = (className, text) => el("span", { className: `chip ${className}` }, text);

export const button = (label, onclick, more = {}) => el("button", { type: "button", onclick, ...more }, label);

export const link = (label, href, more = {}) => el("a", { href, ...more }, label);

export const heading = (text) => el("h1", { id: "heading", tabIndex: -1 }, text);

export const card = (title, ...children) => el("section", { className: "card" }, title && el("h2", {}, title), children);

// A card with its heading and its help at the side.
export const panel = (title, about, ...children) => el("section", { className: "card panel" }, div("about", el("h2", {}, title), help(about)), div("body", children));

export const notice = (tone, title, ...children) => div(`notice ${tone}`, title && el("h2", {}, title), children);

export const empty = (title, text, ...actions) => div("card empty", el("h2", {}, title), help(text), div("row", actions));

export const fold = (summary, ...children) => el("details", {}, el("summary", {}, summary), children);

export const table = (className, headings, rows) =>
  el("table", { className }, el("thead", {}, el("tr", {}, headings.map((one) => el("th", { scope: "col" }, one)))), el("tbody", {}, rows));

export const cells = (...all) => el("tr", {}, all.map((cell) => el("td", {}, cell)));

export const labelled = (label, control, ...notes) => div("field", el("label", { for: control.id }, label), control, notes);

// `options` are pairs of a value and its label.
export function select(options, value, properties) {
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  return el("select", properties, all.map(([own, label]) => el("option", { value: own, selected: own === value }, plain(label))));
}

// Brings `parent` into line with new children, but keeps the nodes that are there: a click, a caret or the focus survives.
export function patch(parent, children) {
  const old = [...parent.childNodes];
  const kept = children.filter(Boolean).map((fresh) => {
    const at = old.findIndex((stale) => stale.nodeName === fresh.nodeName && stale.id === fresh.id && kindOf(stale) === kindOf(fresh));
    if (at < 0) return fresh;
    const [stale] = old.splice(at, 1);
    if (fresh.nodeType === Node.TEXT_NODE) stale.data = fresh.data;
    else update(stale, fresh);
    return stale;
  });
  old.forEach((node) => node.remove());
  kept.forEach((node, i) => parent.childNodes[i] !== node && parent.insertBefore(node, parent.childNodes[i] ?? null));
}

// So that a notice which appears does not take the node of the card below it.
const kindOf = (node) => (node.id ? "" : node.classList?.[0]);

function update(stale, fresh) {
  if (stale.isOwn) return; // a plot fills itself
  const { value, checked } = fresh;
  for (const { name } of [...stale.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") stale.removeAttribute(name);
  }
  for (const { name, value: wanted } of fresh.attributes) {
    if (stale.getAttribute(name) !== wanted && (name !== "open" || !stale.wasOpened)) stale.setAttribute(name, wanted);
  }
  stale.wasOpened = fresh.open; // a fold that the user has closed since stays closed
  for (const handler of ["onclick", "onchange", "oninput", "onkeydown", "onsubmit"]) stale[handler] = fresh[handler];
  patch(stale, [...fresh.childNodes]);
  if (stale.disabled || stale.readOnly) stale.isUnsaved = false; // it can no longer be saved
  if (stale.isUnsaved || !stale.matches("input:not([type=file]), select, textarea")) return;
  if (stale.value !== value) stale.value = value;
  stale.checked = checked;
}

document.addEventListener("input", (event) => (event.target.isUnsaved = true), true);
