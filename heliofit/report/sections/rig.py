"""The test: its model, its set-up and instruments, and what was done to the readings."""

from collections.abc import Sequence
from typing import Any

from heliofit.report import numbers
from heliofit.report.document import Block, Equation, Facts, Items, Reader, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.names import TERMS, Symbols, meaning
from heliofit.report.sections.letterhead import as_typed, dates_of, stated
from heliofit.report.sections.readings import reading_plots
from heliofit.report.sections.warnings import Entry, explained_once, listed, reasons_of
from heliofit.report.terms import term
from heliofit.results.records import BudgetRow, CheckRecord, Results, RigRecord

CHECKS_OWN = "check."  # begins the name of a source of the check alone


def rig_section(results: Results, reader: Reader = "engineer") -> Section | None:
    lines, study, check = results.model.equation, results.provenance.study, results.check
    departures = _departures(results, reader)
    if results.fit is None:
        equation = Equation(lines, _("The model") if check else "") if lines else None
        blocks = [*(check_set_up(results, check) if check else []), *filter(None, [equation, departures])]
        return Section(_("The test") if check else _("The model"), detail=blocks) if blocks else None
    symbols, sources = results.model.symbols, results.budgets[-1].rows if results.budgets else []
    parts = [
        _set_up(
            study.get("model", {}), study.get("data", {}).get("site", {}), results.rig, results.fit.average_s
        ),
        Equation(lines, _("The model that was fitted")) if lines else None,
        departures,
        _conditions(_("Conditions during the fitted readings"), results.rig, symbols),
        _instruments(study.get("sensors", {}), sources, results.uncalibrated, symbols),
        *(_changes(results.rig, symbols) if results.rig else []),
        *(reading_plots(results) if reader == "engineer" else []),
    ]
    return Section(_("The test"), detail=[*filter(None, parts)])


def reading_section(results: Results) -> Section | None:
    """The customer has the plots in an annex, so that they do not stand between the results and the signature."""
    plots = reading_plots(results)
    return Section(_("Readings"), detail=plots, annex=True) if plots else None


def check_set_up(results: Results, check: CheckRecord) -> list[Block]:
    """Where, when and with what the checked readings were taken."""
    study, symbols = results.provenance.study, results.model.symbols
    settings = study.get("check", {})
    model = study.get("model", {}) | {key: settings[key] for key in settings.keys() & {"area_m2"}}
    site = settings.get("site") or study.get("data", {}).get("site", {})
    sources = [
        row.model_copy(update={"source": row.source.removeprefix(CHECKS_OWN)})
        for row in check.budget
        if row.source.startswith(CHECKS_OWN) or row.source in check.shared
    ]
    blocks = [
        _set_up(model, site, check.rig, None, dates_of(check.rig) if results.fit else []),
        _conditions(_("Conditions during the checked readings"), check.rig, symbols),
        _instruments(check.sensors, sources, [], symbols),
        *(_changes(check.rig, symbols) if check.rig else []),
    ]
    return [*filter(None, blocks)]


def _set_up(
    model: dict[str, Any],
    site: dict[str, Any],
    rig: RigRecord | None,
    average_s: float | None,
    dates: Sequence[str] = (),
) -> Facts | None:
    def given(table: dict[str, float], key: str, unit: str) -> str:
        return f"{table[key]:g}{unit}" if key in table else ""

    entries = {
        _("Dates of test"): joined(*dates),
        _("Latitude"): given(site, "latitude", "°"),
        _("Longitude"): given(site, "longitude", "°"),
        _("Tilt"): given(site, "tilt_deg", "°"),
        _("Azimuth"): given(site, "azimuth_deg", "°") or (_("toward the equator") if site else ""),
        _("Tracking"): rig and rig.tracker,
        _("Gross area"): given(model, "area_m2", " m²"),
        _("Store volume"): given(model, "volume_l", " l"),
        _("Store"): term(model.get("store", "")),
        _("Fluid"): rig and rig.fluid and own(rig.fluid),
        _("Averaging period"): f"{average_s:g} s" if average_s else "",
    }
    known = [(label, [text]) for label, text in entries.items() if isinstance(text, str) and text]
    return Facts(_("Set-up"), known) if known else None


def _departures(results: Results, reader: Reader) -> Items | None:
    fit = results.fit
    lacks = explained_once([m for m in results.messages if m.severity == "lack"], reasons_of(results))
    others = list(results.model.departures)
    if fit and (fit.method == "mcmc" or fit.method.endswith("()") or fit.weights != "equal"):
        others.append(_("The parameters are not estimated by plain least squares."))
    if results.rig and results.rig.excluded:
        others.append(_("Some spans of the readings are excluded, as listed below."))
    entries = [
        *(Entry(line) for line in stated(results, "departures")),
        *lacks,
        *(Entry(line) for line in others),
    ]
    if not (entries or fit or results.check):
        return None
    return listed(entries or [Entry(_("None is stated."))], _("Departures from the method"), "", reader)


def _conditions(caption: str, rig: RigRecord | None, symbols: Symbols) -> Table | None:
    rows = [
        [meaning(column.name, symbols), column.unit, *(numbers.plain(value, 3) for value in column.values)]
        for column in (rig.conditions if rig else ())
    ]
    columns = [_("Quantity"), _("Unit"), _("Least"), _("Median"), _("Most")]
    return Table(caption, columns, rows, labels=2) if rows else None


def _instruments(
    sensors: dict[str, Any], sources: Sequence[BudgetRow], uncalibrated: Sequence[str], symbols: Symbols
) -> Table | None:
    rows = []
    for name, given in sensors.items():
        sensor = given if isinstance(given, dict) else {}
        texts = [
            as_typed(sensor[key]) if sensor.get(key) else ""
            for key in ("description", "id", "certificate", "calibrated", "expires")
        ]
        sizes = [_size(row) for row in sources if row.source.partition(".")[0] == name]
        assumed = _("usual limits") if sensor.get("assumed") else ""
        rows.append(
            [
                meaning(name, symbols),
                joined(*texts[:2], by="; "),
                *texts[2:],
                joined(*sizes, assumed, by="; "),
            ]
        )
    note = ""
    if bare := [meaning(channel, symbols) for channel in uncalibrated]:
        note = joined(
            _("The budgets leave out:"), _("Calibration errors of these channels: {channels}.", channels=bare)
        )
    columns = [
        _("Quantity"),
        _("Instrument"),
        _("Certificate"),
        _("Calibrated"),
        _("Valid until"),
        _("Standard uncertainty"),
    ]
    table = Table(_("Instruments"), columns, rows, note, len(columns))
    return table.without_empty_columns() if any(any(row[1:]) for row in rows) else None


def _size(row: BudgetRow) -> str:
    if row.u is None:
        return ""
    key = row.source.partition(".")[2]
    is_absolute = row.unit or key == "offset"
    size = f"{numbers.plain(row.u, 2)} {row.unit}" if is_absolute else f"{numbers.plain(100 * row.u, 2)} %"
    return joined(worded(TERMS.get(key, key)), size)


def _changes(rig: RigRecord, symbols: Symbols) -> list[Block]:
    note = _(
        "These change the readings. The figures in the table of instruments are uncertainties, and correct nothing."
    )
    corrections = [[meaning(channel, symbols), own(text)] for channel, text in rig.corrections]
    spans = [
        [own(span.first), own(span.last), span.reason or "–", str(span.readings)] for span in rig.excluded
    ]
    twins = [
        [
            meaning(twin.channel, symbols),
            joined(own(twin.other), own(twin.first), by=" − "),
            twin.unit or "–",
        ]
        + [numbers.plain(value, 2) for value in (twin.mean, twin.rms, twin.largest)]
        for twin in rig.twins
    ]
    tables = [
        Table(_("Corrections"), [_("Channel"), _("What was done")], corrections, note, 2),
        Table(
            _("Excluded spans"),
            [_("First reading"), _("Last reading"), _("Reason"), _("Readings")],
            spans,
            labels=3,
        ),
        Table(
            _("Sensors of one channel"),
            [_("Channel"), _("Difference"), _("Unit"), _("Mean"), _("Root mean square"), _("Largest")],
            twins,
            labels=3,
        ),
    ]
    return [table for table in tables if table.rows]
