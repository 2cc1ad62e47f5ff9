"""The order of a report: the answer first, then the test, then the annexes."""

from collections.abc import Sequence
from dataclasses import replace

import tomli_w

from heliofit.messages import phrase
from heliofit.report.document import Block, Code, Document, Folded, Glossary, Reader, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.own_words import as_shown, file_name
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
from heliofit.report.sections.rig import reading_section, rig_section
from heliofit.report.sections.round_robin import round_robin_sections
from heliofit.report.sections.sensitivity import design_section, index_section
from heliofit.report.sections.stored import stored_sections
from heliofit.report.sections.variants import comparison_section, plan_section
from heliofit.report.sections.warnings import note_section, result_warnings, warning_section
from heliofit.report.setting_names import settings_in_words
from heliofit.results.records import Comparison, Coverage, Provenance, Results

UNTRUSTED = phrase("These results cannot be trusted. See the warnings.")
SIMULATED = phrase("Simulated test data: nothing here was measured.")
DRAFT = phrase("DRAFT, not issued")
_ASKED_FOR = (options_section, design_section)


def outline(
    record: Results | Comparison | Coverage, reader: Reader = "engineer", draft: bool = False
) -> Document:
    """Worded in English, or in the language that `in_language` has set. Only results have a customer."""
    if isinstance(record, Results):
        return _of_results(record, reader, draft)
    shown = as_shown(record)
    warnings, simulated = warning_section(shown.messages), isinstance(shown, Coverage)
    parts: list[Section | None]
    if isinstance(shown, Comparison):
        parts = [*_compared_sections(shown), warnings]
    else:
        assert isinstance(record, Coverage)
        parts = [*coverage_sections(shown), warnings, _provenance_section(record.provenance, reader)]
    if simulated or shown.symbols:  # a spreadsheet's own names need no key
        parts.append(_symbol_section(reader))
    footer = _("Simulated data") if simulated else ""
    return Document(
        shown.title, banners(True, simulated), [*filter(None, parts)], shown.symbols, None, footer
    )


def _of_results(stored: Results, reader: Reader, draft: bool) -> Document:
    results = as_shown(stored, reader=reader)
    parts = [
        *_result_sections(results, reader),
        _provenance_section(stored.provenance, reader),
        _symbol_section(reader),
    ]
    sections, head = [*filter(None, parts)], letterhead(results, reader, draft)
    title, symbols = results.title, results.model.symbols
    if reader == "customer":
        sections = [replace(one, brief=_printed(one.brief), detail=_printed(one.detail)) for one in sections]
        symbols = {**settings_in_words(), **symbols}
        if not results.provenance.study.get("title"):  # it would be the name of the study's file
            title = results.model.method if results.fit and results.model.method else head.kind
    marks = [
        _("Not to be trusted") if not results.trusted else "",
        _("Simulated data") if results.simulated else "",
    ]
    return Document(
        title,
        banners(results.trusted, results.simulated),
        sections,
        symbols,
        head,
        joined(*marks, by=" · "),
        worded(DRAFT) if draft else "",
        results.run_on,
    )


def _printed(blocks: Sequence[Block]) -> list[Block]:
    """Paper has no folds: an open one stays, and a closed one goes."""
    return [block for block in blocks if not isinstance(block, Folded) or block.opened]


def _compared_sections(comparison: Comparison) -> list[Section]:
    if comparison.round_robin:
        return round_robin_sections(comparison)
    return stored_sections(comparison) if comparison.quantities else conversion_sections(comparison)


def banners(trusted: bool, simulated: bool) -> list[str]:
    return [worded(text) for text, applies in ((UNTRUSTED, not trusted), (SIMULATED, simulated)) if applies]


def _result_sections(results: Results, reader: Reader) -> list[Section | None]:
    """A laboratory's report opens with the result. Any other opens with what its study asked for."""
    asked = [
        *(make(results) for make in _ASKED_FOR),
        comparison_section(results, reader),
        plan_section(results),
    ]
    studies = [index_section(results), accuracy_section(results)]
    answer, check = [result_section(results), conformity_section(results)], check_section(results)
    if not results.fit:  # the check is then what the study found
        answer.insert(0, check)
    elif reader == "customer":
        asked.insert(0, check)
    else:
        answer.append(check)
    fractions, warnings = solar_fraction_section(results, reader), result_warnings(results, reader)
    test, signature = rig_section(results, reader), signature_section(results, reader)
    annexed = [part and replace(part, annex=True) for part in (*asked, *studies)]
    if reader == "customer":
        body = [*answer, warnings, fractions, test, note_section(results), signature, *annexed]
    elif stated(results, "laboratory"):
        body = [*answer, fractions, warnings, test, signature, *annexed]
    else:
        body = [*asked, *answer, fractions, warnings, *studies, test, signature]
    return [
        *body,
        parameter_section(results, reader),
        rating_section(results),
        budget_section(results, reader),
        stability_section(results),
        posterior_section(results, reader),
        reading_section(results) if reader == "customer" else None,
        exhibit_section(results),
        fit_section(results),
        ledger_section(results) if reader == "engineer" else None,
    ]


def _provenance_section(provenance: Provenance, reader: Reader) -> Section:
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    rows = [
        [own(path if reader == "engineer" else file_name(path)), digest]
        for path, digest in provenance.inputs.items()
    ]
    blocks: list[Block] = [
        _("Seed {seed}. Versions: {versions}.", seed=provenance.seed, versions=versions),
        Table(_("Input files"), [_("File"), "SHA-256"], rows, labels=2),
    ]
    if reader == "engineer":
        blocks.append(
            Folded(_("The study, with every default filled in"), [Code(tomli_w.dumps(provenance.study))])
        )
    return Section(_("Provenance"), detail=blocks, annex=True)


def _symbol_section(reader: Reader) -> Section:
    return Section(_("Symbols"), detail=[Glossary(with_keys=reader == "engineer")], annex=True)
