// What became of every line of the files.

import { el } from "./dom.js";

const HEADINGS = ["File", "Fate", "Reason", "First lines", "Lines"];

export function ledgerView(rows) {
  if (!rows.length) return false;
  const count = (fate) => rows.filter((row) => row[1] === fate).reduce((sum, row) => sum + row.at(-1), 0);
  const line = (tag, cells) => el("tr", {}, cells.map((cell) => el(tag, {}, String(cell))));
  return el(
    "details",
    {},
    el("summary", {}, `Lines: ${count("header")} header or comment, ${count("used")} used, ${count("left out")} left out`),
    el("div", { className: "scroll" }, el("table", { className: "ledger" }, line("th", HEADINGS), rows.map((row) => line("td", row)))),
  );
}
