"""The order of a report: the answer first, then the test, then the annexes."""

from dataclasses import replace
from typing import Any

import tomli_w

from heliofit.messages import phrase
from heliofit.report.document import Code, Document, Folded, Glossary, Section, Table
from heliofit.report.language import _, worded
from heliofit.report.own_words import as_shown, symbols_of
from heliofit.report.sections.accuracy import accuracy_section
from heliofit.report.sections.answer import parameter_section, solar_fraction_section
from heliofit.report.sections.budget import budget_section
from heliofit.report.sections.check import check_section
from heliofit.report.sections.conformity import conformity_section
from heliofit.report.sections.conversion import conversion_sections
from heliofit.report.sections.coverage import coverage_sections
from heliofit.report.sections.days import stability_section
from heliofit.report.sections.exhibits import exhibit_section
from heliofit.report.sections.first_page import result_section
from heliofit.report.sections.fit import fit_section
from heliofit.report.sections.ledger import ledger_section
from heliofit.report.sections.letterhead import letterhead, signature_section, stated
from heliofit.report.sections.options import options_section
from heliofit.report.sections.posterior import posterior_section
from heliofit.report.sections.rating import rating_section
from heliofit.report.sections.rig import rig_section
from heliofit.report.sections.round_robin import round_robin_sections
from heliofit.report.sections.sensitivity import design_section, index_section
from heliofit.report.sections.stored import stored_sections
from heliofit.report.sections.variants import comparison_section, plan_section
from heliofit.report.sections.warnings import warning_section
from heliofit.results.records import Comparison, Coverage, Provenance, Results

UNTRUSTED = phrase("These results cannot be trusted. See the warnings.")
SIMULATED = phrase("Simulated test data: nothing here was measured.")
_ASKED_FOR = (options_section, design_section, comparison_section, plan_section)
_ANNEXES = (
    parameter_section,
    rating_section,
    budget_section,
    stability_section,
    posterior_section,
    exhibit_section,
    fit_section,
    ledger_section,
)


def outline(record: Results | Comparison | Coverage) -> Document:
    """Worded in English, or in the language that `in_language` has set."""
    study = {} if isinstance(record, Comparison) else record.provenance.study
    record = as_shown(record)
    warnings, head = warning_section(record.messages), None
    trusted, simulated = True, isinstance(record, Coverage)
    parts: list[Section | None]
    if isinstance(record, Comparison):
        parts = [*_compared_sections(record), warnings]
    elif isinstance(record, Coverage):
        parts = [*coverage_sections(record), warnings, _provenance_section(record.provenance, study)]
    else:
        head, trusted, simulated = letterhead(record), record.trusted, record.simulated
        parts = [*_result_sections(record, warnings), _provenance_section(record.provenance, study)]
    sections = list(filter(None, parts))
    if not isinstance(record, Comparison) or record.symbols:  # a spreadsheet's own names need no key
        sections.append(Section(_("Symbols"), detail=[Glossary()], annex=True))
    footer = _("Not to be trusted") if not trusted else _("Simulated data") if simulated else ""
    return Document(record.title, banners(trusted, simulated), sections, symbols_of(record), head, footer)


def _compared_sections(comparison: Comparison) -> list[Section]:
    if comparison.round_robin:
        return round_robin_sections(comparison)
    return stored_sections(comparison) if comparison.quantities else conversion_sections(comparison)


def banners(trusted: bool, simulated: bool) -> list[str]:
    return [worded(text) for text, applies in ((UNTRUSTED, not trusted), (SIMULATED, simulated)) if applies]


def _result_sections(results: Results, warnings: Section | None) -> list[Section | None]:
    """A laboratory's report opens with the result. Any other opens with what its study asked for."""
    asked, answer = (
        [make(results) for make in _ASKED_FOR],
        [result_section(results), conformity_section(results)],
    )
    studies, is_signed = (
        [index_section(results), accuracy_section(results)],
        bool(stated(results, "laboratory")),
    )
    # With given parameters, the check is what the study found.
    answer.insert(len(answer) if results.fit or is_signed else 0, check_section(results))
    test = [rig_section(results), signature_section(results)]
    if is_signed:
        annexed = [part and replace(part, annex=True) for part in (*asked, *studies)]
        body = [*answer, solar_fraction_section(results), warnings, *test, *annexed]
    else:
        body = [*asked, *answer, solar_fraction_section(results), warnings, *studies, *test]
    return [*body, *(make(results) for make in _ANNEXES)]


def _provenance_section(provenance: Provenance, study: dict[str, Any]) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    inputs = Table(_("Input files"), [_("File"), "SHA-256"], list(provenance.inputs.items()), labels=2)
    settings = Folded(_("The study, with every default filled in"), [Code(tomli_w.dumps(study))])
    return Section(
        _("Provenance"),
        detail=[
            _("Seed {seed}. Versions: {versions}.", seed=provenance.seed, versions=versions),
            inputs,
            settings,
        ],
        annex=True,
    )
