// What the page knows, and its requests. The study lives in its file: every change is saved at once.

import { ask, byId, tell } from "./dom.js";

export const state = { home: null, view: null, step: "start", run: {}, typed: {}, hasMarkedSpan: () => false, render: () => {} };

let waiting = 0;
let queue = Promise.resolve();

function count(change) {
  waiting += change;
  byId("busy").textContent = waiting ? "Working…" : Object.keys(state.typed).length ? "Not all is saved" : state.view ? "Saved" : "";
}

async function request(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error("heliofit no longer answers. Start it again, and open the address that it prints.");
  }
  const answer = await response.json().catch(() => ({ error: "Something went wrong. The window in which the page was started shows what." }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// A small request outlives the page, so a field that is left by closing the page is still saved.
export function call(action, keywords = {}) {
  const body = JSON.stringify(keywords);
  return request(`do/${action}`, { method: "POST", body, keepalive: action === "set" && body.length < 20000 });
}

// Work is done in turn, so that each change starts from the revision that the one before it left.
export function inTurn(work) {
  count(1);
  queue = queue
    .then(work)
    .catch((error) => tell(error.message))
    .then(() => state.render())
    .catch((error) => tell(error.message))
    .finally(() => count(-1));
  return queue;
}

// A refused value is not in the study, so a run would use the one before it.
export const missing = () => [
  ...Object.values(state.typed).map(({ message, step }) => ({ text: `A value was not saved. ${message}`, step })),
  ...(state.hasMarkedSpan() ? [{ text: "A span is marked, but not yet excluded.", step: "readings" }] : []),
  ...state.view.missing,
];

export const current = () => ({ study: state.view.study, revision: state.view.revision });

export async function reload() {
  state.home = await call("home");
  if (state.view) state.view = await call("show", { study: state.view.study });
}

// If the study was changed elsewhere, the user decides whether this change is made to that version too.
async function changed(action, keywords) {
  try {
    return await call(action, { ...current(), ...keywords });
  } catch (error) {
    if (error.status !== 409) throw error;
    await reload();
    if (!["set", "column", "exclude"].includes(action)) throw error;
    const answer = await ask("The study was changed elsewhere, perhaps in another tab.", { discard: "Discard my change", too: "Make my change too" });
    return answer === "too" ? changed(action, keywords) : state.view;
  }
}

// A refused value stays in its `input`, with the reason beside it.
export function change(action, keywords, input) {
  const [sent, step] = [input?.value, state.step];
  return inTurn(async () => {
    try {
      state.view = await changed(action, keywords);
      tell("");
      delete state.typed[input?.id];
      if (input && input.value === sent) input.isUnsaved = false;
    } catch (error) {
      if (!input) throw error;
      state.typed[input.id] = { message: error.message, value: sent, step };
    }
  });
}

// Resolves to the names of those that were taken.
export async function upload(files, folder) {
  const names = [];
  let always = "";
  for (const file of files) {
    const address = `upload?name=${encodeURIComponent(folder + file.name)}`;
    try {
      await request(address, { method: "PUT", body: file });
    } catch (error) {
      if (error.status !== 409) throw error;
      const question = `A different ${file.name} is already in the folder. If you replace it, every study that reads it changes.`;
      const answer = always || (await ask(question, { keep: "Keep that one", one: "Replace it", ...(files.length > 1 && { all: "Replace all" }) }));
      if (answer === "all") always = answer;
      if (!["one", "all"].includes(answer)) continue;
      await request(`${address}&replace`, { method: "PUT", body: file });
    }
    names.push(file.name);
  }
  return names;
}
