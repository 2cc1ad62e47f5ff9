// The saved rigs, and saving one.

import { askFor, tell } from "./dialog.js";
import { byId, card, cells, div, el, empty, heading, help, labelled, link, table } from "./dom.js";
import { call, fragment, inTurn, state } from "./session.js";
import { _, rigName } from "./words.js";

export async function saveRig() {
  await inTurn(() => {}); // after the field that was left last has been saved
  const { study, rig } = state.view;
  const body = [
    help(_("A rig keeps the columns, calibrations, site, fluid, instruments, letterhead and standing choices. It keeps nothing of this sample.")),
    labelled(
      _("Name of the rig"),
      el("input", { type: "text", id: "rig-name", value: rig?.name ?? "", required: true, autocomplete: "off" }),
      el("small", {}, _("A name that is taken makes a new version. Earlier tests keep theirs.")),
    ),
  ];
  const saved = await askFor(_("Save as a rig"), body, _("Save the rig"), () => call("save_rig", { study, name: byId("rig-name").value }));
  if (saved) tell(_("Saved the rig “{name}”. New tests can now start from it.", { name: rigName(saved) }), "good");
}

export function rigsView() {
  const { rigs } = state.home;
  const start = ({ rig, name }) => link(_("New test"), fragment({ screen: "new", origin: rig }), { className: "button small", "aria-label": `${_("New test")}: ${name}` });
  const row = (rig) => cells(el("b", {}, rig.name), rig.version, rig.saved, el("span", { className: "quiet-text" }, rig.rig), start(rig));
  return [
    div("title", div("", heading(_("Rigs")), help(_("A rig holds what stays the same from test to test. To change one, open a test, change it there, and save it under the rig's name.")))),
    rigs.length
      ? card("", table("list", [_("Rig"), _("Version"), _("Saved on"), _("File"), ""], rigs.map(row)))
      : empty(_("No rig has been saved yet"), _("Set up one test, and press “Save as a rig” there. The next test then needs only its files and its sample.")),
  ];
}
