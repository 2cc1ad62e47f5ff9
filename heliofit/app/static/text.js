// The study's text. Typing is kept in the browser until it is saved, so a reload loses none of it.

import { ask, el, section } from "./dom.js";
import { call, current, inTurn, reload, state } from "./session.js";

const draftKey = () => `heliofit ${state.home.folder}/${state.view.study}`;
let timer;

async function save(box) {
  const key = draftKey();
  const kept = localStorage.getItem(key);
  if (!kept) return;
  const { text, revision } = JSON.parse(kept);
  try {
    state.view = await call("write", { ...current(), revision, text });
  } catch (error) {
    if (error.status !== 409) throw error;
    await reload();
    const question = "The study was changed elsewhere while you were typing.";
    const answer = state.view.text === text ? "other" : await ask(question, { other: "Take the other version", mine: "Replace it with mine" });
    if (!answer) return;
    if (answer === "mine") state.view = await call("write", { ...current(), text });
  }
  const latest = JSON.parse(localStorage.getItem(key));
  if (latest && latest.text !== text) localStorage.setItem(key, JSON.stringify({ ...latest, revision: state.view.revision }));
  else {
    localStorage.removeItem(key);
    if (box) box.isUnsaved = false;
  }
}

export const saveDraft = (box) => inTurn(() => state.view && save(box));

function typed({ target }) {
  const { revision } = JSON.parse(localStorage.getItem(draftKey())) ?? state.view;
  localStorage.setItem(draftKey(), JSON.stringify({ text: target.value, revision }));
  clearTimeout(timer);
  timer = setTimeout(saveDraft, 700, target);
}

export const textView = () => [
  section(
    "The study's text",
    el("p", { className: "help" }, `Every step of this page only edits this file. It is saved as you type, and also runs with: heliofit run ${state.view.study}`),
    el("textarea", {
      id: "text",
      value: state.view.text,
      spellcheck: false,
      "aria-label": "The study's text",
      oninput: typed,
      onchange: ({ target }) => saveDraft(target),
    }),
  ),
];
