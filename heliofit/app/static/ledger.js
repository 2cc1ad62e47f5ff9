// What became of every line of the files.

import { cells, fold, table } from "./dom.js";
import { _ } from "./words.js";

export function ledgerView(rows) {
  if (!rows.length) return false;
  const fates = { header: _("header"), used: _("used"), "left out": _("left out") };
  const count = (fate) => rows.filter((row) => row[1] === fate).reduce((sum, row) => sum + row.at(-1), 0);
  return fold(
    _("Lines: {header} header or comment, {used} used, {left} left out", { header: count("header"), used: count("used"), left: count("left out") }),
    table("list", [_("File"), _("Fate"), _("Reason"), _("First lines"), _("Lines")], rows.map(([file, fate, ...rest]) => cells(file, fates[fate], ...rest))),
  );
}
