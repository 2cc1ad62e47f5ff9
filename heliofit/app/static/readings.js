// The readings against time, and the spans that are excluded.

import { button, byId, el, section } from "./dom.js";
import { ledgerView } from "./ledger.js";
import { call, change, state } from "./session.js";

const SHADES = { k: ["kept", "#d5ecd9"], f: ["filtered out", "#e2e2e2"], e: ["excluded", "#b9a6dc"], s: ["suspect", "#f7a98b"] };
const COLOURS = ["#0072B2", "#D55E00", "#000000", "#CC79A7", "#E69F00", "#009E73"];
const PANELS = ["W/m²", "°C"]; // these come first
const plot = { study: null, range: null, drawn: null, isExcluding: false, span: null, data: null, error: "" };
let library;
state.hasMarkedSpan = () => Boolean(plot.span) && plot.study === state.view.study;

// Times are on the logger's clock, so they travel as if they were UTC.
const toAxis = (x) => (plot.data.dated ? new Date(x * 1000).toISOString().slice(0, 23) : x);
function fromAxis(x) {
  if (!plot.data.dated) return x;
  const [date, clock = "00:00"] = x.split(/[ T]/);
  return Date.parse(`${date}T${clock.includes(":") ? clock : `${clock}:00`}Z`) / 1000;
}

function band(spans, fillcolor) {
  const x = spans.flatMap(([from, to]) => [from, from, to, to, from].map(toAxis).concat(null));
  const y = spans.flatMap(() => [0, 1, 1, 0, 0, null]);
  return { x, y, fill: "toself", fillcolor, mode: "none", hoverinfo: "skip" };
}

function panels() {
  const units = plot.data.lines.map((line) => line.unit);
  return [...new Set([...PANELS.filter((unit) => units.includes(unit)), ...units])];
}

// Lines that share a panel differ in colour.
const colourOf = (line) => COLOURS[plot.data.lines.filter(({ unit }) => unit === line.unit).indexOf(line) % COLOURS.length];

function figure() {
  const { lines, bands, x = [], dated } = plot.data;
  const units = panels();
  const along = x.map(toAxis);
  const traces = Object.entries(SHADES).map(([letter, [, colour]]) =>
    band(bands.filter(([own]) => own === letter).map(([, from, to]) => [from, to]), colour),
  );
  traces.push(band(plot.span ? [plot.span] : [], "rgba(120, 80, 200, 0.45)"));
  lines.forEach((line) =>
    traces.push({
      x: along,
      y: line.y,
      name: line.name.replace(/[<>]/g, ""),
      yaxis: `y${units.indexOf(line.unit) + 2}`,
      mode: x.length < 200 ? "lines+markers" : "lines",
      line: { width: 1, color: colourOf(line) },
    }),
  );
  const layout = {
    margin: { l: 55, r: 10, t: 10, b: 45 },
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "closest",
    xaxis: { type: dated ? "date" : "linear", title: { text: dated ? "" : "Reading" }, range: plot.range?.map(toAxis), showgrid: false },
    yaxis: { range: [0, 1], visible: false, fixedrange: true },
  };
  units.forEach((unit, i) => {
    const top = 1 - i / units.length;
    layout[`yaxis${i + 2}`] = { domain: [top - 0.9 / units.length, top], title: { text: unit }, fixedrange: true, showgrid: false, zeroline: false, rangemode: unit === "°C" ? "normal" : "tozero" };
  });
  return [traces, layout, { displayModeBar: false, showTips: false, responsive: true, doubleClick: "autosize" }];
}

function dragged(event) {
  const ends = [event["xaxis.range[0]"], event["xaxis.range[1]"]];
  if (ends[0] === undefined && !event["xaxis.autorange"]) return;
  const range = ends[0] === undefined ? null : ends.map(fromAxis);
  set(plot.isExcluding && range ? { span: range } : { range });
}

export async function drawReadings() {
  if (plot.study !== state.view.study) Object.assign(plot, { study: state.view.study, range: null, isExcluding: false, span: null });
  const wanted = JSON.stringify([plot.study, state.view.revision, plot.range, state.view.code]);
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
  node.style.height = `${60 + 150 * panels().length}px`;
  await Plotly.react(node, ...figure());
  node.removeAllListeners("plotly_relayout");
  node.on("plotly_relayout", dragged);
}

function set(changes) {
  Object.assign(plot, changes);
  state.render();
}

async function exclude() {
  const count = state.view.spans.length;
  await change("exclude", { begin: plot.span[0], end: plot.span[1], reason: byId("reason").value });
  if (state.view.spans.length > count) set({ span: null });
}

function end(i) {
  const onchange = ({ target }) => {
    target.isUnsaved = false;
    if (target.value) set({ span: plot.span.with(i, fromAxis(target.value)) });
  };
  return el("input", { type: "datetime-local", id: `end ${i}`, step: 1, value: toAxis(plot.span[i]).slice(0, 19), onchange, "aria-label": i ? "To" : "From" });
}

const pending = () =>
  el(
    "div",
    { className: "row notice", id: "pending" },
    plot.data.dated ? ["From", end(0), "to", end(1)] : `From reading ${Math.ceil(plot.span[0])} to ${Math.floor(plot.span[1])}`,
    el("input", { type: "text", id: "reason", placeholder: "The reason, such as: glass cleaned", "aria-label": "Reason", onkeydown: ({ key }) => key === "Enter" && exclude() }),
    button("Exclude this span", exclude, { className: "primary" }),
    button("Cancel", () => set({ span: null })),
  );

function key(className, label, colour) {
  const sample = el("span", { className });
  sample.style.background = colour;
  return el("span", {}, sample, label);
}

export function readingsView() {
  const { spans, warnings } = state.view;
  const span = (text, number) => el("li", {}, `${text} `, button("Take it back", () => change("include", { number })));
  const mode = (label, isExcluding) => button(label, () => set({ isExcluding }), { "aria-pressed": plot.isExcluding === isExcluding });
  const waiting = plot.error ? "The readings show here once the columns, the model and the site are complete." : "Reading…";
  const shownNow = plot.data
    ? [
        el("div", { className: "row" }, mode("Drag to zoom", false), mode("Drag to exclude", true), button("Show all", () => set({ range: null }))),
        el("p", { className: "keys" }, `${plot.data.kept} of ${plot.data.readings} readings are kept.`, Object.values(SHADES).map((shade) => key("shade", ...shade))),
        el("div", { id: "plot" }),
        plot.span && pending(),
        panels().map((unit) =>
          el("p", { className: "keys help" }, `${unit || "No unit"}:`, plot.data.lines.filter((line) => line.unit === unit).map((line) => key("line", line.name, colourOf(line)))),
        ),
      ]
    : [el("p", {}, waiting), el("p", { className: "help" }, plot.error)];
  return [
    section("The readings", shownNow, ledgerView(state.view.ledger)),
    section("Excluded spans", spans.length ? el("ul", {}, spans.map(span)) : el("p", { className: "help" }, "None.")),
    warnings.length > 0 && section("What the checks found", el("ul", {}, warnings.map(({ text, doubt }) => el("li", { className: doubt ? "error" : "" }, text)))),
  ];
}
