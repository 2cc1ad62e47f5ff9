// The laboratory's tests, on which the page opens.

import { button, card, chip, div, el, empty, heading, help, link, table } from "./dom.js";
import { takeFiles } from "./new.js";
import { address, fragment, holding, state } from "./session.js";
import { chooser } from "./uploads.js";
import { _, kindName, placeName, statusName } from "./words.js";

const AT_ONCE = 100;
const list = { search: "", status: "", most: AT_ONCE };
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function isFound(test) {
  const text = folded([test.number, test.customer, test.sample, test.title, test.kind, kindName(test.kind), test.study].join(" "));
  return folded(list.search).split(/\s+/).every((word) => text.includes(word));
}

function row(test) {
  const href = test.study ? fragment({ study: test.study }) : address("files", test.pdf);
  const name = test.sample || test.title || placeName(test.study);
  const below = test.study ? [test.sample && test.title, name !== placeName(test.study) && placeName(test.study)] : [_("Its test is no longer in this folder")];
  const related = test.amended_by ? _("Replaced by {number}", { number: test.amended_by }) : test.amends && _("Replaces {number}", { number: test.amends });
  const firstLine = (text) => text.split("\n")[0];
  return el(
    "tr",
    { id: `test ${test.study || test.number}`, onclick: (event) => !event.target.closest("a") && event.currentTarget.querySelector("a").click() },
    el("td", {}, test.number || "–", related && el("small", {}, related)),
    el("td", {}, link(firstLine(name), href, test.study ? {} : { target: "_blank" }), el("small", {}, below.filter(Boolean).join(" · ")), test.error && el("small", { className: "error" }, test.error)),
    el("td", {}, firstLine(test.customer)),
    el("td", {}, kindName(test.kind), test.simulated && el("small", { className: "error" }, _("Simulated data"))),
    el("td", {}, test.date),
    el("td", {}, chip(test.status, statusName(test.status))),
  );
}

function set(changes) {
  Object.assign(list, { most: AT_ONCE }, changes);
  state.render();
}

function found() {
  const matching = state.home.tests.filter(isFound);
  const having = (status) => matching.filter((test) => !status || test.status === status);
  const shown = having(list.status);
  const filter = (status) =>
    button([status ? statusName(status) : _("All"), el("span", { className: "count" }, having(status).length)], () => set({ status }), { "aria-pressed": list.status === status });
  const placeholder = _("Search by number, customer, sample, title or kind");
  const oninput = holding((search) => Object.assign(list, { search, most: AT_ONCE }));
  const headings = [_("Number"), _("Sample"), _("Customer"), _("Kind of test"), _("Date"), _("Status")];
  return [
    div("row toolbar", el("input", { type: "search", id: "search", value: list.search, placeholder, "aria-label": placeholder, oninput }), div("segments", ["", "draft", "issued", "amended"].map(filter))),
    shown.length ? card("", table("list tests", headings, shown.slice(0, list.most).map(row))) : empty(_("No test matches"), _("Try fewer words, or another status.")),
    shown.length > list.most && div("row centre", button(_("Show more ({count} left)", { count: shown.length - list.most }), () => set({ most: list.most + AT_ONCE }))),
  ];
}

export function testsView() {
  const { tests, folder } = state.home;
  const first = empty(
    _("No tests yet"),
    _("Drop the files of your first test anywhere on this page. They stay on this computer."),
    chooser(_("Choose files…"), takeFiles),
    link(_("Try an example"), fragment({ screen: "new", way: "example" }), { className: "button" }),
  );
  return [
    div(
      "title",
      div("", heading(_("Tests")), help(_("In the folder {folder}", { folder }))),
      div("row", tests.length > 0 && el("span", { className: "help" }, _("Drop files on the page, or")), link(_("New test"), fragment({ screen: "new" }), { id: "new", className: "button primary" })),
    ),
    tests.length ? found() : first,
  ];
}
