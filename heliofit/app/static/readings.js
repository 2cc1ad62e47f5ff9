// The readings against time, and the spans that are excluded.

import { button, byId, card, cells, div, el, empty, labelled, select, table } from "./dom.js";
import { findingCards } from "./findings.js";
import { ledgerView } from "./ledger.js";
import { SHADES, colourOf, figure, fromAxis, panels, plot, toAxis } from "./plot.js";
import { call, change, holding, isLocked, state } from "./session.js";
import { _, capital } from "./words.js";

const MOMENT = "\\d{4}-\\d\\d-\\d\\d[ T]\\d\\d:\\d\\d(:\\d\\d)?";
let library;
state.hasMarkedSpan = () => Boolean(plot.span) && plot.study === state.view.study;

function dragged(event) {
  const ends = [event["xaxis.range[0]"], event["xaxis.range[1]"]];
  if (ends[0] === undefined && !event["xaxis.autorange"]) return;
  const range = ends[0] === undefined ? null : ends.map(fromAxis);
  set(plot.isExcluding && range ? { span: range } : { range });
}

export async function drawReadings() {
  if (plot.study !== state.view.study) Object.assign(plot, { study: state.view.study, range: null, isExcluding: false, span: null, data: null });
  const wanted = JSON.stringify([plot.study, state.view.revision, plot.range, state.view.code, document.documentElement.lang]);
  if (plot.drawn !== wanted) {
    plot.drawn = wanted;
    library ??= new Promise((onload) => document.head.append(el("script", { src: "plotly.js", onload })));
    const [begin, end] = plot.range ?? [];
    const answer = await call("readings", { study: plot.study, begin, end }).catch((error) => ({ error: error.message }));
    await library;
    if (plot.drawn !== wanted) return;
    Object.assign(plot, answer.error ? { data: null, error: answer.error } : { data: answer, error: "" });
    return state.render();
  }
  const node = byId("plot");
  if (!node || !plot.data) return;
  node.isOwn = true;
  node.style.height = `${60 + 140 * panels().length}px`;
  await Plotly.react(node, ...figure());
  node.removeAllListeners("plotly_relayout");
  node.on("plotly_relayout", dragged);
}

function set(changes) {
  Object.assign(plot, changes);
  state.render();
}

async function exclude(event) {
  event.preventDefault();
  const count = state.view.spans.length;
  await change("exclude", { begin: plot.span[0], end: plot.span[1], reason: byId("reason").value });
  if (state.view.spans.length > count) unmark();
}

function mark() {
  const [first] = plot.data.x ?? plot.range;
  set({ span: [first, first] });
  byId("end 0").focus();
}

function unmark() {
  set({ span: null });
  byId("mark")?.focus();
}

function end(i) {
  const { dated } = plot.data;
  const onchange = ({ target }) => {
    const x = dated ? fromAxis(target.value) : Number(target.value);
    target.setCustomValidity(Number.isFinite(x) && !target.validity.patternMismatch ? "" : _("Write it as {example}.", { example: value }));
    if (!target.validity.valid) return;
    target.isUnsaved = false;
    set({ span: plot.span.with(i, x) });
  };
  const value = dated ? toAxis(plot.span[i]).slice(0, 19).replace("T", " ") : (i ? Math.floor : Math.ceil)(plot.span[i]);
  return labelled(i ? _("To") : _("From"), el("input", { type: "text", id: `end ${i}`, pattern: dated ? MOMENT : "\\d+", required: true, autocomplete: "off", value, onchange }));
}

const pending = () =>
  el(
    "form",
    { className: "pending", id: "pending", onsubmit: exclude },
    end(0),
    end(1),
    labelled(_("Reason"), el("input", { type: "text", id: "reason", placeholder: _("Such as: glass cleaned"), autocomplete: "off" })),
    el("button", { type: "submit", className: "primary" }, _("Exclude this span")),
    button(_("Cancel"), unmark),
  );

const key = (className, label, colour) => el("span", {}, el("span", { className, style: `background: ${colour}` }), label);

function tools() {
  const mode = (label, isExcluding) => button(label, () => set({ isExcluding }), { "aria-pressed": plot.isExcluding === isExcluding });
  const days = new Map(plot.data.days.map((ends) => [toAxis(ends[0]).slice(0, 10), ends]));
  const shown = !plot.range ? "" : ([...days].find(([, ends]) => String(ends) === String(plot.range))?.[0] ?? "zoomed");
  const options = [["", _("All readings")], ...(shown === "zoomed" ? [[shown, _("Zoomed in")]] : []), ...[...days.keys()].map((day) => [day, day])];
  const onchange = holding((day) => (plot.range = days.get(day) ?? null));
  return div(
    "row",
    select(options, shown, { id: "day", "aria-label": _("The day shown"), onchange }),
    !isLocked() && [div("segments", mode(_("Drag to zoom"), false), mode(_("Drag to exclude"), true)), button(_("Type a span to exclude…"), mark, { id: "mark" })],
  );
}

function plotCard() {
  if (!plot.data || plot.study !== state.view.study) return plot.error ? empty(_("The readings show here once the columns and the sample are complete"), plot.error) : empty(_("Reading the files…"));
  const shades = { k: _("kept"), f: _("filtered out"), e: _("excluded"), s: _("suspect") };
  const lines = (unit) => plot.data.lines.filter((line) => line.unit === unit).map((line) => key("line", capital(line.name), colourOf(line)));
  return card(
    "",
    div("title", el("h2", {}, _("{kept} of {readings} readings are kept", plot.data)), tools()),
    plot.span && pending(),
    el("div", { id: "plot", role: "img", "aria-label": _("The readings against time") }),
    div("keys", Object.entries(shades).map(([letter, label]) => key("shade", capital(label), SHADES[letter]))),
    panels().map((unit) => div("keys", el("b", {}, unit || "–"), lines(unit))),
    ledgerView(state.view.ledger),
  );
}

export function readingsView() {
  const { spans, warnings } = state.view;
  const back = (number) => !isLocked() && button(_("Take it back"), () => change("include", { number }), { className: "quiet" });
  return [
    plotCard(),
    spans.length > 0 && card(_("Excluded spans"), table("list", [_("Span"), _("Reason"), ""], spans.map(({ where, reason }, number) => cells(where, reason, back(number))))),
    findingCards(warnings, ["fault", "doubt", "lack", "note"]),
  ];
}
