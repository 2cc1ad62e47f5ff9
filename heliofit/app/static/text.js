// The study's text. Typing is kept in the browser until it is saved, so a reload loses none of it.

import { ask } from "./dialog.js";
import { el } from "./dom.js";
import { call, current, inTurn, isLocked, reload, state } from "./session.js";
import { _ } from "./words.js";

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
    const answers = { other: _("Take the other version"), mine: _("Replace it with mine") };
    const answer = state.view.text === text ? "other" : await ask(_("This test was changed elsewhere"), _("That happened while you were typing."), answers);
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

export const saveDraft = (box) => inTurn(() => state.view && !isLocked() && save(box));

function typed({ target }) {
  const { revision } = JSON.parse(localStorage.getItem(draftKey())) ?? state.view;
  localStorage.setItem(draftKey(), JSON.stringify({ text: target.value, revision }));
  clearTimeout(timer);
  timer = setTimeout(saveDraft, 700, target);
}

export const textView = () =>
  el("textarea", {
    id: "text",
    value: state.view.text,
    readOnly: isLocked(),
    spellcheck: false,
    "aria-label": _("Study text"),
    oninput: typed,
    onchange: ({ target }) => saveDraft(target),
  });
