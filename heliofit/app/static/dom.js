// Builds elements. Text always goes in as text, never as markup.

export function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (name.startsWith("aria-") || name === "for") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const byId = (id) => document.getElementById(id);

export const section = (title, ...children) => el("section", {}, el("h2", {}, title), children);

export const button = (label, onclick, more = {}) => el("button", { type: "button", onclick, ...more }, label);

// `options` are pairs of a value and its label.
export function select(options, value, properties) {
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  return el("select", properties, all.map(([own, label]) => el("option", { value: own, selected: own === value }, label)));
}

// Resolves to the key of the button that was pressed, or to "" if the question was closed.
export function ask(question, answers) {
  const dialog = byId("question");
  dialog.returnValue = "";
  dialog.replaceChildren(
    el("p", {}, question),
    el("div", { className: "row" }, Object.entries(answers).map(([key, label]) => button(label, () => dialog.close(key)))),
  );
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

export function tell(message) {
  byId("message").textContent = message;
  byId("message").hidden = !message;
}

// Brings `parent` into line with new children, but keeps the nodes that are there: a click or a caret in one survives.
export function patch(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((fresh, i) => {
    const stale = old[i];
    if (!stale) parent.append(fresh);
    else if (stale === fresh) return;
    else if (stale.nodeName !== fresh.nodeName || stale.id !== fresh.id) stale.replaceWith(fresh);
    else if (fresh.nodeType === Node.TEXT_NODE) stale.data = fresh.data;
    else update(stale, fresh);
  });
  old.slice(children.length).forEach((node) => node.remove());
}

function update(stale, fresh) {
  const { value, checked } = fresh;
  for (const { name } of [...stale.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open" && !stale.isOwn) stale.removeAttribute(name);
  }
  for (const { name, value: wanted } of fresh.attributes) {
    if (stale.getAttribute(name) !== wanted && !stale.isOwn) stale.setAttribute(name, wanted);
  }
  for (const handler of ["onclick", "onchange", "oninput"]) stale[handler] = fresh[handler];
  if (stale.isOwn) return; // a plot fills itself
  patch(stale, [...fresh.childNodes]);
  if (stale.isUnsaved || !stale.matches("input:not([type=file]), select, textarea")) return;
  if (stale.value !== value) stale.value = value;
  stale.checked = checked;
}

document.addEventListener("input", (event) => (event.target.isUnsaved = true), true);
