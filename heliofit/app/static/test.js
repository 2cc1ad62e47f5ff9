// One test: its steps at the side, and what is still missing.

import { columnsView } from "./columns.js";
import { button, chip, div, el, fold, heading, help, hidden, link, notice, panel } from "./dom.js";
import { formCards } from "./forms.js";
import { issueView, loadIssue } from "./issue.js";
import { issuedActions, issuedNotices, issuedView } from "./issued.js";
import { startJob } from "./jobs.js";
import { readingsView } from "./readings.js";
import { currentRun, loadResult, resultActions, resultView, startRun } from "./result.js";
import { saveRig } from "./rigs.js";
import { arrive, call, current, fragment, inTurn, isLocked, missing, state, stepLink } from "./session.js";
import { textView } from "./text.js";
import { _, kindName, placeName, rigName, statusName } from "./words.js";

function steps() {
  const hasData = state.view.loggers.length > 0;
  const all = {
    columns: hasData && {
      name: _("Files and columns"),
      about: _("Say what each column measures. A calibration turns its raw number into the unit: the offset, then the slope, as in 0, 108.7."),
      draw: columnsView,
    },
    describe: { name: hasData ? _("Sample and site") : _("Parameters"), about: _("A grey value is the default, and holds until you type another."), draw: () => formCards("describe") },
    readings: hasData && { name: _("Readings"), about: _("Green readings go into the fit. Exclude a span where something disturbed the test."), draw: readingsView },
    instruments: { name: _("Instruments"), about: _("The uncertainty of every result rests on these figures. Take them from your certificates."), draw: () => formCards("instruments") },
    analyses: { name: _("Analyses"), about: _("Choose what is worked out from the parameters."), draw: () => [formCards("analyses"), virtualTests()] },
    run: { name: _("Report details"), about: _("What the report says besides its results."), draw: () => formCards("run") },
    result: { name: _("Result"), draw: resultView, load: loadResult, actions: resultActions },
    issue: !isLocked() && { name: _("Issue"), about: _("Check what the report will say, and give your reasons."), draw: issueView, load: loadIssue },
    issued: isLocked() && { name: _("Issued report"), draw: issuedView, actions: issuedActions },
    text: { name: _("Study text"), about: _("Every step only edits this file, which is saved as you type. The command heliofit run gives the same figures from it."), draw: textView },
  };
  return Object.fromEntries(Object.entries(all).filter(([, step]) => step));
}

// The step that was asked for, or else where there is most to see or do.
export function stepHere() {
  const { issued, runs, missing: lacking, loggers } = state.view;
  return [state.place.step, issued && "issued", runs.length && "result", lacking[0]?.step, loggers.length && "columns", "describe"].find((name) => Object.hasOwn(steps(), name));
}

export const loadTest = (hasArrived) => steps()[stepHere()].load?.(hasArrived);

function virtualTests() {
  const isAskedFor = state.view.forms.some((form) => form.is_on && ["simulate", "coverage"].includes(form.switch?.join()));
  if (state.view.loggers.length && !isAskedFor) return false;
  const start = (action, label) => button(label, () => inTurn(() => startJob(action, current())), { id: `start ${action}`, disabled: Boolean(state.job.running || missing().length) });
  const about = _("Simulates a test of these parameters as a new test, or repeats it to count how often the stated ranges hold the truth.");
  return panel(_("Run virtual tests"), about, div("row", start("simulate", _("Make a virtual test")), start("coverage", _("Check the coverage"))));
}

function consent({ digest, files }) {
  const agree = () => inTurn(async () => (state.view = await call("agree", { study: state.view.study, digest })));
  return notice(
    "doubt",
    _("This test runs Python code"),
    el("p", {}, _("It can do whatever you can do on this computer. Agree only if you trust it.")),
    Object.entries(files).map(([name, text]) => fold(name, el("pre", {}, text))),
    div("row", button(_("I trust it: run this code"), agree)),
  );
}

function missingView(all, here) {
  const line = ({ text, step }) => el("li", {}, step !== here && step in all && [link(all[step].name, stepLink(step)), " · "], text);
  const list = (tone, title, entries) => el("section", { className: `notice ${tone}`, id: "missing" }, el("h2", {}, title), el("ul", {}, entries.map(line)));
  if (isLocked()) return false;
  if (missing().length) return list("doubt", _("Still missing"), missing());
  return here === "run" && state.view.advice.length > 0 && list("remark", _("The test can run. Before you sign, settle these"), state.view.advice);
}

function footer(all, step) {
  const names = Object.keys(all);
  const next = names[names.indexOf(step) + 1];
  const run = () =>
    inTurn(async () => {
      arrive({ study: state.view.study, step: "result" }, state.view);
      if (!missing().length && !currentRun() && !state.job.running) await startRun();
    });
  const count = missing().length;
  const status = isLocked() ? _("This test was issued, and can no longer be changed.") : count ? _("Still missing: {count}. See the list at the end of this step.", { count }) : _("Nothing is missing: the test can run.");
  const main = next === "result" && !isLocked() && !currentRun() ? button(_("Run the test"), run, { id: "next", className: "primary" }) : link(_("Next: {step}", { step: all[next].name }), stepLink(next), { id: "next", className: "button primary" });
  return el("footer", { className: "bar" }, el("p", { id: "status", className: count && !isLocked() ? "caution" : "help" }, status), main);
}

function side(all, step) {
  const { study, report, title, kind, issued, rig, simulated } = state.view;
  const status = issued?.status ?? "draft";
  const item = (name, i) => {
    const count = isLocked() ? 0 : missing().filter((one) => one.step === name).length;
    const number = name !== "text" && el("span", { className: "ordinal", "aria-hidden": true }, i + 1);
    const lacks = count > 0 && el("span", { className: "count lacking" }, hidden(`${_("Still missing")}: `), count);
    return link([number, el("span", {}, all[name].name), lacks], stepLink(name), { id: `step ${name}`, "aria-current": name === step ? "step" : null });
  };
  const names = Object.keys(all);
  return el(
    "aside",
    { className: "side" },
    div(
      "identity",
      el("p", { className: "number" }, String(issued?.number ?? report.number ?? _("No number yet"))),
      el("p", {}, String(report.sample ?? title).split("\n")[0]),
      help(kindName(kind)),
      rig && help(_("Rig: {name}", { name: rigName(rig) })),
      el("p", { className: "help", id: "study" }, placeName(study)),
      div("row", chip(status, statusName(status)), simulated && chip("fault", _("Simulated data"))),
    ),
    el("nav", { className: "steps", "aria-label": _("Steps") }, names.slice(0, -1).map(item)),
    div(
      "steps",
      item("text"),
      button(_("Save as a rig…"), saveRig, { id: "save-rig" }),
      link(_("New test like this one"), fragment({ screen: "new", origin: study })),
    ),
  );
}

export function testView() {
  const [all, step, { code, issued }] = [steps(), stepHere(), state.view];
  const { name, about, draw, actions } = all[step];
  const isEnd = ["result", "issue", "issued"].includes(step);
  const parts = [
    div("title", div("", heading(name), help(about)), actions && div("row", actions())),
    issued && issuedNotices(),
    code && step !== "issued" && consent(code),
    isEnd && missingView(all, step),
    draw(),
    // It stands below the step, so that the fields do not move as it shrinks.
    !isEnd && [missingView(all, step), step !== "text" && footer(all, step)],
  ];
  return div("test", side(all, step), el("main", { id: `${step} of ${state.view.study}`, className: `stack step-${step}` }, parts));
}
