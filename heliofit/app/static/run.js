// The last step: run the study, read the report, take its files, and compare it with an earlier run.

import { button, el, section, select, tell } from "./dom.js";
import { formView, formsOf } from "./forms.js";
import { call, current, inTurn, missing, reload, state } from "./session.js";
import { chooser } from "./start.js";

const DOWNLOADS = { "report.html": "Download the report", "budget.xlsx": "Budget workbook", "results.json": "Results as JSON" };
const address = (path) => `files/${path.split("/").map(encodeURIComponent).join("/")}`;
let chosen = null;
let comparison = null;

export async function follow() {
  const wasRunning = state.run.running;
  state.run = await call("progress").catch((error) => ({ error: error.message }));
  if (state.run.running) setTimeout(follow, 400);
  else if (wasRunning) {
    chosen = comparison = null;
    return inTurn(reload);
  }
  if (state.step === "run") state.render();
}

function start() {
  inTurn(async () => {
    state.run = await call("run", current()).catch(async (error) => {
      await reload();
      throw error;
    });
    tell("");
    follow();
  });
}

function runView() {
  const { running, label, done, total, error } = state.run;
  const bar = running && el("progress", total ? { max: total, value: done } : {});
  return section(
    "Run",
    el(
      "div",
      { className: "row" },
      button("Run the study", start, { className: "primary", disabled: Boolean(running || missing().length) }),
      running && [button("Cancel the run", () => call("cancel")), el("span", {}, `${label}…`), bar],
    ),
    el("p", { className: "error" }, !running && error),
  );
}

function resultView(runs) {
  const run = runs.find(({ folder }) => folder === chosen) ?? runs[0];
  const options = (some) => some.map(({ folder, number, time }) => [folder, `Run ${number}, ${time}`]);
  const link = (label, href, more) => el("a", { className: "button", href, ...more }, label);
  const choose = ({ target }) => {
    [chosen, comparison, target.isUnsaved] = [target.value, null, false];
    state.render();
  };
  const compare = ({ target }) => {
    const second = target.value;
    target.isUnsaved = false;
    inTurn(async () => (comparison = second ? { second, ...(await call("compare", { first: run.folder, second })) } : null));
  };
  const report = address(comparison?.report ?? `${run.folder}/report.html`);
  const others = options(runs.filter((other) => other !== run));
  return section(
    "The result",
    el(
      "div",
      { className: "row" },
      select(options(runs), run.folder, { id: "shown", "aria-label": "The run shown", onchange: choose }),
      others.length > 0 &&
        select([["", "Compare it with…"], ...others], comparison?.second ?? "", { id: "beside", "aria-label": "Compare it with", onchange: compare }),
    ),
    el(
      "div",
      { className: "row" },
      run.files.map((name) => link(DOWNLOADS[name], `${address(`${run.folder}/${name}`)}?download`)),
      link("All files", address(run.folder)),
      link("Open to print", report, { target: "_blank" }),
    ),
    el("p", { className: "error", id: "stale" }, !run.is_current && "The study or its files have changed since this run. Run it again before you use the report."),
    el("iframe", { src: report, title: "The report", id: report }),
  );
}

export const runStepView = () => [
  ...formsOf("run").map(formView),
  chooser("To add a logo, drop it on the page, or"),
  runView(),
  state.view.runs.length > 0 && resultView(state.view.runs),
];
