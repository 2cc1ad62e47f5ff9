// The sections of a report, typeset as part of the page.

import { div, el, fold, help, notice, plain } from "./dom.js";
import { address } from "./session.js";

const lines = (texts) => texts.map((text) => el("div", {}, text));

function tableView({ columns, rows, labels, heading }) {
  const line = (tag, row) => el("tr", {}, row.map((text, i) => el(tag, { className: text.length > 36 && tag === "td" ? "long" : i < labels ? "text" : "" }, text)));
  const table = el("table", { className: "figures" }, el("thead", {}, line("th", columns)), el("tbody", {}, rows.map((row) => line("td", row))));
  return el("div", { className: "scroll", role: "group", "aria-label": plain(heading) }, table);
}

export function blockView(block, source, title) {
  const inner = {
    text: () => el("p", {}, block.text),
    table: () => tableView(block),
    plot: () => el("img", { src: `${address(`plot/${block.number}`, source)}?${document.documentElement.lang}`, alt: plain(block.note), loading: "lazy", style: `aspect-ratio: auto 7.6 / ${block.height_in}` }),
    items: () => el("ul", { className: block.tone === "doubt" ? "notice doubt" : "" }, block.lines.map((line) => el("li", {}, line))),
    facts: () => el("dl", { className: "facts" }, block.entries.map(([label, texts]) => [el("dt", {}, label), el("dd", {}, lines(texts))])),
    equation: () => div("equation", lines(block.lines)),
    folded: () => fold(block.summary, block.blocks.map((one) => blockView(one, source))),
    code: () => el("pre", {}, block.text),
  }[block.kind]();
  return div(`block is-${block.kind}`, block.heading && block.heading !== title && el("h3", {}, block.heading), inner, help(block.note));
}

export const banners = (record) => record.banners.length > 0 && notice("banner", "", el("p", {}, record.banners.join(" ")));

export const sectionViews = ({ sections, source }, isOpen) =>
  sections.map((section, i) =>
    el(
      "details",
      { className: "card folded", id: `section ${i} ${source}`, open: isOpen(section, i) || null },
      el("summary", {}, el("h2", {}, section.title)),
      div("blocks", section.blocks.map((block) => blockView(block, source, section.title))),
    ),
  );
