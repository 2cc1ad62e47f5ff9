// Forms, as the server describes them from the study's schema.

import { ask, button, el, select } from "./dom.js";
import { change, state } from "./session.js";

function input(field, id, invalid) {
  const save = (event) => change("set", { place: field.place, kind: field.kind, value: event.target.value }, event.target);
  const common = { id, onchange: save, "aria-invalid": invalid };
  if (field.kind === "choice") {
    const first = ["", field.default ? `${field.default} (default)` : "–"];
    return select([first, ...field.choices.map((choice) => [choice, field.labels[choice] ?? choice])], field.value, common);
  }
  const text = { ...common, value: state.typed[id]?.value ?? field.value, placeholder: field.default, spellcheck: false };
  return ["texts", "lines"].includes(field.kind) ? el("textarea", { ...text, rows: 3 }) : el("input", { type: "text", ...text });
}

function boxes(field, id) {
  const ticked = field.value.length ? field.value : field.default.split(", ");
  const save = ({ target }) => {
    const value = [...target.closest("fieldset").querySelectorAll(":checked")].map((box) => box.value);
    change("set", { place: field.place, kind: field.kind, value }, target);
  };
  return field.choices.map((value) =>
    el("label", {}, el("input", { type: "checkbox", id: `${id}.${value}`, value, checked: ticked.includes(value), onchange: save }), ` ${value}`),
  );
}

function fieldView(field) {
  const id = field.place.join(".");
  const error = state.typed[id]?.message || field.error;
  const label = field.unit ? `${field.label} [${field.unit}]` : field.label;
  const notes = [el("small", { className: "error" }, error), el("small", {}, field.help)];
  if (field.kind === "choices") return el("fieldset", { className: "field" }, el("legend", {}, label), boxes(field, id), notes);
  return el("div", { className: "field" }, el("label", { for: id }, label), input(field, id, Boolean(error)), notes);
}

export function fieldsView(form) {
  const isOfNote = form.fields.some((field) => field.more && (field.error || state.typed[field.place.join(".")])) || null;
  const grid = (more) => el("div", { className: "fields" }, form.fields.filter((field) => field.more === more).map(fieldView));
  return [
    el("p", { className: "error" }, form.error),
    grid(false),
    form.fields.some((field) => field.more) && el("details", { open: isOfNote }, el("summary", {}, "More settings"), grid(true)),
  ];
}

const forget = (form) => form.fields.forEach((field) => delete state.typed[field.place.join(".")]);

function switchView(form) {
  const save = async ({ target }) => {
    const hasSettings = form.fields.some((field) => field.value.length);
    const question = form.switch[0] === "predict" ? "Its settings go with it, and so do those of the water heater." : "Its settings go with it.";
    if (!target.checked && hasSettings && (await ask(question, { keep: "Keep it", off: "Switch it off" })) !== "off") {
      Object.assign(target, { checked: true, isUnsaved: false });
      return;
    }
    forget(form);
    change("set", { place: form.switch, kind: "switch", value: target.checked }, target);
  };
  return el("label", {}, el("input", { type: "checkbox", id: form.switch.join("."), checked: form.is_on, onchange: save }), ` ${form.title}`);
}

async function clear(form) {
  if ((await ask("All that this form holds goes.", { keep: "Keep it", clear: "Clear it" })) !== "clear") return;
  forget(form);
  change("set", { place: form.clears, kind: "switch", value: false });
}

export const formView = (form) =>
  el(
    "section",
    { id: `form ${form.title}`, className: form.is_small ? "small" : form.is_narrow ? "narrow" : "" },
    el("h2", {}, form.switch ? switchView(form) : form.title),
    el("p", { className: "help" }, form.help),
    el("p", { className: "caution" }, form.caution),
    form.is_on && fieldsView(form),
    form.clears && el("p", {}, button("Clear these figures", () => clear(form))),
  );

export const formsOf = (step) => state.view.forms.filter((form) => form.step === step);
