// An issued report: its PDF and archive, and what can still be done with it.

import { askFor } from "./dialog.js";
import { blockView } from "./document.js";
import { button, byId, card, div, el, help, labelled, link, notice } from "./dom.js";
import { jobError, jobHere, startJob } from "./jobs.js";
import { address, arrive, call, fragment, inTurn, state } from "./session.js";
import { _ } from "./words.js";

async function amend() {
  const { study, issued } = state.view;
  const body = [
    help(_("This makes a new test, with copies of the files. Once it is issued, it replaces report {number}.", issued)),
    labelled(_("Why is it amended?"), el("textarea", { id: "amend-reason", rows: 3, required: true })),
    labelled(_("New report number"), el("input", { type: "text", id: "amend-number", value: issued.next_number, required: true })),
  ];
  const submit = () => call("amend", { study, number: byId("amend-number").value, reason: byId("amend-reason").value });
  const view = await askFor(_("Amend report {number}", issued), body, _("Create the amendment"), submit);
  if (view) inTurn(() => arrive({ study: view.study, step: "describe" }, view));
}

export const issuedActions = () => [
  !state.view.issued.amended_by && button(_("Amend…"), amend, { id: "amend" }),
  button(_("Verify"), () => inTurn(() => startJob("verify", { study: state.view.study })), { id: "verify", disabled: Boolean(state.job.running) }),
  link(_("Archive (zip)"), address("files", state.view.issued.archive), { className: "button" }),
  link(_("Open the PDF"), address("files", state.view.issued.pdf), { id: "pdf", className: "button primary", target: "_blank" }),
];

// They stand on every step of an issued test.
export function issuedNotices() {
  const { amended_by: number, replaced_in: study, changed } = state.view.issued;
  return [
    number && notice("doubt", "", el("p", {}, _("This report was replaced by {number}.", { number }), " ", study && link(_("Open that one"), fragment({ study })))),
    changed.length > 0 &&
      el(
        "div",
        { className: "notice fault", id: "altered" },
        el("h2", {}, _("Files were changed or added outside the page after this report was issued")),
        el("p", {}, changed.join(", ")),
        help(_("The archive holds the files as they were. An amendment would copy them as they are now.")),
      ),
  ];
}

function verdict() {
  const { answer, running } = jobHere("verify");
  if (running) return notice("remark", "", el("p", {}, _("The hashes are checked, and the test is run again from the archive alone.")));
  if (!answer) return jobError("verify");
  const title = answer.is_sound ? _("The archive is whole, and its figures are reproduced") : _("The archive did not pass");
  const blocks = answer.verdicts[document.documentElement.lang].sections.flatMap((section) => section.blocks);
  return el("div", { id: "verdict", role: "status" }, notice(answer.is_sound ? "good" : "fault", title, div("blocks", blocks.map((block) => blockView(block)))));
}

export function issuedView() {
  const { issued } = state.view;
  const facts = [
    [_("Report number"), issued.number],
    [_("Date of issue"), issued.date],
    [_("Customer"), issued.customer],
    [_("Sample"), issued.sample],
    [_("Replaces"), issued.amends],
  ].filter(([, value]) => value);
  const pdf = address("files", issued.pdf);
  return [
    verdict(),
    card("", el("dl", { className: "summary" }, facts.map(([label, value]) => div("", el("dt", {}, label), el("dd", {}, value))))),
    navigator.pdfViewerEnabled && el("iframe", { className: "pdf", id: pdf, src: `${pdf}#navpanes=0`, title: _("Issued report (PDF)") }),
  ];
}
