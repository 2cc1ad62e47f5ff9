"""The public names as an editor and a notebook see them."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import mypy.api
import pytest

import heliofit
from heliofit.api import keywords
from heliofit.identify.estimate import FitSettings
from heliofit.identify.mcmc import McmcSettings
from heliofit.models import keywords as model_keywords
from heliofit.predict.yearly import PredictSettings
from heliofit.readings.rig import DataSettings
from heliofit.study.file import UncertaintySettings
from tests.helpers import DAYS, cstg_study, prepare_qdt, qdt_log, write_study

ROOT = Path(heliofit.__file__).parent.parent
STEPS = {
    "prepare": (keywords.DataKeywords, DataSettings),
    "fit": (keywords.FitKeywords, FitSettings),
    "solar_fraction": (keywords.PredictKeywords, PredictSettings),
    "budget": (keywords.UncertaintyKeywords, UncertaintySettings),
    "SST": (model_keywords.SstKeywords, heliofit.SST.settings_type),
    "QDT": (model_keywords.QdtKeywords, heliofit.QDT.settings_type),
    "DST": (model_keywords.DstKeywords, heliofit.DST.settings_type),
    "CSTG": (model_keywords.CstgKeywords, heliofit.CSTG.settings_type),
}
FUNCTIONS = [name for name in heliofit.__all__ if name[0].islower()]
SCRIPT = """import heliofit
prepared = heliofit.prepare(heliofit.CSTG(volume_l=300), "days.csv")
fitted = heliofit.fit(prepared, {"us": 5.07, "a3": {"max": 0}}, method="linear")
heliofit.budget(fitted, {"h": {"gain": 0.01}}, {"locations": ["davos"]}, methods=["gum"]).plot()
heliofit.fit(prepared, methd="linear")
heliofit.fit(prepared, method="linar")
heliofit.QDT(area_m2=2, bem="binned")
heliofit.fitt(prepared)
"""


def test_mypy_knows_every_name_and_finds_misspellings(tmp_path, monkeypatch):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT + "".join(f"reveal_type(heliofit.{name})\n" for name in heliofit.__all__))
    monkeypatch.chdir(ROOT)
    report = mypy.api.run([str(script)])[0]
    assert re.findall(r"script\.py:(\d+): error", report) == ["5", "6", "7", "8"]
    assert 'did you mean "method"' in report
    revealed = re.findall('Revealed type is "(.*)"', report)
    assert len(revealed) == len(heliofit.__all__) and all(kind.startswith("def ") for kind in revealed)


@pytest.mark.parametrize("name", [*STEPS, "mcmc"])
def test_typed_keywords_are_the_keys_of_the_table(name):
    typed, table = STEPS.get(name, (keywords.McmcKeywords, McmcSettings))
    assert set(typed.__annotations__) == set(table.model_fields)


@pytest.mark.parametrize("name", sorted({*FUNCTIONS, *STEPS}))
def test_each_argument_is_described(name):
    public = getattr(heliofit, name)
    arguments = {
        *inspect.signature(public).parameters,
        *(STEPS[name][1].model_fields if name in STEPS else ()),
    }
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^ +([\w, ]+): ", inspect.getdoc(public))))
    assert arguments - {"settings", "folder", *described} == set()
    assert ">>> " in public.__doc__


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("heliofit.report.outputs.figures.laid_out", lambda figure: figure)
    monkeypatch.setattr("heliofit.report.outputs.figures.saved", lambda *_, **__: b"")
    shutil.copy(DAYS, tmp_path)
    predict = {"locations": ["athens"], "loads_l_day": [300]}
    heliofit.run(cstg_study(tmp_path, predict=predict, uncertainty={}, compare=[{"name": "one"}]), "stored")
    truth = {"a1": 1.9, "a2": 0.6, "a3": -2}
    write_study(tmp_path, "truth.toml", model={"kind": "cstg"}, parameters=truth, coverage={"tests": 2})
    predict["loads_l_day"] = [200, 300]
    dst = {"ac": 2.3, "uc": 6, "us": 4, "cs": 1.4, "dl": 0.05, "sc": 0.1}
    write_study(tmp_path, "dst.toml", model={"kind": "dst"}, parameters=dst, predict=predict)
    cstg_study(tmp_path, name="cstg.toml", predict=predict)
    monkeypatch.setattr("heliofit.issuing.issuer.customer_pdf", lambda _: b"")
    details = dict.fromkeys(("laboratory", "customer", "sample", "number"), "2024-017")
    cstg_study(tmp_path, name="signed.toml", report=details)
    for name in heliofit.__all__:
        names = {"heliofit": heliofit}
        for example in doctest.DocTestParser().get_examples(inspect.getdoc(getattr(heliofit, name))):
            exec(example.source, names)
    assert {"estimators", "informe", "virtual"} <= {path.name for path in tmp_path.iterdir()}


def test_a_fit_and_its_budgets_show_as_tables_and_plot_themselves():
    fitted = heliofit.fit(prepare_qdt(qdt_log(noise=5), simulated=True))
    assert fitted.to_frame().loc["a1", ["value", "u"]].tolist() == [fitted.values["a1"], fitted.u["a1"]]
    assert re.search(r"Simulated test data.*<table>.*>eta0b<.*>0\.7[78]\d+<", fitted._repr_html_(), re.DOTALL)
    assert len(fitted.plot("residuals").axes) == 4
    assert fitted.plot()._repr_png_().startswith(b"\x89PNG")
    budgets = heliofit.budget(fitted, {"g": {"gain": 0.01}})
    assert ">power_50k<" in budgets._repr_html_()
    assert "g.gain" in [text.get_text() for text in budgets.plot().legends[0].get_texts()]


def test_an_error_has_the_remedy_of_its_front(tmp_path):
    def remedy(function, *arguments, **keywords):
        with pytest.raises(heliofit.InputError) as refusal:
            function(*arguments, **keywords)
        assert refusal.value.code == "not-a-table"
        return refusal.value.remedy

    prepared = heliofit.prepare(heliofit.CSTG(), DAYS)
    assert remedy(heliofit.fit, prepared, row_uncertainty=1) == "Give a dict."
    assert remedy(heliofit.SST, area_m2=2, steady=1) == "Give a dict."
    for tables in ({"fit": {"row_uncertainty": 1}}, {"model": {"kind": "sst", "area_m2": 2, "steady": 1}}):
        assert remedy(heliofit.run, cstg_study(tmp_path, **tables)) == "Write it as { key = value }."


def test_results_show_as_tables_and_plot_themselves():
    results = heliofit.load(ROOT / "tests" / "study" / "format1")
    assert isinstance(results, heliofit.Results)
    assert results.to_frame("predictions").f_sol.tolist() == [p.f_sol for p in results.predictions]
    assert "<table>" in results._repr_html_() and "<style>" not in results._repr_html_()
    assert results.plot("fit").axes[0].get_xlabel() == "Model Q [MJ]"
    with pytest.raises(heliofit.InputError, match="Did you mean 'residuals'"):
        results.plot("residual")
