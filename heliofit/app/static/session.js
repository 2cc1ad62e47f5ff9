// What the page knows, and its requests. A test lives in its file: every change is saved at once.

import { ask, tell } from "./dialog.js";
import { byId } from "./dom.js";
import { _ } from "./words.js";

export const state = {
  place: {}, // a screen; or a study with its step
  home: null,
  view: null,
  job: {},
  typed: {}, // the values that were refused, by their field
  hasMarkedSpan: () => false,
  prepare: async () => {},
  render: () => {},
};

const ISSUED = "test-already-issued";
let waiting = 0;
let queue = Promise.resolve();

export const savedWord = () => (waiting ? _("Working…") : !state.view || state.view.issued ? "" : Object.keys(state.typed).length ? _("Not all is saved") : _("Saved"));

function count(change) {
  waiting += change;
  document.body.ariaBusy = waiting > 0;
  if (byId("busy")) byId("busy").textContent = savedWord();
}

export async function request(address, options) {
  let response, answer;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error(_("heliofit no longer answers. Start it again, and open the address that it prints."));
  }
  try {
    answer = JSON.parse((await response.text()).replace(/[\ufdd0\ufdd1]/g, "")); // the marks around a user's own words
  } catch {
    throw new Error(_("Something went wrong. The window in which the page was started shows what."));
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status, code: answer.code });
  return answer;
}

// A small request outlives the page, so a field that is left by closing the page is still saved.
export function call(action, keywords = {}) {
  const body = JSON.stringify(keywords);
  return request(`do/${action}`, { method: "POST", body, keepalive: action === "set" && body.length < 20000 });
}

// Work is done in turn, so that each change starts from the revision that the one before it left.
export function inTurn(work) {
  const told = async (error) => {
    tell(error.message);
    if (error.code === ISSUED) await reload().catch(() => {}); // as in another tab: this one locks too
  };
  count(1);
  queue = queue
    .then(work)
    .catch(told)
    .then(() => state.prepare())
    .catch(told)
    .then(() => state.render())
    .catch(reportError)
    .finally(() => count(-1));
  return queue;
}

export const fragment = (place) => `#${new URLSearchParams(place)}`;

export const stepLink = (step) => fragment({ study: state.view.study, step });

export const address = (route, path) => `${route}/${path.split("/").map(encodeURIComponent).join("/")}`;

// Goes elsewhere from within a turn. `view` is that of the place's study.
export function arrive(place, view = null) {
  if (view?.study !== state.view?.study) state.typed = {};
  Object.assign(state, { place, view });
  if (location.hash !== fragment(place)) history.pushState(null, "", fragment(place));
}

// A handler for a control whose value only the page holds.
export const holding =
  (take) =>
  ({ target }) => {
    target.isUnsaved = false;
    take(target.type === "checkbox" ? target.checked : target.value);
    state.render();
  };

// A refused value is not in the study, so a run would use the one before it.
export const missing = () => [
  ...Object.values(state.typed).map(({ message, step }) => ({ text: `${_("A value was not saved.")} ${message}`, step })),
  ...(state.hasMarkedSpan() ? [{ text: _("A span is marked, but not yet excluded."), step: "readings" }] : []),
  ...state.view.missing,
];

export const isLocked = () => Boolean(state.view?.issued);

export const current = () => ({ study: state.view.study, revision: state.view.revision });

export async function reload() {
  if (state.view) state.view = await call("show", { study: state.view.study });
  else state.home = await call("home");
}

// If the study was changed elsewhere, the user decides whether this change is made to that version too.
export async function changed(action, keywords, input) {
  try {
    state.view = await call(action, { ...current(), ...keywords });
    tell("");
  } catch (error) {
    if (error.status !== 409) throw error;
    await reload();
    if (!["set", "column", "exclude"].includes(action)) throw error;
    if (input) input.isUnsaved = false;
    await state.prepare();
    state.render();
    const answers = { discard: _("Discard my change"), too: _("Make my change too") };
    if ((await ask(_("This test was changed elsewhere"), _("Perhaps in another tab. The page now shows that version."), answers)) === "too") await changed(action, keywords);
  }
}

// A refused value stays in its `input`, with the reason beside it.
export function change(action, keywords, input) {
  const [sent, { step }] = [input?.value, state.place];
  return inTurn(async () => {
    const isTyped = input?.matches("textarea, [type=text], [type=date]");
    try {
      await changed(action, keywords, input);
      delete state.typed[input?.id];
      if (input && input.value === sent) input.isUnsaved = false;
    } catch (error) {
      if (isTyped && error.code !== ISSUED) return void (state.typed[input.id] = { message: error.message, value: sent, step });
      if (input) input.isUnsaved = false;
      throw error;
    }
  });
}
