// A test's result: its main figures, what speaks against them, and then the rest.

import { banners, sectionViews } from "./document.js";
import { button, byId, div, el, empty, help, link, select } from "./dom.js";
import { findingCards } from "./findings.js";
import { jobError, jobHere, startJob } from "./jobs.js";
import { address, call, current, holding, inTurn, isLocked, missing, state, stepLink } from "./session.js";
import { _ } from "./words.js";

export const result = { key: null, record: null };
let chosen = null;

export const currentRun = () => state.view.runs.find((run) => run.is_current);

// An issued test shows the figures in its archive, unless a run is asked for.
const shownRun = () => state.view.runs.find(({ folder }) => folder === chosen) ?? (isLocked() ? null : (currentRun() ?? state.view.runs[0]));

export async function loadRecord(source) {
  const key = `${source} ${document.documentElement.lang}`;
  if (result.key === key) return;
  Object.assign(result, { key: null, record: null });
  Object.assign(result, { record: source ? await call("record", { source }) : null, key });
}

export const loadResult = () => loadRecord(shownRun()?.folder ?? state.view.issued?.archive);

export function startRun() {
  chosen = null;
  return startJob("run", current());
}

export function runButton(label, className) {
  const run = () => inTurn(() => !missing().length && startRun());
  return button(label, run, { id: "run", className, disabled: Boolean(state.job.running || missing().length) });
}

function figureView({ label, value, unit, spread, ranges, case: which }, i) {
  return div(
    `figure ${i ? "" : "main"}`,
    div("", el("h2", {}, label), which && el("small", {}, which)),
    el("p", { className: "value" }, el("b", {}, value), " ", el("span", {}, `${spread} ${unit}`.trim())),
    el("dl", {}, ranges.map(([name, ends]) => div("", el("dt", {}, name), el("dd", {}, ends)))),
  );
}

function documents(run) {
  const { issued, study } = state.view;
  const open = (label, href, target) => link(label, href, { className: "button small", target });
  const file = (name, label, target) => run?.files.includes(name) && open(label, address("files", `${run.folder}/${name}`), target);
  return div(
    "row",
    el("h2", {}, _("Documents")),
    issued && [open(_("Issued report (PDF)"), address("files", issued.pdf), "_blank"), open(_("Archive (zip)"), address("files", issued.archive))],
    !issued && run?.is_current && open(_("Customer's draft (PDF)"), address("draft", study), "_blank"),
    file("report.html", _("Engineer's report"), "_blank"),
    file("budget.xlsx", _("Budget workbook")),
    run && open(_("All files (zip)"), address("files", run.folder)),
  );
}

function earlierRuns(run) {
  const { runs, issued, study } = state.view;
  const options = [...(issued ? [[study, _("As issued")]] : []), ...runs.map((one) => [one.folder, _("Run {number}, {time}", one)])];
  const shown = run?.folder ?? study;
  const others = options.filter(([source]) => source !== shown);
  const compare = () => inTurn(() => startJob("compare", { chosen: [byId("beside").value, shown] }));
  const choose = (event) => inTurn(() => holding((source) => (chosen = source))(event));
  return (
    others.length > 0 &&
    div(
      "row",
      el("h2", {}, _("Runs")),
      select(options, shown, { id: "shown", "aria-label": _("Shown"), onchange: choose }),
      el("label", { for: "beside", className: "help" }, _("Compare it with")),
      select(others, others[0][0], { id: "beside" }),
      button(_("Compare"), compare, { id: "compare", className: "small", disabled: Boolean(state.job.running) }),
    )
  );
}

const hasFault = () => result.record?.findings.some((one) => one.severity === "fault");

export function resultActions() {
  if (isLocked() || !state.view.runs.length) return [];
  const mayIssue = shownRun()?.is_current && !hasFault() && !missing().length && !state.job.running;
  return [runButton(_("Run again"), mayIssue ? "" : "primary"), mayIssue && link(_("Issue the report…"), stepLink("issue"), { id: "to-issue", className: "button primary" })];
}

function nothingYet() {
  if (jobHere("run").running) return empty(_("The test is being evaluated"), _("You can go on with other steps meanwhile."), el("progress", { "aria-label": _("Working…") }));
  if (isLocked()) return false;
  const text = missing().length ? _("Settle what is still missing, and then run it.") : _("Nothing is missing. A run fits the model, and works out the uncertainty of each figure.");
  return empty(_("This test has not been run yet"), text, runButton(_("Run the test"), "primary"));
}

export function resultView() {
  const [run, { record }] = [shownRun(), result];
  if (!record) return [jobError("run"), nothingYet()];
  const isStale = run && !run.is_current;
  const isUnusable = isStale || hasFault();
  const annexes = record.sections.findIndex((section) => section.annex);
  return [
    jobError("run"),
    isStale && el("div", { id: "stale", className: "notice doubt" }, el("p", {}, _("The test or its files have changed since this run. Run it again before you use these figures."))),
    banners(record),
    el("section", { id: "figures", className: `card ${isUnusable ? "unusable" : ""}` }, div("figure-row", record.figures.map(figureView)), help(record.figures[0]?.note)),
    findingCards(record.findings, ["fault", "doubt"], state.view.report),
    el("section", { id: "at-hand", className: "card" }, documents(run), earlierRuns(run)),
    findingCards(record.findings, ["lack"], state.view.report),
    sectionViews(record, (_section, i) => i < Math.max(annexes - 1, 1)), // the last before them describes the test
    findingCards(record.findings, ["note"]),
  ];
}
