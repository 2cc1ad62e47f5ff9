"""The order of a report: the answer first."""

from typing import Any

import tomli_w

from heliofit.report.accuracy import accuracy_section
from heliofit.report.answer import parameter_section, solar_fraction_section
from heliofit.report.budget import budget_section
from heliofit.report.coverage import coverage_sections
from heliofit.report.days import stability_section
from heliofit.report.document import Code, Document, Folded, Items, Section, Table
from heliofit.report.exhibits import exhibit_section
from heliofit.report.fit import fit_section
from heliofit.report.own_words import with_marks
from heliofit.report.posterior import posterior_section
from heliofit.report.rating import rating_section
from heliofit.report.sensitivity import design_section, index_section
from heliofit.report.stored import stored_sections
from heliofit.report.variants import comparison_section, plan_section
from heliofit.results.records import Comparison, Coverage, Provenance, Results

UNTRUSTED = "These results cannot be trusted. See the warnings."
SIMULATED = "Simulated test data: nothing here was measured."
_ANSWERS = (
    design_section,
    comparison_section,
    plan_section,
    solar_fraction_section,
    parameter_section,
    rating_section,
)
_SUPPORT = (
    budget_section,
    stability_section,
    index_section,
    accuracy_section,
    posterior_section,
    exhibit_section,
    fit_section,
)


def outline(record: Results | Comparison | Coverage) -> Document:
    study = {} if isinstance(record, Comparison) else record.provenance.study
    record, own_words = with_marks(record)
    warnings = Section("Warnings", [Items(record.warnings)], alert=True) if record.warnings else None
    parts: list[Section | None]
    if isinstance(record, Comparison):
        banners, parts = [], [*stored_sections(record), warnings]
    elif isinstance(record, Coverage):
        banners, parts = (
            [SIMULATED],
            [*coverage_sections(record), warnings, _provenance_section(record.provenance, study)],
        )
    else:
        banners = [
            text
            for applies, text in ((not record.trusted, UNTRUSTED), (record.simulated, SIMULATED))
            if applies
        ]
        parts = [*(make(record) for make in _ANSWERS), warnings, *(make(record) for make in _SUPPORT)]
        parts.append(_provenance_section(record.provenance, study))
    return Document(record.title, banners, [part for part in parts if part], own_words)


def _provenance_section(provenance: Provenance, study: dict[str, Any]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    inputs = Table("Input files", ["File", "SHA-256"], list(provenance.inputs.items()), labels=2)
    settings = Folded("The study, with every default filled in", [Code(tomli_w.dumps(study))])
    return Section("Provenance", detail=[f"Seed {provenance.seed}. Versions: {versions}.", inputs, settings])
