// Comparisons: of tests, of laboratories, and of the two methods for water heaters.

import { banners, sectionViews } from "./document.js";
import { button, card, cells, div, el, heading, help, labelled, link, panel, select, table } from "./dom.js";
import { findingCards } from "./findings.js";
import { startJob } from "./jobs.js";
import { result } from "./result.js";
import { address, fragment, holding, inTurn, state } from "./session.js";
import { dropZone, newBatch, send } from "./uploads.js";
import { _, testName } from "./words.js";

const chosen = { tests: ["", ""], pairs: ["", ""], sameRig: false };

function testList(key, i, label, kind) {
  const tests = state.home.tests.filter((test) => test.study && (!kind || test.kind.toLowerCase() === kind));
  const options = [["", _("Choose the test…")], ...tests.map((test) => [test.study, testName(test)])];
  return labelled(label, select(options, chosen[key][i], { id: `${key} ${i}`, className: chosen[key][i] ? "" : "unset", onchange: holding((study) => (chosen[key][i] = study)) }));
}

function buttons(key, count, addLabel, label, start) {
  const add = () => inTurn(() => chosen[key].push(...Array(count).fill("")));
  const isReady = chosen[key].filter(Boolean).length > 1 && !state.job.running;
  return div("row", button(label, () => inTurn(() => start(chosen[key].filter(Boolean))), { id: `compare ${key}`, className: "primary", disabled: !isReady }), button(`+ ${addLabel}`, add, { className: "quiet" }));
}

export function takeTable([file]) {
  const batch = newBatch();
  inTurn(async () => startJob("round_robin", { batch, file: await send(file, { batch }) }));
}

export function compareView() {
  const { comparisons } = state.home;
  const sameRig = el("input", { type: "checkbox", id: "same-rig", checked: chosen.sameRig, onchange: holding((is) => (chosen.sameRig = is)) });
  const pair = (_study, i) => testList("pairs", i, i % 2 ? _("System {number}, by CSTG", { number: (i + 1) / 2 }) : _("System {number}, by DST", { number: i / 2 + 1 }), i % 2 ? "cstg" : "dst");
  return [
    div("title", div("", heading(_("Comparisons")), help(_("An issued test takes part with its issued figures, and a draft with its current run.")))),
    panel(
      _("Tests side by side"),
      _("Whether their results differ by more than their uncertainties."),
      div("fields two", chosen.tests.map((_study, i) => testList("tests", i, _("Test {number}", { number: i + 1 })))),
      div("boxes", el("label", {}, sameRig, _("Same rig: the errors of its instruments are shared, and cancel"))),
      buttons("tests", 1, _("Add a test"), _("Compare"), (tests) => startJob("compare", { chosen: tests, same_rig: chosen.sameRig })),
    ),
    panel(
      _("DST against CSTG"),
      _("The factor between the yearly heat by the two methods, for each system and for all together."),
      div("fields two", chosen.pairs.map(pair)),
      buttons("pairs", 2, _("Add a system"), _("Work out the factor"), (tests) => startJob("factor", { chosen: tests })),
    ),
    panel(
      _("Round robin"),
      _("A spreadsheet with a row for each laboratory, and a column for each quantity and its uncertainty."),
      dropZone(_("Drop it anywhere on the page."), takeTable, _("Choose the spreadsheet…"), { multiple: false }),
    ),
    comparisons.length > 0 &&
      card(_("Earlier comparisons"), table("list", [_("Compared"), _("Date")], comparisons.map(({ record, of, date }) => cells(link(of, fragment({ screen: "record", source: record })), date)))),
  ];
}

export function recordView() {
  const [{ record }, { from }] = [result, state.place];
  if (!record) return [];
  const back = from ? link(`← ${_("Back to the test")}`, fragment({ study: from })) : link(`← ${_("Comparisons")}`, fragment({ screen: "compare" }));
  return [
    div(
      "title",
      div("", back, heading(record.title)),
      div(
        "row",
        link(_("All files (zip)"), address("files", record.source), { className: "button" }),
        link(_("Open as a report"), address("files", `${record.source}/report.html`), { className: "button primary", target: "_blank" }),
      ),
    ),
    banners(record),
    findingCards(record.findings, ["fault", "doubt"]),
    sectionViews(record, (section) => !section.annex),
    findingCards(record.findings, ["lack", "note"]),
  ];
}
