// Long work: its start, its progress, and where its end leads.

import { tell } from "./dialog.js";
import { button, div, el, notice } from "./dom.js";
import { arrive, call, inTurn, reload, state } from "./session.js";
import { _ } from "./words.js";

let startedAt = null;

// From within a turn.
export async function startJob(action, keywords) {
  try {
    state.job = await call(action, keywords);
  } catch (error) {
    await reload();
    throw error;
  }
  tell("");
  startedAt = location.hash;
  setTimeout(follow, 300);
}

export async function follow() {
  const job = await call("progress").catch((error) => ({ ...state.job, running: false, error: error.message }));
  if (job.running) setTimeout(follow, 300);
  else return state.job.running && inTurn(() => ended(job));
  const isNews = !state.job.running; // as after a reload
  state.job = job;
  if (isNews) state.render();
  else state.renderTop();
}

async function ended(job) {
  const { task, study, answer = {}, error } = (state.job = job);
  const isHere = !study || study === state.view?.study;
  const hasWaited = isHere && [null, location.hash].includes(startedAt);
  await reload();
  if (error) {
    if (!hasWaited || !["run", "issue", "verify"].includes(task)) tell(error);
  } else if (task === "issue" && isHere) arrive({ study, step: "issued" }, state.view);
  else if (answer.record && hasWaited) arrive({ screen: "record", source: answer.record, ...(state.view && { from: state.view.study }) });
  else if (answer.study && hasWaited) arrive({ study: answer.study, step: "readings" }, await call("show", { study: answer.study }));
  else if (!hasWaited) tell(_("The work that you started has finished."), "good");
}

// The latest job, if it is one of these tasks for the open test.
export const jobHere = (...tasks) => (state.job.study === state.view.study && tasks.includes(state.job.task) ? state.job : {});

export function jobError(...tasks) {
  const { running, error } = jobHere(...tasks);
  return !running && error && notice("fault", "", el("p", { role: "alert" }, error));
}

export function jobView() {
  const { running, label, done, total } = state.job;
  if (!running) return null;
  const bar = el("progress", { "aria-label": label, ...(total && { max: total, value: done }) });
  return div("job", el("span", {}, `${label}…`), bar, button(_("Cancel"), () => call("cancel"), { id: "cancel", className: "small" }));
}
