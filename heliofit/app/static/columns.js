// The second step: which column is which channel, and how it is calibrated.

import { ask, button, el, section, select } from "./dom.js";
import { fieldsView, formsOf } from "./forms.js";
import { ledgerView } from "./ledger.js";
import { change, state } from "./session.js";
import { chooser } from "./start.js";

const HEADINGS = ["No.", "Column", "Its values", "It is the", "Unit", "Calibration", "Meter"];
const COUNTERS = [["", "–"], ["total", "running total"], ["increment", "count in each interval"]];
const rounded = (value) => Number(value.toPrecision(5));

function columnRow(logger, column) {
  const id = (key) => [...logger.place, "column", column.number, key].join(".");
  const keys = ["channel", "stated_unit", "polynomial", "counter"];
  const save = async ({ target }) => {
    const row = Object.fromEntries(keys.map((key) => [key, document.getElementById(id(key)).value]));
    const taken = logger.columns.find((other) => other !== column && row.channel && other.channel === row.channel);
    if (taken && row.channel !== column.channel && !["time", "date"].includes(row.channel)) {
      const answer = await ask(`${taken.name} is that already. If it gives way, its unit and calibration go too.`, { mean: "Take their mean", instead: "Use this one instead" });
      if (!answer) return void Object.assign(target, { value: column.channel, isUnsaved: false });
      row.also = answer === "mean";
    }
    change("column", { logger: logger.place, change: { ...row, number: column.number } }, target);
  };
  const cell = (key, label) => ({ id: id(key), onchange: save, "aria-label": `${label} of ${column.name || column.number}` });
  const text = (key, label, placeholder) => el("input", { type: "text", value: state.typed[id(key)]?.value ?? column[key], placeholder, ...cell(key, label) });
  const labelled = (place, input) => el("td", {}, el("small", { className: "cell-label" }, HEADINGS[place]), input);
  const range = column.minimum === null ? (column.holds ? "times" : "text") : `${rounded(column.minimum)} to ${rounded(column.maximum)}`;
  return el(
    "tr",
    {},
    el("td", {}, column.number),
    el("td", {}, [column.name, ...column.other_names].join(" / "), el("div", { className: "error" }, keys.map((key) => state.typed[id(key)]?.message))),
    el("td", {}, `${range} ${column.holds || column.stated_unit ? "" : (column.unit ?? "")}`),
    labelled(3, select([["", "–"], ...Object.entries(state.view.channels)], column.channel, cell("channel", "Channel"))),
    labelled(4, text("stated_unit", "Unit", column.channel && !column.holds ? (column.unit ?? "needed") : "")),
    labelled(5, text("polynomial", "Calibration", "")),
    labelled(6, select(COUNTERS, column.counter, cell("counter", "Meter"))),
  );
}

async function remove(logger) {
  if ((await ask("Its settings go with it. Its files stay in the folder.", { keep: "Keep it", remove: "Remove it" })) !== "remove") return;
  Object.keys(state.typed).forEach((id) => id.startsWith("data.joined.") && delete state.typed[id]);
  change("remove", { number: logger.place[2] });
}

function loggerView(logger, form) {
  const head = el("tr", {}, HEADINGS.map((heading) => el("th", {}, heading)));
  return section(
    form.title,
    el("p", {}, logger.summary),
    el("div", { className: "scroll" }, el("table", { className: "columns" }, head, logger.columns.map((column) => columnRow(logger, column)))),
    fieldsView(form),
    ledgerView(logger.ledger),
    el("details", {}, el("summary", {}, `Remarks on the file (${logger.notes.length})`), el("ul", {}, logger.notes.map((note) => el("li", {}, note)))),
    logger.place.length > 1 && el("p", {}, button("Remove this logger", () => remove(logger))),
  );
}

export function columnsView() {
  if (!state.view.loggers.length) return [section("Columns", el("p", {}, "This study has no test data."))];
  const forms = formsOf("columns");
  return [
    el(
      "p",
      { className: "help" },
      "Check each guess. The unit is that of the reading, such as °C, l/min or W/m²; for a meter it is the amount, such as l. ",
      "A calibration turns the raw number into that unit: give the offset, then the slope, as in 0, 108.7.",
    ),
    ...state.view.loggers.map((logger, number) => loggerView(logger, forms[number])),
    chooser("To add more days or another logger, drop the files on the page, or"),
  ];
}
