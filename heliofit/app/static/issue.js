// Before a report is issued: its details, the signer's reasons, and the last question.

import { confirm } from "./dialog.js";
import { button, byId, div, el, empty, fold, help, link, notice, panel } from "./dom.js";
import { control, errorOf, fieldGrid } from "./fields.js";
import { findingCards, reasonsKey } from "./findings.js";
import { jobError, jobHere, startJob } from "./jobs.js";
import { currentRun, loadRecord, result, runButton } from "./result.js";
import { address, call, current, inTurn, missing, state, stepLink } from "./session.js";
import { _ } from "./words.js";

const DETAILS = ["number", "customer", "sample", "laboratory", "signed_by", "tested"];
const signing = { hindrances: [], explained: null, hasTried: false };

export async function loadIssue(hasArrived) {
  if (hasArrived) Object.assign(signing, { explained: Object.keys(state.view.report.departure_reasons ?? {}), hasTried: false });
  await loadRecord(currentRun()?.folder);
  signing.hindrances = currentRun() && !state.view.missing.length ? (await call("hindrances", { study: state.view.study })).hindrances : [];
}

function reasonView(severity, code, label) {
  const own = result.record.findings.filter((one) => one.severity === severity && one.code === code);
  const key = reasonsKey(severity);
  const isLacking = signing.hasTried && signing.hindrances.some(({ doubt }) => severity === "doubt" && doubt === code);
  const field = { place: ["report", key, code], kind: "lines", value: state.view.report[key]?.[code] ?? "", default: "", error: isLacking ? _("A doubt needs its reason.") : "" };
  const input = control(field);
  input.setAttribute("aria-describedby", `${input.id} finding`);
  return el(
    "li",
    { id: `${input.id} item` },
    el("div", { id: `${input.id} finding` }, own.map(({ finding }) => el("p", {}, finding)), severity === "doubt" && help(own[0].remedy)),
    div("field", el("label", { for: input.id }, label), input, errorOf(field) && el("small", { className: "error" }, errorOf(field))),
  );
}

const codesOf = (severity) => [...new Set(result.record.findings.filter((one) => one.severity === severity).map((one) => one.code))];
const reasons = (severity, codes, label) => el("ul", { className: "reasons" }, codes.map((code) => reasonView(severity, code, label)));

function departures() {
  const known = codesOf("lack").filter((code) => signing.explained?.includes(code));
  const open = codesOf("lack").filter((code) => !known.includes(code));
  const label = _("The laboratory's reason");
  return (
    codesOf("lack").length > 0 &&
    panel(
      _("Departures from the method"),
      _("The report lists each. A reason is optional, and a rig that you save keeps it."),
      open.length > 0 && reasons("lack", open, label),
      known.length > 0 && fold(_("Already explained ({count})", { count: known.length }), reasons("lack", known, label)),
    )
  );
}

async function issue() {
  await inTurn(() => (signing.hasTried = true)); // after the field that was left last has been saved
  if (signing.hindrances.length || missing().length) return (document.querySelector("[aria-invalid=true]") ?? byId("hindrances"))?.focus();
  const text = _("This is final. The report and its archive are written once, and this test can no longer be changed. A correction is then an amendment, with a new number.");
  if (await confirm(_("Issue report {number}?", state.view.report), text, _("Issue it"))) inTurn(() => startJob("issue", current()));
}

export function issueView() {
  const { report, forms, study } = state.view;
  if (jobHere("issue").running) return empty(_("Issuing report {number}", report), _("The test is run once more, and the PDF and the archive are written."), el("progress", { "aria-label": _("Working…") }));
  if (!result.record) return empty(_("There is no current result"), _("A report is issued from a run of the test as it now stands."), link(_("Go to the result"), stepLink("result"), { className: "button primary" }));
  if (codesOf("fault").length) return [notice("banner", "", el("p", {}, _("A result with a fault is not issued."))), findingCards(result.record.findings, ["fault"])];
  const needed = (key) => signing.hasTried && !report[key] && key !== "tested" && (key !== "signed_by" || codesOf("doubt").length > 0);
  const details = DETAILS.flatMap((key) =>
    forms.flatMap((form) => form.fields).filter(({ place }) => place.join(".") === `report.${key}`).map((field) => ({ ...field, help: key === "tested" ? field.help : "", error: field.error || (needed(key) ? _("The report needs this.") : "") })),
  );
  const inTheWay = signing.hindrances.filter(({ code }) => !["issue-doubt-unexplained", "issue-details-missing"].includes(code));
  const status = !signing.hindrances.length && !missing().length ? _("The report is ready to be issued.") : inTheWay[0]?.text || _("A detail or a reason is still missing.");
  return [
    jobError("issue") && [jobError("issue"), div("row", runButton(_("Run again")))],
    report.amends && notice("remark", "", el("p", {}, _("It replaces report {number}: {reason}", { number: report.amends, reason: report.amendment_reason }))),
    panel(_("On the report"), _("The step before the result has the other details."), fieldGrid(details)),
    codesOf("doubt").length > 0 && panel(_("Doubts"), _("Settle each doubt, or say why the report stands all the same. The report prints your reason."), reasons("doubt", codesOf("doubt"), _("The signer's reason"))),
    departures(),
    el(
      "footer",
      { className: "bar" },
      el("p", { id: "hindrances", tabIndex: -1, className: inTheWay.length ? "error" : "help" }, status),
      link(_("Read the draft (PDF)"), address("draft", study), { className: "button", target: "_blank" }),
      button(_("Issue the report"), issue, { id: "issue", className: "primary", disabled: Boolean(state.job.running) }),
    ),
  ];
}
