// Which column of each logger is which channel, and how it is calibrated.

import { ask, confirm } from "./dialog.js";
import { button, byId, div, el, fold, help, select, table } from "./dom.js";
import { fromRig } from "./fields.js";
import { formBody, formsOf } from "./forms.js";
import { ledgerView } from "./ledger.js";
import { change, isLocked, state } from "./session.js";
import { addToTest, dropZone } from "./uploads.js";
import { _, capital } from "./words.js";

const KEYS = ["channel", "stated_unit", "polynomial", "counter"];
const rounded = (value) => Number(value.toPrecision(5));
const typeset = (unit) => unit.replace(/^degC$/, "°C").replace(/m2\b/, "m²").replace(/m3\b/, "m³");

function columnRow(logger, column) {
  const id = (key) => [...logger.place, "column", column.number, key].join(".");
  const isUnnamed = !column.name || column.name === `column ${column.number}`;
  const name = isUnnamed ? _("Column {number}", column) : [column.name, ...column.other_names].join(" / ");
  const save = async ({ target }) => {
    const row = Object.fromEntries(KEYS.map((key) => [key, byId(id(key)).value]));
    if (row.stated_unit === typeset(column.stated_unit)) row.stated_unit = column.stated_unit;
    const taken = logger.columns.find((other) => other !== column && row.channel && other.channel === row.channel);
    if (taken && row.channel !== column.channel && !["time", "date"].includes(row.channel)) {
      const answers = { instead: _("Use this one instead"), mean: _("Take their mean") };
      const answer = await ask(_("Column {number} is that already", taken), _("If it gives way, its unit and calibration go too."), answers);
      if (!answer) return void Object.assign(target, { value: column.channel, isUnsaved: false });
      row.also = answer === "mean";
    }
    change("column", { logger: logger.place, change: { ...row, number: column.number } }, target);
  };
  const common = (key, label) => ({ id: id(key), onchange: save, disabled: isLocked(), "aria-label": `${name}: ${label}` });
  const text = (key, label, placeholder) => el("input", { type: "text", value: state.typed[id(key)]?.value ?? typeset(column[key]), placeholder, autocomplete: "off", ...common(key, label) });
  const choice = (key, label, options) => select([["", "–"], ...options], column[key], { ...common(key, label), className: column[key] ? "" : "unset" });
  const range = column.minimum === null ? (column.holds ? _("times") : _("text")) : _("{low} to {high}", { low: rounded(column.minimum), high: rounded(column.maximum) });
  const cell = (control) => el("td", { className: column.inherited ? "inherited" : "" }, control);
  const errors = KEYS.map((key) => state.typed[id(key)]?.message).filter(Boolean);
  return [
    el(
      "tr",
      { id: id("row") },
      el("th", { scope: "row" }, !isUnnamed && el("span", { className: "ordinal" }, column.number), name, column.inherited && fromRig()),
      el("td", { className: "quiet-text" }, `${range} ${column.holds || column.stated_unit ? "" : typeset(column.unit ?? "")}`),
      cell(choice("channel", _("It is the"), Object.entries(state.view.channels).map(([key, meaning]) => [key, capital(meaning)]))),
      cell(text("stated_unit", _("Unit"), column.channel && !column.holds ? typeset(column.unit ?? _("needed")) : "")),
      cell(text("polynomial", _("Calibration"), "")),
      cell(choice("counter", _("Meter"), [["total", _("Running total")], ["increment", _("Count in each interval")]])),
    ),
    errors.length > 0 && el("tr", { className: "remarks" }, el("td", { colSpan: 6 }, errors.map((error) => el("p", { className: "error" }, error)))),
  ];
}

async function remove(logger, form) {
  if (!(await confirm(_("Remove {name}?", { name: form.title }), _("Its settings go with it. Its files stay in the folder."), _("Remove it")))) return;
  Object.keys(state.typed).forEach((id) => id.startsWith("data.joined.") && delete state.typed[id]);
  change("remove", { number: logger.place[2] });
}

function loggerView(logger, form) {
  const headings = [_("Column"), _("Its values"), _("It is the"), _("Unit"), _("Calibration"), _("Meter")];
  return el(
    "section",
    { className: "card", id: `logger ${logger.place.join(".")}` },
    div("title", div("", el("h2", {}, form.title), help(logger.summary)), logger.place.length > 1 && !isLocked() && button(_("Remove this logger"), () => remove(logger, form), { className: "quiet" })),
    logger.columns.length > 0 && table("rows columns", headings, logger.columns.map((column) => columnRow(logger, column))),
    formBody(form),
    ledgerView(logger.ledger),
    logger.notes.length > 0 && fold(_("Remarks on the file ({count})", { count: logger.notes.length }), el("ul", {}, logger.notes.map((note) => el("li", {}, note)))),
  );
}

export const columnsView = () => [
  state.view.loggers.map((logger, number) => loggerView(logger, formsOf("columns")[number])),
  !isLocked() && dropZone(_("To add more days or another logger, drop the files on the page."), addToTest),
];
