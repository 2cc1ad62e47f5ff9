// A new test: from its files, from given parameters, or from an example.

import { tell } from "./dialog.js";
import { button, card, cells, chip, div, el, fold, heading, help, labelled, link, panel, select, table } from "./dom.js";
import { startRun } from "./result.js";
import { arrive, call, fragment, holding, inTurn, state } from "./session.js";
import { NOT_READINGS, dropZone, newBatch, send } from "./uploads.js";
import { _, capital, kindName, rigName, testName } from "./words.js";

const EARLIER = "earlier";
const ALONE = "alone";
const STUDY = "study";
const blank = () => ({ batch: newBatch(), files: [], loose: [], from: "", earlier: "", kind: "", details: {}, matches: {}, matched: "" });
let draft = blank();

export const forgetNew = () => void (draft = blank());

const origin = () => (draft.from === EARLIER ? draft.earlier : [ALONE, STUDY].includes(draft.from) ? "" : draft.from);
const matchOf = () => draft.matches[origin()];
const misfits = (match) => Object.keys(match?.loggers ?? {}).filter((name) => match.loggers[name] === null);
const unfed = (match) => [...Array(match?.count ?? 0).keys()].filter((number) => !Object.values(match.loggers).includes(number));
const isWhole = (match) => match?.count > 0 && !unfed(match).length;

export function takeFiles(files) {
  inTurn(async () => {
    if (state.place.screen !== "new" || state.place.way) arrive({ screen: "new" });
    for (const file of files) draft.files = [...new Set([...draft.files, await send(file, { batch: draft.batch })])];
  });
}

export async function loadNew(hasArrived) {
  if (hasArrived) draft.loose = (await call("unread")).files;
  if (hasArrived && state.place.origin) {
    const isRig = state.home.rigs.some(({ rig }) => rig === state.place.origin);
    Object.assign(draft, isRig ? { from: state.place.origin } : { from: EARLIER, earlier: state.place.origin });
  }
  const asked = { files: draft.files, batch: draft.batch, earlier: draft.earlier || null };
  if (hasArrived || draft.matched !== JSON.stringify(asked)) Object.assign(draft, { matches: await call("match", asked), matched: JSON.stringify(asked) });
  // Two rigs with the same columns may differ in their calibrations, so then the user must choose.
  const fitting = state.home.rigs.filter(({ rig }) => isWhole(draft.matches[rig]));
  if (!draft.from && fitting.length === 1) draft.from = fitting[0].rig;
  if (!draft.from && !state.home.rigs.length && !state.home.tests.length) draft.from = ALONE;
}

const choosing = (key, more) => (event) => inTurn(() => holding((value) => Object.assign(draft, { [key]: value }, more))(event));

function begin(keywords) {
  const [from, unused] = [draft, keywords.origin ? misfits(matchOf()) : []];
  inTurn(async () => {
    if (draft !== from) return; // pressed twice
    const view = await call("start", keywords);
    const isReady = keywords.origin && !view.missing.length;
    const first = keywords.origin ? view.missing[0]?.step : view.loggers.length ? "columns" : "describe";
    draft = blank();
    arrive({ study: view.study, step: isReady ? "result" : first }, view);
    if (isReady && !state.job.running) await startRun();
    tell(unused.length ? _("These files fit none of the loggers, and are not read: {names}.", { names: unused.join(", ") }) : "", "doubt");
  });
}

function fileRow(name) {
  const logger = matchOf()?.loggers[name];
  const fate = logger === null ? chip("fault", _("Fits none of the loggers")) : logger !== undefined && chip("issued", _("Logger {number}", { number: logger + 1 }));
  const remove = () => inTurn(() => (draft.files = draft.files.filter((other) => other !== name)));
  return el("li", { id: `file ${name}` }, el("span", {}, name), fate, button("×", remove, { className: "icon", "aria-label": _("Remove {name}", { name }) }));
}

function filesPanel() {
  const loose = draft.loose.filter((name) => !draft.files.includes(name));
  const add = (name) => button(`+ ${name}`, () => inTurn(() => draft.files.push(name)), { className: "small" });
  return panel(
    _("Files"),
    _("All files of this test, from every logger. They are copied into its own folder."),
    draft.files.length > 0 && el("ul", { className: "files" }, draft.files.map(fileRow)),
    draft.files.length > 0 && unfed(matchOf()).map((number) => el("p", { className: "caution" }, _("Logger {number} has no file yet.", { number: number + 1 }))),
    dropZone(_("Drop them anywhere on the page."), takeFiles),
    loose.length > 0 && fold(_("Files that lie in the page's folder ({count})", { count: loose.length }), div("row", loose.map(add))),
  );
}

const option = (key, value, title, ...rest) =>
  el(
    "div",
    { className: "option", id: `option ${value}` },
    el("label", {}, el("input", { type: "radio", name: key, id: `${key} ${value}`, value, checked: draft[key] === value, onchange: choosing(key) }), el("span", {}, title)),
    rest,
  );

function settingsPanel() {
  const { rigs, tests, kinds } = state.home;
  const rigOption = (rig) => {
    const match = draft.matches[rig.rig];
    const about = [help(kindName(match?.kind ?? "")), isWhole(match) && chip("issued", _("Its loggers fit")), match?.error && el("small", { className: "error" }, match.error)];
    return option("from", rig.rig, _("The rig “{name}”", { name: rigName(rig) }), about);
  };
  const earlier = tests.filter((test) => test.study).map((test) => [test.study, testName(test)]);
  const list = (key, first, options, from) => select([["", first], ...options], draft[key], { id: key, "aria-label": first, className: draft[key] ? "" : "unset", onchange: choosing(key, { from }) });
  return panel(
    _("Start from"),
    _("A rig or an earlier test brings its columns, instruments and letterhead, but nothing of its sample."),
    el(
      "div",
      { role: "radiogroup", "aria-label": _("Start from") },
      rigs.map(rigOption),
      earlier.length > 0 && option("from", EARLIER, _("An earlier test"), list("earlier", _("Choose the test…"), earlier, EARLIER)),
      option("from", ALONE, _("The files alone"), list("kind", _("Choose the kind of test…"), Object.keys(kinds).map((kind) => [kind, kindName(kind)]), ALONE)),
      draft.files.some((name) => name.endsWith(".toml")) && option("from", STUDY, _("The study file among them")),
    ),
  );
}

const asksForDates = (kind) => !state.place.way && state.home.kinds[kind]?.is_by_days;

function samplePanel(kind) {
  const known = state.home.kinds[kind];
  const field = (key, label, unit, note) => {
    const oninput = ({ target }) => (draft.details[key] = target.value);
    const input = el("input", { type: "text", id: `new-${key}`, value: details()[key] ?? "", autocomplete: "off", oninput });
    return el("div", { className: "field", id: `field ${key}` }, el("label", { for: input.id }, label), div("control", div("unit-box", input, unit && el("span", { className: "unit" }, unit)), note && div("notes", el("small", {}, note))));
  };
  const size = known && (known.is_collector ? field("area_m2", _("Gross area"), "m²") : field("volume_l", _("Store volume"), "l"));
  const apart = Object.entries((!state.place.way && (draft.from === ALONE ? known : matchOf())?.apart) || {}).map(([name, [label, unit]]) => field(name, capital(label), unit));
  const dates = asksForDates(kind) && field("tested", _("Dates of test"), "", _("As in 2024-05-01 to 2024-05-21."));
  return panel(_("The sample"), _("All of this can be changed later."), div("fields", field("number", _("Report number")), field("customer", _("Customer")), field("sample", _("Sample")), size, apart, dates));
}

// Without what was typed for another kind of test.
function details(kind) {
  const known = state.home.kinds[kind];
  const idle = kind === undefined ? {} : { ...(!known?.is_collector && { area_m2: "" }), ...(known?.is_collector !== false && { volume_l: "" }), ...(!asksForDates(kind) && { tested: "" }) };
  return { number: state.home.number, ...draft.details, ...idle };
}

const form = (lack, submit, ...panels) =>
  el(
    "form",
    { className: "stack", onsubmit: (event) => (event.preventDefault(), submit()) },
    panels,
    el("footer", { className: "bar" }, help(lack), link(_("Cancel"), "#", { className: "button" }), el("button", { type: "submit", id: "create", className: "primary", disabled: Boolean(lack) }, _("Create the test"))),
  );

function fromFiles() {
  const kind = draft.from === ALONE ? draft.kind : (matchOf()?.kind ?? "");
  const needsFiles = draft.from !== STUDY && matchOf()?.count !== 0 && draft.files.every((name) => NOT_READINGS.test(name));
  const isChosen = origin() || draft.from === STUDY || (draft.from === ALONE && kind);
  const lack = needsFiles ? _("Add the test's files.") : isChosen ? "" : draft.from === ALONE ? _("Choose the kind of test.") : _("Choose what it starts from.");
  const submit = () => begin({ files: draft.files, batch: draft.batch, origin: origin() || null, kind: draft.from === ALONE ? kind : null, details: details(kind) });
  return form(lack, submit, filesPanel(), settingsPanel(), draft.from !== STUDY && samplePanel(kind));
}

function fromParameters() {
  const one = ([kind, { sheet, is_collector }]) => option("kind", kind, is_collector ? `${_("A collector's data sheet")}. ${sheet}` : kindName(kind));
  const kinds = panel(_("What is given"), _("You type the parameters in the next step. Nothing is fitted."), el("div", { role: "radiogroup", "aria-label": _("What is given") }, Object.entries(state.home.kinds).map(one)));
  return form(draft.kind ? "" : _("Choose what is given."), () => begin({ kind: draft.kind, details: details(draft.kind) }), kinds, samplePanel(draft.kind));
}

function fromExample() {
  const row = (example) =>
    cells(
      [example.title, example.lacks_data && el("small", {}, _("Its measurements are not installed. To fetch them, run: {command}", { command: state.home.add_examples }))],
      button(_("Open a copy"), () => begin({ case: example.case }), { id: `example ${example.case}`, className: "small", disabled: example.lacks_data, "aria-label": `${_("Open a copy")}: ${example.title}` }),
    );
  return card("", table("list", [_("Example"), ""], state.home.examples.map(row)));
}

export function newView() {
  const ways = { "": [_("From a test's files"), fromFiles], given: [_("From given parameters"), fromParameters], example: [_("From an example"), fromExample] };
  const way = state.place.way in ways ? state.place.way : "";
  const tab = ([key, [label]]) => link(label, fragment({ screen: "new", ...(key && { way: key }) }), { "aria-current": key === way ? "page" : null });
  return [div("title", heading(_("New test"))), el("nav", { className: "tabs", "aria-label": _("Start from") }, Object.entries(ways).map(tab)), ways[way][1]()];
}
