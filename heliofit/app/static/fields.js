// One field of a form, as the server describes it.

import { button, div, el, plain, select } from "./dom.js";
import { change, changed, inTurn, isLocked, state } from "./session.js";
import { chooser, tellRenamed, upload } from "./uploads.js";
import { _ } from "./words.js";

export const idOf = (field) => field.place.join(".");

export const errorOf = (field) => state.typed[idOf(field)]?.message || field.error;

export const fromRig = () => el("span", { className: "rig-mark", title: _("This comes from the rig. A change holds for this test alone.") }, _("rig"));

const setting = (field, value) => ({ place: field.place, kind: field.kind, value });

function boxes(field, common) {
  const save = ({ target }) => {
    const value = [...target.closest(".boxes").querySelectorAll(":checked")].map((box) => box.value);
    change("set", setting(field, value), target);
  };
  const box = (value) =>
    el("label", {}, el("input", { type: "checkbox", id: `${common.id}.${value}`, value, checked: field.value.includes(value), onchange: save, disabled: common.disabled }), field.labels[value] ?? value);
  return el("div", { className: "boxes", id: common.id, role: "group", "aria-label": plain(field.label) }, field.choices.map(box));
}

// A file that is uploaded here is this field's, and is never taken for a logger's.
function files(field, common) {
  const several = field.kind === "files";
  const now = several ? [field.value].flat().flatMap((text) => text.split("\n")).filter(Boolean) : [];
  const take = (chosen) =>
    inTurn(async () => {
      const kept = await upload(chosen, idOf(field));
      const names = Object.keys(kept);
      if (names.length) await changed("set", setting(field, several ? [...new Set([...now, ...names])] : names[0]));
      tellRenamed(kept);
    });
  const offered = [...field.choices, ...state.view.files.filter((name) => name !== state.view.study.split("/").at(-1))];
  const options = offered.filter((name) => !now.includes(name)).map((name) => [name, field.labels[name] ?? name]);
  const onchange = ({ target }) => change("set", setting(field, several ? [...now, target.value] : target.value), target);
  const list = select([["", several ? _("Add a file…") : field.default || "–"], ...options], several ? "" : field.value, { ...common, onchange });
  const without = (name) => button("×", () => change("set", setting(field, now.filter((other) => other !== name))), { className: "icon", "aria-label": _("Remove {name}", { name }) });
  return [
    now.length > 0 && div("tags", now.map((name) => el("span", { className: "tag" }, name, !isLocked() && without(name)))),
    !(several && isLocked()) && div("pick", list, !isLocked() && chooser(_("Upload…"), take, { id: `${common.id} upload`, multiple: several })),
  ];
}

// A default that is one of the choices is listed once.
function optionsOf(field) {
  const choices = field.choices.map((choice) => [choice, field.labels[choice] ?? choice]);
  if (!choices.some(([, label]) => label === field.default)) return [["", field.default || "–"], ...choices];
  return field.value ? [["", "–"], ...choices] : choices.map(([choice, label]) => [label === field.default ? "" : choice, label]);
}

// In a table, `name` stands in for the label.
export function control(field, name) {
  const id = idOf(field);
  const save = ({ target }) => change("set", setting(field, target.value), target);
  const common = { id, disabled: isLocked(), "aria-invalid": Boolean(errorOf(field)), "aria-label": name && plain(name), "aria-describedby": name ? null : `${id} notes` };
  if (field.kind === "choices") return boxes(field, common);
  if (["file", "files"].includes(field.kind)) return files(field, common);
  if (field.kind === "choice") {
    const options = optionsOf(field);
    const title = plain(options.find(([value]) => value === field.value)?.[1] ?? "");
    return select(options, field.value, { ...common, onchange: save, className: field.value ? "" : "unset", title });
  }
  const text = { ...common, onchange: save, value: state.typed[id]?.value ?? field.value, placeholder: field.kind === "date" ? field.default || _("yyyy-mm-dd") : field.default };
  if (["texts", "lines"].includes(field.kind) && (!name || field.kind === "texts" || text.value.includes("\n"))) return el("textarea", { ...text, rows: name ? 1 : 2 });
  const input = el("input", { type: "text", className: field.kind === "date" ? "date" : "", spellcheck: false, autocomplete: "off", title: name && text.value, ...text });
  return div("unit-box", input, field.unit && el("span", { className: "unit" }, field.unit));
}

const isWide = (field) => ["files", "choices"].includes(field.kind);

function fieldView(field) {
  const id = idOf(field);
  const unit = field.unit && el("span", { className: "unseen" }, ` [${field.unit}]`);
  const notes = el("div", { id: `${id} notes`, className: "notes" }, errorOf(field) && el("small", { className: "error" }, errorOf(field)), field.help && el("small", {}, field.help));
  return el(
    "div",
    { className: `field ${isWide(field) ? "wide" : ""}`, id: `${id} field` },
    div("label", el("label", { for: id }, field.label, unit), field.inherited && fromRig()),
    div("control", control(field), notes),
  );
}

// A wide field goes to the end, unless it leads, so that it leaves no gap in the rows.
export function fieldGrid(fields) {
  const isLast = (field, i) => i > 0 && isWide(field);
  return fields.length > 0 && div("fields", [...fields.filter((field, i) => !isLast(field, i)), ...fields.filter(isLast)].map(fieldView));
}
