"""The test: its model, its set-up and instruments, and what was done to the readings."""

from heliofit.report import numbers
from heliofit.report.document import Block, Equation, Facts, Items, Section, Table
from heliofit.report.names import TERMS, Symbols, meaning
from heliofit.report.own_words import joined, own, unnamed
from heliofit.report.sections.budget import uncalibrated
from heliofit.report.sections.equations import equation
from heliofit.report.sections.letterhead import stated
from heliofit.report.sections.readings import reading_plots
from heliofit.results.records import Results, RigRecord
from heliofit.results.weights import STILL_TO_MEASURE, weigh


def rig_section(results: Results) -> Section | None:
    lines = equation(results)
    if results.fit is None:
        return Section("The model", detail=[Equation(lines)]) if lines else None
    blocks: list[Block | None] = [
        _set_up(results),
        Equation(lines, "The model that was fitted") if lines else None,
        Items(_departures(results), "Departures from the method"),
        _conditions(results),
        _instruments(results),
        *(_changes(results.rig, results.model.symbols) if results.rig else []),
        *reading_plots(results),
    ]
    return Section("The test", detail=[block for block in blocks if block])


def _set_up(results: Results) -> Facts | None:
    study, rig = results.provenance.study, results.rig
    model, data = study.get("model", {}), study.get("data", {})
    site, average_s = data.get("site", {}), results.fit.average_s if results.fit else None

    def given(table: dict[str, float], key: str, unit: str) -> str:
        return f"{table[key]:g}{unit}" if key in table else ""

    entries = {
        "Latitude": given(site, "latitude", "°"),
        "Longitude": given(site, "longitude", "°"),
        "Tilt": given(site, "tilt_deg", "°"),
        "Azimuth": given(site, "azimuth_deg", "°") or "toward the equator" * bool(site),
        "Tracking": rig and rig.tracker,
        "Gross area": given(model, "area_m2", " m²"),
        "Store volume": given(model, "volume_l", " l"),
        "Store": model.get("store"),
        "Fluid": rig and rig.fluid and unnamed(rig.fluid),
        "Averaging period": f"{average_s:g} s" if average_s else "",
    }
    known = [(label, [text]) for label, text in entries.items() if isinstance(text, str) and text]
    return Facts("", known) if known else None


def _departures(results: Results) -> list[str]:
    model, fit = results.provenance.study.get("model", {}), results.fit
    found = {
        "The test does not cover all that the method asks for. See what is still to be measured, under Warnings.": any(
            weigh(warning).weight == STILL_TO_MEASURE for warning in results.warnings
        ),
        "The model is a reconstruction from published descriptions, not the reference program.": results.kind
        == "dst",
        "The outlet is simulated, in place of the regression on means.": model.get("dynamics", "regression")
        != "regression",
        "The parameters are not estimated by plain least squares.": fit
        and (fit.method == "mcmc" or fit.weights != "equal"),
        "Some spans of the readings are excluded, as listed below.": results.rig and results.rig.excluded,
    }
    return [*stated(results, "departures"), *(text for text, applies in found.items() if applies)] or [
        "None is stated."
    ]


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
            "Conditions during the fitted readings",
            ["Quantity", "Unit", "Least", "Median", "Most"],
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
            *(joined(TERMS.get(term, term), size) for term, size in zip(terms, figures, strict=False)),
            by="; ",
        )
        description = sensor.get("description") if isinstance(sensor, dict) else None
        source = "usual limits" * (isinstance(sensor, dict) and sensor.get("assumed", False))
        rows.append(
            [
                meaning(name, results.model.symbols),
                own(description) if description else "",
                joined(sizes, source, by="; "),
            ]
        )
    bare = uncalibrated(results).values()
    note = joined("The budgets leave out:", *bare) if bare else ""
    table = Table("Instruments", ["Quantity", "Instrument", "Standard uncertainty"], rows, note, 3)
    return table.without_empty_columns() if any(row[1] or row[2] for row in rows) else None


def _changes(rig: RigRecord, symbols: Symbols) -> list[Block]:
    note = "These change the readings. An offset or a gain under [sensors] is an uncertainty, and corrects nothing."
    corrections = [[meaning(channel, symbols), unnamed(text)] for channel, text in rig.corrections]
    spans = [
        [unnamed(span.first), unnamed(span.last), span.reason or "–", str(span.readings)]
        for span in rig.excluded
    ]
    twins = [
        [
            meaning(twin.channel, symbols),
            joined(unnamed(twin.other), unnamed(twin.first), by=" − "),
            twin.unit or "–",
        ]
        + [numbers.plain(value, 2) for value in (twin.mean, twin.rms, twin.largest)]
        for twin in rig.twins
    ]
    tables = [
        Table("Corrections", ["Channel", "What was done"], corrections, note, 2),
        Table("Excluded spans", ["First reading", "Last reading", "Reason", "Readings"], spans, labels=3),
        Table(
            "Sensors of one channel",
            ["Channel", "Difference", "Unit", "Mean", "Root mean square", "Largest"],
            twins,
            labels=3,
        ),
    ]
    return [table for table in tables if table.rows]
