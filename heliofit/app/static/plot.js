// The figure of the readings, as Plotly takes it.

import { _ } from "./words.js";

export const SHADES = { k: "#dcefe2", f: "#e9ebee", e: "#cbbde8", s: "#f9bda5" };
const COLOURS = ["#0072B2", "#D55E00", "#17212b", "#CC79A7", "#E69F00", "#009E73"];
const PANELS = ["W/m²", "°C"]; // these come first
export const plot = { study: null, range: null, drawn: null, isExcluding: false, span: null, data: null, error: "" };

// Times are on the logger's clock, so they travel as if they were UTC.
export const toAxis = (x) => (plot.data.dated ? new Date(x * 1000).toISOString().slice(0, 23) : x);
export function fromAxis(x) {
  if (!plot.data.dated) return x;
  const [date, clock = "00:00"] = x.split(/[ T]/);
  return Date.parse(`${date}T${clock.includes(":") ? clock : `${clock}:00`}Z`) / 1000;
}

function band(spans, fillcolor) {
  const x = spans.flatMap(([from, to]) => [from, from, to, to, from].map(toAxis).concat(null));
  const y = spans.flatMap(() => [0, 1, 1, 0, 0, null]);
  return { x, y, fill: "toself", fillcolor, mode: "none", hoverinfo: "skip" };
}

export function panels() {
  const units = plot.data.lines.map((line) => line.unit);
  return [...new Set([...PANELS.filter((unit) => units.includes(unit)), ...units])];
}

// Lines that share a panel differ in colour.
export const colourOf = (line) => COLOURS[plot.data.lines.filter(({ unit }) => unit === line.unit).indexOf(line) % COLOURS.length];

export function figure() {
  const { lines, bands, x = [], dated } = plot.data;
  const units = panels();
  const along = x.map(toAxis);
  const traces = Object.entries(SHADES).map(([letter, colour]) =>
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
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#55616e" },
    hovermode: "closest",
    xaxis: { type: dated ? "date" : "linear", title: { text: dated ? "" : _("Reading") }, range: plot.range?.map(toAxis), showgrid: false, ...(dated && { tickformat: "%H:%M\n%Y-%m-%d", hoverformat: "%Y-%m-%d %H:%M:%S" }) },
    yaxis: { range: [0, 1], visible: false, fixedrange: true },
  };
  units.forEach((unit, i) => {
    const top = 1 - i / units.length;
    layout[`yaxis${i + 2}`] = { domain: [top - 0.9 / units.length, top], title: { text: unit }, fixedrange: true, showgrid: false, zeroline: false, rangemode: unit === "°C" ? "normal" : "tozero" };
  });
  return [traces, layout, { displayModeBar: false, showTips: false, responsive: true, doubleClick: "autosize" }];
}
