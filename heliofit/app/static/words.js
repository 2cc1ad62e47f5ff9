// The page's language. Call _ while drawing, with a literal: tools/catalogue.py collects them.

let words = {};

export function setWords(language, catalogue) {
  document.documentElement.lang = language;
  words = catalogue;
}

export const _ = (template, values = {}) =>
  (Object.hasOwn(words, template) ? words[template] : template).replace(/\{(\w+)\}/g, (field, name) => values[name] ?? field);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const kindName = (kind) =>
  ({ qdt: _("Collector, quasi-dynamic"), sst: _("Collector, steady state"), dst: _("Water heater, DST"), cstg: _("Water heater, CSTG") })[kind.toLowerCase()] ??
  (kind ? _("Own model") : "");

export const statusName = (status) => ({ draft: _("Draft"), issued: _("Issued"), amended: _("Amended") })[status];

export const rigName = ({ name, version }) => (version > 1 ? _("{name}, version {version}", { name, version }) : name);

// The folder, or the file where a folder has several studies.
export const placeName = (study) => study.replace(/\/study\.toml$/, "");

export const testName = (test) => [test.number, test.amended_by && _("Replaced by {number}", { number: test.amended_by }), test.sample || test.title, placeName(test.study)].filter(Boolean).join(" · ");
