"""The order of a report: the answer first."""

import tomli_w

from heliofit.report.accuracy import accuracy_section
from heliofit.report.answer import parameter_section, solar_fraction_section
from heliofit.report.budget import budget_section
from heliofit.report.document import Code, Folded, Items, Section, Table
from heliofit.report.exhibits import exhibit_section
from heliofit.report.fit import fit_section
from heliofit.study.results import Results


def banners(results: Results) -> list[str]:
    """What must be seen before any number."""
    notices = [
        (not results.trusted, "These results cannot be trusted. See the warnings."),
        (results.simulated, "Simulated test data: nothing here was measured."),
    ]
    return [text for applies, text in notices if applies]


def sections(results: Results) -> list[Section]:
    warnings = Section("Warnings", [Items(results.warnings)], alert=True) if results.warnings else None
    found = [
        solar_fraction_section(results),
        parameter_section(results),
        warnings,
        budget_section(results),
        accuracy_section(results),
        exhibit_section(results),
        fit_section(results),
        _provenance_section(results),
    ]
    return [section for section in found if section]


def _provenance_section(results: Results) -> Section:
    provenance = results.provenance
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    inputs = Table("Input files", ["File", "SHA-256"], list(provenance.inputs.items()), labels=2)
    study = Folded("The study, with every default filled in", [Code(tomli_w.dumps(provenance.study))])
    return Section("Provenance", detail=[f"Seed {provenance.seed}. Versions: {versions}.", inputs, study])
