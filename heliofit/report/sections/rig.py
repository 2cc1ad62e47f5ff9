"""The test: its model, its set-up and instruments, and what was done to the readings."""

from heliofit.report import numbers
from heliofit.report.document import Block, Equation, Facts, Items, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.names import TERMS, Symbols, meaning
from heliofit.report.sections.letterhead import stated
from heliofit.report.sections.readings import reading_plots
from heliofit.report.terms import term
from heliofit.results.records import Results, RigRecord


def rig_section(results: Results) -> Section | None:
    lines = results.model.equation
    if results.fit is None:
        return Section(_("The model"), detail=[Equation(lines)]) if lines else None
    blocks: list[Block | None] = [
        _set_up(results),
        Equation(lines, _("The model that was fitted")) if lines else None,
        Items(_departures(results), _("Departures from the method")),
        _conditions(results),
        _instruments(results),
        *(_changes(results.rig, results.model.symbols) if results.rig else []),
        *reading_plots(results),
    ]
    return Section(_("The test"), detail=[block for block in blocks if block])


def _set_up(results: Results) -> Facts | None:
    study, rig = results.provenance.study, results.rig
    model, data = study.get("model", {}), study.get("data", {})
    site, average_s = data.get("site", {}), results.fit.average_s if results.fit else None

    def given(table: dict[str, float], key: str, unit: str) -> str:
        return f"{table[key]:g}{unit}" if key in table else ""

    entries = {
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
    return Facts("", known) if known else None


def _departures(results: Results) -> list[str]:
    fit = results.fit
    found = [
        *stated(results, "departures"),
        *(message.finding for message in results.messages if message.severity == "lack"),
        *results.model.departures,
    ]
    if fit and (fit.method == "mcmc" or fit.method.endswith("()") or fit.weights != "equal"):
        found.append(_("The parameters are not estimated by plain least squares."))
    if results.rig and results.rig.excluded:
        found.append(_("Some spans of the readings are excluded, as listed below."))
    return found or [_("None is stated.")]


def _conditions(results: Results) -> Table | None:
    rows = [
        [
            meaning(column.name, results.model.symbols),
            column.unit,
            *(numbers.plain(value, 3) for value in column.values),
        ]
        for column in (results.rig.conditions if results.rig else ())
    ]
    return (
        Table(
            _("Conditions during the fitted readings"),
            [_("Quantity"), _("Unit"), _("Least"), _("Median"), _("Most")],
            rows,
            labels=2,
        )
        if rows
        else None
    )


def _instruments(results: Results) -> Table | None:
    lines, rows = results.budgets[-1].rows if results.budgets else [], []
    for name, sensor in results.provenance.study.get("sensors", {}).items():
        figures = [
            f"{numbers.plain(row.u, 2)} {row.unit}"
            if row.unit or row.source.endswith("offset")
            else f"{numbers.plain(100 * row.u, 2)} %"
            for row in lines
            if row.source.partition(".")[0] == name and row.u is not None
        ]
        terms = [row.source.partition(".")[2] for row in lines if row.source.partition(".")[0] == name]
        sizes = joined(
            *(joined(worded(TERMS.get(key, key)), size) for key, size in zip(terms, figures, strict=False)),
            by="; ",
        )
        description = sensor.get("description") if isinstance(sensor, dict) else None
        source = _("usual limits") if isinstance(sensor, dict) and sensor.get("assumed") else ""
        rows.append(
            [
                meaning(name, results.model.symbols),
                own(description) if description else "",
                joined(sizes, source, by="; "),
            ]
        )
    note = ""
    if bare := [meaning(channel, results.model.symbols) for channel in results.uncalibrated]:
        note = joined(
            _("The budgets leave out:"), _("Calibration errors of these channels: {channels}.", channels=bare)
        )
    table = Table(
        _("Instruments"), [_("Quantity"), _("Instrument"), _("Standard uncertainty")], rows, note, 3
    )
    return table.without_empty_columns() if any(row[1] or row[2] for row in rows) else None


def _changes(rig: RigRecord, symbols: Symbols) -> list[Block]:
    note = _(
        "These change the readings. An offset or a gain under [sensors] is an uncertainty, and corrects nothing."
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
