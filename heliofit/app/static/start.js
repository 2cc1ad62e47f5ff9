// The first step: from files, a study, a data sheet or a case.

import { ask, button, el, section, select, tell } from "./dom.js";
import { call, current, inTurn, reload, state, upload } from "./session.js";

const PICTURE = /\.(png|jpe?g)$/i;
const NOT_DATA = /\.(toml|png|jpe?g|py|epw)$/i;
const chosen = new Set();
let kind = "";

function begin(action, keywords) {
  inTurn(async () => {
    state.view = await call(action, keywords);
    state.typed = {};
    chosen.clear();
    document.querySelectorAll("#files input").forEach((box) => (box.isUnsaved = false));
    state.home = await call("home");
    state.step = state.view.loggers.length ? "columns" : "describe";
    tell("");
  });
}

// On the first step, files are for a new study. Later, they go beside the open one.
export function take(files) {
  const isNew = state.step === "start";
  const folder = isNew ? "" : state.view.study.replace(/[^/]*$/, "");
  inTurn(async () => {
    const names = await upload(files, folder);
    if (isNew) names.filter((name) => !NOT_DATA.test(name)).forEach((name) => chosen.add(name));
    await reload();
    if (!isNew) await use(names);
  });
}

// A picture is the logo. On the step of the columns, other files may be more readings.
async function use(names) {
  const logo = names.find((name) => PICTURE.test(name));
  const files = names.filter((name) => !NOT_DATA.test(name) && !state.view.loggers.some((logger) => logger.files?.includes(name)));
  if (logo) state.view = await call("set", { ...current(), place: ["report", "logo"], kind: "text", value: logo });
  if (state.step !== "columns" || !files.length || !state.view.loggers.length) return;
  const answer = await ask(`What is in ${files.join(", ")}?`, { readings: "Readings of this test", other: "Something else" });
  if (answer === "readings") state.view = await call("add", { ...current(), files });
}

export const chooser = (label) =>
  el(
    "p",
    { className: "drop" },
    el("label", {}, `${label} `, el("input", { type: "file", id: "upload", multiple: true, onchange: (event) => take([...event.target.files]) })),
  );

function fileBox(name) {
  const onchange = ({ target }) => (target.checked ? chosen.add(name) : chosen.delete(name));
  return el("label", {}, el("input", { type: "checkbox", checked: chosen.has(name), onchange }), ` ${name}`);
}

export function startView() {
  const { folder, studies, files, cases, lacking, kinds, sheets } = state.home;
  const kindList = select([["", "The kind of test…"], ...Object.entries(kinds)], kind, {
    id: "kind",
    "aria-label": "The kind of test",
    onchange: ({ target }) => (kind = target.value),
  });
  const draft = () => begin("start", { files: files.filter((name) => chosen.has(name)), kind });
  const row = (pressed, about) => el("tr", {}, el("td", {}, pressed), el("td", {}, about));
  const studyRow = ([study, about]) => row(button(study, () => begin("show", { study })), about);
  const caseRow = ([name, about]) =>
    row(
      button(name, () => begin("start", { case: name }), { disabled: lacking.includes(name) }),
      lacking.includes(name) ? `${about} Its measurements are not installed. To fetch them, run: ${state.home.add_examples}` : about,
    );
  const sheet = ([own, label]) => button(label, () => begin("start", { kind: own }));
  return [
    section(
      "From your test's files",
      el("p", { className: "help" }, `Take all files of one test, from every logger. They stay on this computer, in ${folder}.`),
      chooser("Drop them on the page, or"),
      el("fieldset", { className: "row", id: "files" }, files.map(fileBox)),
      el("div", { className: "row" }, kindList, button("Start a study", draft, { className: "primary" })),
    ),
    Object.keys(studies).length > 0 && section("From a study in this folder", el("table", { className: "cases" }, Object.entries(studies).map(studyRow))),
    section("From a collector's data sheet", el("div", { className: "row" }, Object.entries(sheets).map(sheet))),
    section("From an example", el("table", { className: "cases" }, Object.entries(cases).map(caseRow))),
  ];
}
