// The frame around the screens. The address's fragment says where the page is, so a reload returns there.

import { compareView, recordView, takeTable } from "./compare.js";
import { tell } from "./dialog.js";
import { button, byId, div, el, link, patch } from "./dom.js";
import { follow, jobView } from "./jobs.js";
import { forgetNew, loadNew, newView, takeFiles } from "./new.js";
import { drawReadings } from "./readings.js";
import { loadRecord } from "./result.js";
import { rigsView } from "./rigs.js";
import { call, fragment, inTurn, isLocked, reload, savedWord, state } from "./session.js";
import { loadTest, stepHere, testView } from "./test.js";
import { testsView } from "./tests.js";
import { saveDraft } from "./text.js";
import { addToTest } from "./uploads.js";
import { _, capital, setWords } from "./words.js";

const SCREENS = {
  tests: { draw: testsView },
  new: { draw: newView, load: loadNew },
  rigs: { draw: rigsView },
  compare: { draw: compareView, take: takeTable },
  record: { draw: recordView, load: () => loadRecord(state.place.source) },
};
const screenName = () => (!state.view && Object.hasOwn(SCREENS, state.place.screen) ? state.place.screen : "tests");
let languages = [];
let [prepared, drawn] = [null, null]; // the places

async function speak(chosen) {
  const answer = await call("words", { preferred: navigator.languages, chosen });
  setWords(answer.language, answer.words);
  languages = answer.languages;
}

function languageButton(language) {
  const choose = () =>
    inTurn(async () => {
      await speak(language);
      tell("");
      await reload();
    });
  const name = capital(new Intl.DisplayNames([language], { type: "language" }).of(language));
  return button(name, choose, { id: `language ${language}`, lang: language, "aria-pressed": document.documentElement.lang === language });
}

state.renderTop = () => {
  const here = { new: "tests", record: "compare" }[screenName()] ?? screenName();
  const tab = ([screen, label]) => link(label, fragment({ screen }), { id: `to ${screen}`, "aria-current": screen === here ? "page" : null });
  patch(byId("top"), [
    button(_("Skip to the content"), () => byId("heading")?.focus(), { className: "skip" }),
    el("span", { className: "brand" }, "heliofit"),
    el("nav", { className: "tabs", "aria-label": _("The laboratory") }, Object.entries({ tests: _("Tests"), rigs: _("Rigs"), compare: _("Comparisons") }).map(tab)),
    jobView(),
    el("span", { id: "busy", role: "status" }, savedWord()),
    el("div", { className: "segments small", role: "group", "aria-label": _("Language") }, languages.map(languageButton)),
  ]);
};

state.prepare = async () => {
  const hasArrived = prepared !== state.place;
  prepared = state.place;
  if (screenName() !== "new") forgetNew(); // or its files and details would reach the next sample
  if (isLocked()) state.typed = {};
  if (state.view) state.place.step = stepHere();
  await (state.view ? loadTest(hasArrived) : state.home && SCREENS[screenName()].load?.(hasArrived));
};

state.render = () => {
  state.renderTop();
  if (!state.home || prepared !== state.place) return;
  const focused = document.activeElement;
  const near = focused?.closest(".card");
  const name = screenName();
  patch(byId("screen"), [state.view ? testView() : div("alone", el("main", { id: `${name} ${state.place.way}`, className: `stack screen-${name}` }, SCREENS[name].draw()))]);
  document.title = [byId("heading")?.textContent, state.view?.report.number, "heliofit"].filter(Boolean).join(" · ");
  if (drawn !== state.place) {
    scrollTo(0, 0);
    if (drawn) byId("heading")?.focus();
  } else if (focused && !focused.isConnected) {
    // What had the focus is gone, as a removed row's button is.
    const stand = byId(focused.id) ?? (near?.isConnected && near.querySelector("input, select, button, summary"));
    (stand || byId("heading"))?.focus({ preventScroll: true });
  }
  drawn = state.place;
  if (state.view && stepHere() === "readings") drawReadings();
};

function open() {
  const place = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return inTurn(async () => {
    const { study, step } = place;
    const isKnown = study && study === state.view?.study;
    if (!isKnown) {
      Object.assign(state, { view: null, typed: {} });
      tell("");
    }
    state.place = place;
    if (!study || !state.home) state.home = await call("home");
    if (study && (!isKnown || ["result", "issue", "issued", "text"].includes(step))) state.view = await call("show", { study });
  });
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");

addEventListener("hashchange", open);
// Another tab or an editor may have changed something meanwhile.
addEventListener("focus", () => state.home && !byId("question").open && inTurn(reload));
addEventListener("beforeunload", () => document.activeElement?.blur());
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.className = "dropping";
});
addEventListener("dragleave", () => (document.body.className = ""));
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.className = "";
  if (!byId("question").open) (state.view ? addToTest : (SCREENS[screenName()].take ?? takeFiles))([...event.dataTransfer.files]);
});
inTurn(() => speak(null));
open().then(() => saveDraft()).then(follow);
