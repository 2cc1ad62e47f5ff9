"""Results that were stored as sentences alone, without messages or a record of the model.

These tables say what such results meant when they were written. They are frozen, and only loading uses them.
"""

import re
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from heliofit.messages import FRONTS, Language, Phrase, Severity, phrase, plain_name
from heliofit.results.prose import each_prose
from heliofit.results.records import MessageRecord, ModelRecord, Results


class _Weighed(NamedTuple):
    severity: Severity
    advice: str = ""


_MEASURE = _Weighed("lack", "Add these measurements, or state the lack as a departure from the method.")
_SEE_IF_EXPECTED = _Weighed("note", "Check that this is as you expect.")
_CHECK_WEATHER = _Weighed("note", "If that is too much, use a more complete weather file.")
_LOOK = _Weighed("doubt", "Look at these readings, and exclude them if they are at fault.")
_SIMPLIFY = _Weighed("doubt", "Fix the parameters that the data leave open, or add data.")
_MEASURE_ANGLES = _Weighed("lack", "Measure the modifier at about 50°.")
# The first that matches holds. A warning that matches none makes the result doubtful, and has its own advice.
_BY_WORDS: dict[tuple[str, ...], _Weighed] = {
    ("Leave it out with", "Leave out the first", "leave them out with", "significantly negative"): _Weighed(
        "doubt"
    ),
    ("Suspect: ", "more rows are suspect", "rows disagree with their reported", "seems stuck"): _LOOK,
    ("The posterior leaves out",): _LOOK,
    ("has no [sensors]",): _Weighed("doubt", "Describe the instruments under [sensors]."),
    ("but no [uncertainty]",): _Weighed("doubt", "Add [uncertainty] to the study."),
    ("refit failed in", "refit failed for", "trials failed", "a refit failed", "is undetermined"): _SIMPLIFY,
    ("gave no interval",): _SIMPLIFY,
    ("is at its bound", "was drawn beyond its bound"): _Weighed(
        "doubt", "Check the bound, and quote the interval as one-sided."
    ),
    ("f-chart is extrapolated",): _Weighed("doubt", 'Use method = "hourly" under [predict].'),
    ("days differ more than",): _Weighed("doubt", "Give a larger size, or leave it to be estimated."),
    ("rows now alternate", "has no column for"): _Weighed(
        "doubt", "If the files are from two loggers, use [[data.joined]]."
    ),
    ("too few steady periods",): _Weighed(
        "doubt", "Measure steady points, or fit the log as a quasi-dynamic test."
    ),
    ("Still to be measured", "The test needs four", "S-sol has", "S-store is missing", "S-aux has"): _MEASURE,
    ("The days span", "sequences do not", "hardly more rows", "lies outside −5 to 20 K"): _MEASURE,
    ("break the limits of stability",): _Weighed(
        "lack", "Hold these conditions steadier, or filter those rows out."
    ),
    (
        "only roughly",
        "The data do not tell",
        "has no effect on these data",
        "estimated from global",
    ): _Weighed("lack"),
    ("Long-wave irradiance is estimated", "too near the normal", "certificate's points"): _Weighed("lack"),
    ("No modifier is known",): _MEASURE_ANGLES,
    ("No draw-off profile",): _Weighed(
        "lack", "Measure the profiles, and give them as f_profile and g_profile."
    ),
    ("data are simulated",): _Weighed("note", "Do not quote them for a product."),
    ("is synthetic", "for synthetic weather"): _Weighed(
        "note", "For a figure that others must reproduce, use a weather file."
    ),
    ("By the t-ratio rule",): _Weighed("note", "To keep the term, set t_ratio = 0 under [fit]."),
    ("It was extrapolated for",): _Weighed(
        "note", "If these readings matter, give properties that cover them."
    ),
    ("the site gives no angles",): _Weighed("note", "If any point was at an angle, add a column aoi."),
    ("lowers a5 by under",): _Weighed("note"),
    ("has no a5",): _Weighed("note", "Give a5 if it is known."),
    ("Where the weather has no",): _Weighed("note", "Use a weather file that has it."),
    ("set to 0.", "filled by interpolation", "wind is not used"): _CHECK_WEATHER,
    (
        "were left out",
        "code for missing",
        "damaged lines",
        "are bridged",
        "Nothing is filled in",
    ): _SEE_IF_EXPECTED,
    (
        "is reset or jumps",
        "the others stand alone",
        "beside a long interval",
        "taken as none",
    ): _SEE_IF_EXPECTED,
    (
        "is not used",
        "are not used",
        "does not use mean_modifier",
        "Not used: ",
        "29 February",
    ): _SEE_IF_EXPECTED,
    (
        "ends, cold",
        "left the model's bounds",
        "cannot describe this collector",
        "fits the sun best",
    ): _SEE_IF_EXPECTED,
    ("Monte Carlo stopped", "degrees of freedom or fewer", "still wider than", "too far apart"): _Weighed(
        "note"
    ),
    (
        "Cold water at",
        "with the heater off",
        "does not use these settings",
        "seem to mark the start",
    ): _Weighed("note"),
    ("too few to move an interval", "Quote the Monte Carlo interval"): _Weighed("note"),
    ("If it does otherwise", "Robust weights set", "lie far from the others. They"): _Weighed("note"),
}
_METHODS = {
    "sst": "Steady-state collector test, after ISO 9806",
    "qdt": "Quasi-dynamic collector test, after ISO 9806",
    "dst": "Dynamic system test, after ISO 9459-5",
    "cstg": "Input–output system test, after ISO 9459-2",
}
_COLLECTOR = {
    "eta0b": ("η_0,b", "peak efficiency for beam irradiance"),
    "eta0hem": ("η_0,hem", "peak efficiency for hemispherical irradiance"),
    "b0": ("b_0", "constant of the incidence angle modifier"),
    "b1": ("b_1", "constant of the incidence angle modifier"),
    "b2": ("b_2", "constant of the incidence angle modifier"),
    "kd": ("K_d", "modifier for diffuse irradiance"),
    "a1": ("a_1", "heat loss coefficient"),
    "a2": ("a_2", "temperature dependence of the heat loss"),
    "a3": ("a_3", "wind dependence of the heat loss"),
    "a4": ("a_4", "sky temperature dependence"),
    "a5": ("a_5", "effective thermal capacity"),
    "a6": ("a_6", "wind dependence of the peak efficiency"),
    "a7": ("a_7", "wind dependence of the long-wave exchange"),
    "a8": ("a_8", "radiation loss"),
    "dt": ("ΔT", "mean fluid less air temperature"),
    "dtm_dt": ("dT_m/dt", "rate of change of the fluid's temperature"),
    "power_{}k": ("q({}\u00a0K)", "power under a clear sky"),
    "loss_{}k": ("q_loss({}\u00a0K)", "heat loss"),
    "kb_{}": ("K_b({}°)", "incidence angle modifier"),
    "kl_{}": ("K_L({}°)", "longitudinal modifier"),
    "kt_{}": ("K_T({}°)", "transversal modifier"),
    "khem_{}": ("K_hem({}°)", "incidence angle modifier"),
}
_STORE_LOSS = {"us": ("U_S", "heat loss of the store")}
_SYMBOLS = {
    "sst": _COLLECTOR,
    "qdt": _COLLECTOR,
    "dst": _STORE_LOSS
    | {
        "ac": ("A_C*", "effective collector area"),
        "uc": ("u_C*", "effective collector loss"),
        "uv": ("u_v", "wind dependence of the heat loss"),
        "cs": ("C_S", "heat capacity of the store"),
        "dl": ("D_L", "mixing during a draw"),
        "sc": ("S_C", "stratification by the collector loop"),
        "faux": ("f_aux", "heated share of the store"),
        "p_load": ("P_L", "load power"),
    },
    "cstg": _STORE_LOSS
    | {
        "a1": ("a_1", "output per unit of irradiation"),
        "a2": ("a_2", "output per kelvin of air over inlet"),
        "a3": ("a_3", "constant of the daily output"),
        "q": ("Q", "daily output"),
        "h": ("H", "daily irradiation"),
        "spread": ("σ_V", "width of the default draw-off profile"),
    },
}
_LOSSES = {
    "a1": "− a_1·ΔT",
    "a2": "− a_2·ΔT²",
    "a3": "− a_3·u′·ΔT",
    "a4": "+ a_4·(E_L − σT_a⁴)",
    "a5": "− a_5·dT_m/dt",
    "a6": "− a_6·u′·G",
    "a7": "− a_7·u′·(E_L − σT_a⁴)",
    "a8": "− a_8·ΔT⁴",
}
_MODIFIERS = {
    "b0": "K_b = 1 − b_0·(1/cos θ − 1)",
    "b1": "K_b = 1 − b_1·(1/cos θ − 1) − b_2·(1/cos θ − 1)²",
    "n": "K_b = 1 − tanⁿ(θ/2)",
    "kt": "K_b = K_L(θ_L)·K_T(θ_T)",
}


_UNCALIBRATED = "Calibration errors of these channels:"
_EXCLUDE = "exclude = ["


class Released(Phrase):
    """A sentence without its template. It is translated by its words."""

    names: frozenset[str]  # that the user chose, and that stay as they are

    @classmethod
    def of(cls, text: str, names: frozenset[str] = frozenset()) -> "Released":
        made = cls("{text}", {"text": text})
        made.names = names
        return made

    def worded(self, language: Language) -> str:
        prose, code, rest = _translator(language.name)(str(self), self.names).partition(_EXCLUDE)
        return prose + language.verbatim(code + rest) if code else prose


class _Profile(Released):
    def worded(self, language: Language) -> str:
        return f"{self}(V)" if len(self) == 1 else super().worded(language)


def with_released_sentences(stored: Any) -> Results:
    plain = Results.model_validate(stored)
    names = frozenset([*(one.name for one in plain.comparison), *(p.location for p in plain.predictions)])
    results = Results.model_validate(stored, context=each_prose(lambda text: Released.of(text, names)))
    for exhibit in results.exhibits:
        if list(exhibit.columns)[1:] == ["f", "g"]:  # the draw-off profiles: this g is no irradiance
            exhibit.columns = {_Profile.of(name): cells for name, cells in exhibit.columns.items()}
    return results


def completed(results: Results) -> Results:
    """Fills in what was not stored. It stays unset, so that `exclude_unset` still gives the file's content."""
    stored = {message.text: message for message in results.messages}
    left_out = [_named(text) if isinstance(text, Released) else text for text in results.left_out]
    found: dict[str, Any] = {
        "model": _model(results),
        "draws_timed": results.kind == "dst" or results.prediction_method.startswith("Hour by hour"),
        "uncalibrated": [key for text in results.left_out for key in _uncalibrated(text)],
    }
    fields = vars(results)
    fields.update({name: value for name, value in found.items() if name not in results.model_fields_set})
    fields.update(
        messages=[stored.get(text) or _message(text) for text in results.warnings], left_out=left_out
    )
    return results


def _message(text: str) -> MessageRecord:
    matching = (entry for words, entry in _BY_WORDS.items() if any(part in text for part in words))
    severity, advice = next(matching, _Weighed("doubt"))
    remedies = dict.fromkeys(FRONTS, Released.of(advice))
    return MessageRecord(
        code="earlier-release", severity=severity, text=text, finding=text, remedies=remedies
    )


def _uncalibrated(text: str) -> list[str]:
    return text.removeprefix(_UNCALIBRATED).strip(" .").split(", ") if text.startswith(_UNCALIBRATED) else []


def _named(text: str) -> str:
    if keys := _uncalibrated(text):
        return phrase(
            "Calibration errors of these channels: {channels}.", channels=list(map(plain_name, keys))
        )
    return text


def _model(results: Results) -> ModelRecord:
    departures = {
        "The model is a reconstruction from published descriptions, not the reference program.": results.kind
        == "dst",
        "The outlet is simulated, in place of the regression on means.": _setting(
            results, "dynamics", "regression"
        )
        != "regression",
    }
    symbols = _SYMBOLS.get(results.kind, {})
    return ModelRecord(
        method=Released.of(_METHODS.get(results.kind, "")),
        symbols={key: (symbol, Released.of(meaning)) for key, (symbol, meaning) in symbols.items()},
        equation=_equation(results),
        departures=[Released.of(text) for text, applies in departures.items() if applies],
        converts_to="dst" if results.kind.lower() == "cstg" else "",
    )


def _setting(results: Results, key: str, default: Any) -> Any:
    return results.provenance.study.get("model", {}).get(key, default)


def _equation(results: Results) -> list[str]:
    names = {name.partition("_")[0] for name in results.parameters}
    if results.kind == "cstg":
        return ["Q = a_1·H + a_2·(T_a − T_in) + a_3"]
    if results.kind == "dst":
        loss, heater = "(u_C* + u_v·v)" if "uv" in names else "u_C*", " + P_aux" if "faux" in names else ""
        return [
            f"C_S·∂T/∂t = P_sol{heater} − U_S·(T − T_a) − ṁc_p·∂T/∂h + ∂/∂h(D·ṁc_p·∂T/∂h)",
            f"P_sol = A_C*·max(0, G − {loss}·(T(0) − T_a))",
        ]
    if results.kind not in ("sst", "qdt"):
        return []
    gain = "η_0,hem·K_hem(θ)·G" if results.kind == "sst" else "η_0,b·(K_b(θ)·G_b + K_d·G_d)"
    terms = ["ΔT = T_m − T_a", *(text for name, text in _MODIFIERS.items() if name in names)]
    if names & {"a3", "a6", "a7"}:
        edition = _setting(results, "edition", 2017)
        terms.append("u′ = u − 3 m/s" if edition == 2017 else "u′ = u")
    return [
        " ".join([f"q = {gain}", *(text for name, text in _LOSSES.items() if name in names)]),
        ";\u2003".join(terms),
    ]


@cache
def _translator(language: str) -> Callable[[str, frozenset[str]], str]:
    """In a catalogue, {} stands for text that is carried over and itself translated, and {#} for a number."""
    path = Path(__file__).with_name(f"released_{language}.toml")
    catalogue = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    pieces = {key: re.split(r"(\{#?\})", key) for key in catalogue if re.search(r"\{#?\}", key)}
    slots = {"{}": "(.*?)", "{#}": r"([-+]?\d[\d.e+-]*)"}
    # The template with the most fixed text is the most specific.
    patterns = {
        key: re.compile("".join(slots.get(piece) or re.escape(piece) for piece in pieces[key]), re.DOTALL)
        for key in sorted(pieces, key=lambda key: -len("".join(pieces[key][::2])))
    }

    @cache
    def translate(text: str, names: frozenset[str]) -> str:
        if text in catalogue:
            return str(catalogue[text])
        for key, pattern in patterns.items():
            if match := pattern.fullmatch(text):
                parts = (part if part in names else translate(part, names) for part in match.groups())
                return str(catalogue[key].format(*parts))
        return text

    return translate
