// Files that are dropped or chosen.

import { ask, tell } from "./dialog.js";
import { button, div, el, help } from "./dom.js";
import { changed, inTurn, isLocked, reload, request, state } from "./session.js";
import { _ } from "./words.js";

const PICTURE = /\.(png|jpe?g)$/i;
export const NOT_READINGS = /\.(toml|png|jpe?g|py|epw|pdf)$/i;

export const newBatch = () => crypto.randomUUID().replaceAll("-", "");

// Resolves to the name that the file was given.
export const send = async (file, where) => (await request(`upload?${new URLSearchParams({ name: file.name, ...where })}`, { method: "PUT", body: file })).name;

export function chooser(label, take, { id = "upload", multiple = true, ...more } = {}) {
  const onchange = ({ target }) => {
    take([...target.files]);
    target.value = "";
  };
  const open = ({ target }) => target.closest(".chooser").querySelector("input").click();
  return el("span", { className: "chooser" }, button(label, open, { id: `${id} button`, ...more }), el("input", { type: "file", id, multiple, onchange, hidden: true }));
}

export const dropZone = (text, take, label = _("Choose files…"), more = {}) => div("drop", help(text), chooser(label, take, more));

// Resolves to the names that they have beside the open test, each with the name that it came with. `field` is the key that they are for.
export async function upload(files, field = "") {
  const [kept, { study }] = [{}, state.view];
  let always = "";
  for (const file of files) {
    try {
      kept[await send(file, { study, field })] = file.name;
    } catch (error) {
      if (error.status !== 409) throw error;
      const answers = { keep: _("Keep that one"), both: _("Keep both"), ...(files.length > 1 && { all: _("Replace all") }), one: _("Replace it") };
      const answer = always || (await ask(_("Replace {name}?", { name: file.name }), _("This test already has a different file of that name."), answers));
      if (["both", "all"].includes(answer)) always = answer;
      if (["both", "all", "one"].includes(answer)) kept[await send(file, { study, field, [answer === "both" ? "both" : "replace"]: "" })] = file.name;
    }
  }
  return kept;
}

export function tellRenamed(kept) {
  const names = Object.keys(kept).filter((name) => name !== kept[name]);
  if (names.length) tell(_("That name is in use, so your file was kept as {names}.", { names: names.join(", ") }), "remark");
}

// A picture is the logo. Other files may be more readings.
export function addToTest(files) {
  if (isLocked()) return tell(_("This test was issued, so it takes no more files. Amend it, or start a new test."));
  inTurn(async () => {
    const kept = await upload(files);
    await reload();
    const isRead = (name) => state.view.loggers.some((logger) => logger.files?.includes(name));
    const logo = Object.keys(kept).find((name) => PICTURE.test(name));
    const logs = Object.keys(kept).filter((name) => !NOT_READINGS.test(name) && !isRead(name));
    if (logo) await changed("set", { place: ["report", "logo"], kind: "text", value: logo });
    if (logs.length && state.view.loggers.length) await addReadings(logs, kept, logs.some((name) => isRead(kept[name])));
    tellRenamed(kept);
  });
}

async function addReadings(files, kept, mayReplace) {
  const answers = { other: _("Something else"), readings: _("More readings of this test"), ...(mayReplace && { instead: _("Readings in place of the old ones") }) };
  const answer = await ask(_("What is in these files?"), files.join(", "), answers);
  if (["readings", "instead"].includes(answer)) await changed("add", { files, instead_of: answer === "instead" ? kept : null });
}
