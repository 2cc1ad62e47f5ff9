// The frame around the steps. The address's fragment holds the study and the step, so a reload returns there.

import { columnsView } from "./columns.js";
import { button, byId, el, patch } from "./dom.js";
import { formView, formsOf } from "./forms.js";
import { drawReadings, readingsView } from "./readings.js";
import { follow, runStepView } from "./run.js";
import { call, inTurn, missing, reload, state } from "./session.js";
import { startView, take } from "./start.js";
import { saveDraft, textView } from "./text.js";

const SENSORS = "A new study starts with usual limits. Replace them with the figures of your own certificates, since the budget rests on them.";
const STEPS = {
  start: ["1 Start", startView],
  columns: ["2 Columns", columnsView],
  describe: ["3 Describe", () => formsOf("describe").map(formView)],
  readings: ["4 Readings", readingsView],
  instruments: ["5 Instruments", () => [el("p", { className: "help" }, SENSORS), ...formsOf("instruments").map(formView)]],
  run: ["6 Report", runStepView],
  text: ["Study text", textView],
};
const fragment = (step) => `#${new URLSearchParams({ study: state.view?.study ?? "", step })}`;

function consent({ digest, files }) {
  const agree = () => inTurn(async () => (state.view = await call("agree", { study: state.view.study, digest })));
  return el(
    "div",
    { className: "notice" },
    el("h2", {}, "This study runs Python code"),
    el("p", {}, "It can do whatever you can do on this computer. Agree only if you trust it."),
    Object.entries(files).map(([name, text]) => el("details", {}, el("summary", {}, name), el("pre", {}, text))),
    button("I trust it: run this code", agree),
  );
}

// It stands below the step, so that the fields do not move as it shrinks.
function missingView() {
  const line = ({ text, step }) => el("li", {}, el("a", { href: fragment(step) }, STEPS[step][0]), `: ${text}`);
  const notice = (className, heading, entries) => el("div", { className, id: "missing" }, el("h2", {}, heading), el("ul", {}, entries.map(line)));
  if (missing().length) return notice("notice", "Still missing", missing());
  if (state.view.advice.length) return notice("notice", "The study can run. Before you sign, settle these", state.view.advice);
  return notice("notice ready", "Nothing is missing: the study can run.", []);
}

state.render = () => {
  const { view } = state;
  const step = (state.step = view && state.step in STEPS ? state.step : "start");
  history.replaceState(null, "", fragment(step));
  byId("study").textContent = view?.study ?? "";
  byId("simulated").hidden = !view?.simulated;
  const names = Object.keys(STEPS).slice(0, view ? undefined : 1);
  const link = (name) =>
    el(
      "a",
      { href: fragment(name), "aria-current": name === step ? "step" : null, className: view && missing().some((one) => one.step === name) ? "lacks" : "" },
      STEPS[name][0],
    );
  patch(byId("steps"), names.map(link));
  patch(byId("notices"), view?.code && step !== "start" ? [consent(view.code)] : []);
  const next = !["start", "run", "text"].includes(step) && names[names.indexOf(step) + 1];
  const parts = STEPS[step][1]().filter(Boolean);
  if (step !== "start") parts.splice(step === "run" && view.runs.length ? -1 : parts.length, 0, missingView());
  if (next) parts.push(el("a", { className: "button primary", href: fragment(next) }, "Next"));
  patch(byId("content"), [el("div", { id: `step ${step} of ${view?.study}` }, parts)]);
  if (step === "readings") drawReadings();
};

function open() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  return inTurn(async () => {
    state.home = await call("home");
    const study = wanted.get("study") || (wanted.has("step") ? null : state.home.latest);
    state.step = wanted.get("step") ?? "columns";
    if (study !== state.view?.study) state.typed = {};
    if (study) state.view = await call("show", { study });
    scrollTo(0, 0);
  });
}

addEventListener("hashchange", open);
// Another tab or an editor may have changed the study meanwhile.
addEventListener("focus", () => state.view && !byId("question").open && inTurn(reload));
addEventListener("beforeunload", () => document.activeElement?.blur());
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.className = "dropping";
});
addEventListener("dragleave", () => (document.body.className = ""));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.className = "";
  take([...event.dataTransfer.files]);
});
open().then(() => saveDraft()).then(follow);
