// Warnings by their severity, each with what to do on this page.

import { el, help } from "./dom.js";
import { _ } from "./words.js";

const headings = () => ({
  fault: _("Why the figures cannot be used"),
  doubt: _("What makes the result doubtful"),
  lack: _("Departures from the method"),
  note: _("Notes"),
});

export const reasonsKey = (severity) => ({ doubt: "doubt_reasons", lack: "departure_reasons" })[severity];

// Findings of one kind share their remedy.
function grouped(findings) {
  const keyOf = ({ code, remedy }) => `${code} ${remedy}`;
  return [...new Set(findings.map(keyOf))].map((key) => findings.filter((one) => keyOf(one) === key));
}

// Faults and doubts are always open. `report` has the reasons that were given.
export function findingCards(findings, severities, report = {}) {
  const line = (alike) => {
    const [{ remedy, code, severity }] = alike;
    const reason = report[reasonsKey(severity)]?.[code];
    return el("li", {}, alike.map(({ finding }) => el("p", {}, finding)), help(reason ? _("Reason given: {reason}", { reason }) : remedy));
  };
  return severities.map((severity) => {
    const own = findings.filter((one) => one.severity === severity);
    const title = el("h2", {}, headings()[severity], el("span", { className: "count" }, own.length));
    const list = el("ul", { className: "findings" }, grouped(own).map(line));
    if (!own.length) return false;
    if (["fault", "doubt"].includes(severity)) return el("section", { className: `notice ${severity}`, id: `findings ${severity}` }, title, list);
    return el("details", { className: "card folded", id: `findings ${severity}` }, el("summary", {}, title), list);
  });
}
