// A step's forms as cards. Forms that are rows of one table share a card, with whatever adds to them.

import { confirm } from "./dialog.js";
import { button, div, el, help, hidden, plain } from "./dom.js";
import { control, errorOf, fieldGrid, fromRig, idOf } from "./fields.js";
import { change, isLocked, state } from "./session.js";
import { _, capital } from "./words.js";

const unfolded = new Set();

export const formsOf = (step) => state.view.forms.filter((form) => form.step === step);

const keyOf = (form) => (form.switch ?? form.clears ?? form.adds?.slice(0, -1) ?? form.fields[0]?.place ?? [form.title]).join(".");
const hasSettings = (form) => form.fields.some((field) => field.value.length);
const hasError = (form) => Boolean(form.error) || form.fields.some(errorOf);
const problems = (form) => [form.error && el("p", { className: "error" }, form.error), form.caution && el("p", { className: "caution" }, form.caution)];

function turn(form, place, value, input) {
  form.fields.forEach((field) => delete state.typed[idOf(field)]);
  return change("set", { place, kind: "switch", value }, input);
}

async function clear(form) {
  if (!hasSettings(form) || (await confirm(_("Remove {name}?", { name: form.title }), _("Its settings go with it."), _("Remove it")))) turn(form, form.clears, false);
}

function switchView(form) {
  const onchange = async ({ target }) => {
    const question = form.switch[0] === "predict" ? _("Its settings go with it, and so do those of the water heater.") : _("Its settings go with it.");
    if (target.checked || !hasSettings(form) || (await confirm(_("Switch off {name}?", { name: form.title }), question, _("Switch it off")))) {
      turn(form, form.switch, target.checked, target);
    } else Object.assign(target, { checked: true, isUnsaved: false });
  };
  return el("label", { className: "switch" }, el("input", { type: "checkbox", role: "switch", id: form.switch.join("."), checked: form.is_on, disabled: isLocked(), onchange }), el("span", {}, form.title));
}

export function formBody(form) {
  const more = form.fields.filter((field) => field.more);
  const given = more.filter((field) => field.value.length && field.kind !== "choices").length;
  const summary = given ? _("More settings ({count} given)", { count: given }) : _("More settings");
  const buttons = [
    form.adds && button(`+ ${form.add_label}`, () => turn(form, form.adds, true), { id: `add ${keyOf(form)}` }),
    form.clears && button(_("Remove"), () => clear(form), { className: "quiet", "aria-label": _("Remove {name}", { name: plain(form.title) }) }),
  ].filter(Boolean);
  const grid = fieldGrid(form.fields.filter((field) => !field.more));
  if (grid && form.is_narrow) grid.classList.add("narrow");
  return [
    problems(form),
    grid,
    more.length > 0 && (grid ? el("details", { open: more.some(errorOf) || null }, el("summary", {}, summary), fieldGrid(more)) : fieldGrid(more)),
    buttons.length > 0 && !isLocked() && div("row", buttons),
  ];
}

function rowViews(form, columns) {
  const key = keyOf(form);
  const more = form.fields.filter((field) => field.more);
  const isOpen = unfolded.has(key) || more.some(errorOf);
  const toggle = () => {
    if (!unfolded.delete(key)) unfolded.add(key);
    state.render();
  };
  const cell = ({ label }) => {
    const field = form.fields.find((one) => !one.more && one.label === label);
    return el("td", { className: field?.inherited ? "inherited" : "" }, field && control(field, `${form.title}: ${label} ${field.unit}`.trim()));
  };
  const named = (text) => ({ className: "icon", "aria-label": plain(text), title: plain(text) });
  const tools = [
    more.length > 0 && button("", toggle, { ...named(`${form.title}: ${_("More settings")}`), id: `more ${key}`, className: "icon chevron", "aria-expanded": isOpen }),
    form.clears && !isLocked() && button("×", () => clear(form), named(_("Remove {name}", { name: form.title }))),
  ];
  const errors = [form.error, ...form.fields.filter((field) => !field.more && errorOf(field)).map((field) => `${field.label}: ${errorOf(field)}`)].filter(Boolean);
  const below = (name, ...children) => el("tr", { className: name, id: `${name} ${key}` }, el("td", { colSpan: columns.length + 2 }, children));
  const marks = [form.caution && el("span", { className: "caution-mark", title: form.caution }, hidden(form.caution)), form.fields.some((field) => field.inherited) && fromRig()];
  return [
    el("tr", { id: `row ${key}` }, el("th", { scope: "row", title: plain(form.help) }, form.title, marks), columns.map(cell), el("td", { className: "tools" }, tools)),
    errors.length > 0 && below("remarks", errors.map((text) => el("p", { className: "error" }, text))),
    isOpen && below("unfolded", help(form.help), fieldGrid(more)),
  ];
}

const isYesOrNo = (field) => field.choices.join() === "true,false";

function tableView(rows) {
  const columns = [...new Map(rows.flatMap((form) => form.fields.filter((field) => !field.more).map((field) => [field.label, field]))).values()];
  const cautions = [...new Set(rows.map((form) => form.caution))].filter(Boolean).map((text) => [text, rows.filter((form) => form.caution === text)]);
  const widest = columns.find((field) => field.kind === "text");
  const helps = columns.filter((field) => field.help);
  const isNumbered = rows.every((form) => /^(\S+ )?\d+$/.test(form.title));
  const head = el("tr", {}, el("td", { className: isNumbered ? "number" : "name" }), columns.map((field) => el("th", { scope: "col", className: isYesOrNo(field) ? "yes-or-no" : field === widest ? "widest" : field.kind, title: field.help }, field.label)), el("td", { className: "tools" }));
  return [
    el("table", { className: `rows ${columns.length < 5 ? "few" : ""}` }, el("thead", {}, head), el("tbody", {}, rows.map((form) => rowViews(form, columns)))),
    cautions.map(([text, forms]) => el("p", { className: "caution" }, el("span", { className: "caution-mark" }), ` ${capital(forms.map((form) => form.subject || form.title).join(", "))}. ${text}`)),
    helps.length > 0 && el("details", {}, el("summary", {}, _("What the columns mean")), el("dl", { className: "facts" }, helps.map((field) => [el("dt", {}, field.label), el("dd", {}, field.help)]))),
  ];
}

function cardView({ rows, forms }) {
  const [first] = rows.length ? rows : forms;
  const title = first.row || first.title;
  const id = `form ${first.row || keyOf(first)}`;
  const following = (form) => div("following", help(form.help), formBody(form));
  const body = rows.length ? [tableView(rows), forms.map(following)] : [first.is_on && formBody(first), forms.slice(1).map(following)];
  const about = !rows.length && help(first.help);
  if ([...rows, ...forms].every((form) => form.more) && !first.switch) {
    const summary = el("summary", {}, el("h2", {}, title || first.add_label), about);
    return el("details", { id, className: "card folded", open: [...rows, ...forms].some(hasError) || null }, summary, div("body", body));
  }
  if (rows.length) return el("section", { id, className: "card" }, el("h2", {}, title), body);
  const className = `card panel ${first.is_on && body.flat(Infinity).some(Boolean) ? "" : "off"}`;
  return el("section", { id, className }, div("about", title && el("h2", {}, first.switch ? switchView(first) : title), about), div("body", body));
}

export function formCards(step) {
  const cards = [];
  for (const form of formsOf(step)) {
    const last = cards.at(-1);
    if (form.row) {
      const own = cards.find(({ rows }) => rows[0]?.row === form.row);
      if (own) own.rows.push(form);
      else cards.push({ rows: [form], forms: [] });
    } else if (last && (!form.title || form.title === last.rows[0]?.row)) last.forms.push(form);
    else cards.push({ rows: [], forms: [form] });
  }
  return step === "analyses" ? byAnalysis(cards) : cards.map(cardView);
}

// The cards of one analysis hang together.
function byAnalysis(cards) {
  const groups = [];
  for (const card of cards) {
    const name = keyOf(card.rows[0] ?? card.forms[0]).split(".")[0].replace(/^\W/, "");
    if (groups.at(-1)?.name === name) groups.at(-1).views.push(cardView(card));
    else groups.push({ name, views: [cardView(card)] });
  }
  return groups.map(({ name, views }, i) => el("div", { className: "group", id: `analysis ${name} ${groups.slice(0, i).filter((one) => one.name === name).length}` }, views));
}
