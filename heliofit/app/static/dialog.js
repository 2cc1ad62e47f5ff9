// Questions, and the line in which the page tells what went wrong.

import { button, byId, div, el } from "./dom.js";
import { _ } from "./words.js";

function show(title, body, buttons, onsubmit) {
  const dialog = byId("question");
  dialog.returnValue = "";
  dialog.replaceChildren(el("form", { onsubmit }, el("h2", { id: "question-title" }, title), body, div("row end", buttons)));
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

const closing = (key, label, className) => button(label, () => byId("question").close(key), { className });

// Resolves to the key of the answer, or to "" if the question was closed. The first has the focus, and the last is the main one.
export function ask(title, text, answers) {
  const all = Object.entries(answers);
  return show(title, el("p", {}, text), all.map(([key, label], i) => closing(key, label, i === all.length - 1 ? "primary" : "")));
}

export const confirm = async (title, text, label) => (await ask(title, text, { no: _("Cancel"), yes: label })) === "yes";

// It stays open, with the reason, until `submit` succeeds. Resolves to what that gives.
export async function askFor(title, body, label, submit) {
  const refusal = el("p", { className: "error", role: "alert" });
  const send = el("button", { type: "submit", className: "primary" }, label);
  let answer, isSending;
  await show(title, [body, refusal], [closing("", _("Cancel")), send], async (event) => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    try {
      answer = await submit();
      byId("question").close();
    } catch (error) {
      refusal.textContent = error.message;
    }
    isSending = false;
  });
  return answer;
}

export function tell(message, tone = "fault") {
  const close = button("×", () => tell(""), { className: "icon", "aria-label": _("Close") });
  byId("message").replaceChildren(...(message ? [div(`notice ${tone}`, el("p", {}, message), close)] : []));
}
