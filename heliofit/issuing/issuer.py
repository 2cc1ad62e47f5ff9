"""From a study to an issued report."""

import math
from pathlib import Path

from heliofit.analyses.assembly import run_study
from heliofit.analyses.inference_data import CHAINS, netcdf
from heliofit.data.inputs import seen_from
from heliofit.disk import sync
from heliofit.errors import InputError, refusal
from heliofit.issuing import register
from heliofit.issuing.lines import line_sums
from heliofit.issuing.manifest import (
    REPORT_FOLDER,
    RESULTS_FOLDER,
    Entry,
    Manifest,
    Origin,
    installed_versions,
    this_system,
)
from heliofit.issuing.packing import archive_names, pack
from heliofit.issuing.rules import missing_details, require_issuable
from heliofit.issuing.unpacking import open_archive
from heliofit.issuing.verifier import archived_study, own_folder
from heliofit.messages import verbatim
from heliofit.printable import decoded
from heliofit.report.outputs.customer import customer_html, customer_pdf
from heliofit.report.outputs.files import report_files
from heliofit.results.records import Results
from heliofit.results.store import RESULTS, to_json
from heliofit.study.opened import OpenStudy


def issue_study(opened: OpenStudy, out: Path) -> register.Issued:
    report = opened.study.report
    if lacking := missing_details(report.model_dump()):
        raise lacking[0]
    assert report.number is not None
    with register.holding(out):  # what would stop the issue is met before the long work
        register.require_free(out, report.number, report.amends)
    opened.open_inputs()
    results = run_study(opened)
    require_issuable(results)

    pdf = f"{REPORT_FOLDER}/{register.file_stem(report.number)}.pdf"
    made: dict[str, str | bytes] = {
        pdf: customer_pdf(results),
        f"{REPORT_FOLDER}/report.html": customer_html(results),
    }
    stored = {RESULTS: to_json(results), **report_files(results)}
    if opened.chains:
        stored[CHAINS] = netcdf(opened.chains, opened.study.seed)
    made |= {f"{RESULTS_FOLDER}/{name}": content for name, content in stored.items()}
    origin = Origin.of(opened.path, opened.inputs.sha256)
    inputs = archive_names(origin, opened.inputs.sha256)
    manifest = Manifest(
        report=_entry(opened, results, out),
        pdf=pdf,
        study=decoded(origin.name_of(opened.path)),
        origin=origin,
        lines={name: line_sums(path) for name, path in inputs.items()},
        system=this_system(),
        versions=installed_versions(),
    )

    def write(path: Path) -> None:
        with path.open("xb") as file:
            pack(file, manifest, made, inputs)
            sync(file)
        _require_self_contained(path, opened.path)

    with register.holding(out) as folder:
        return register.enter(folder, manifest.report, write)


def _entry(opened: OpenStudy, results: Results, out: Path) -> Entry:
    report = opened.study.report
    return Entry(
        number=" ".join((report.number or "").split()),
        date=report.issued or results.run_on or "",
        title=opened.study.title or "",
        customer=report.customer or "",
        sample=report.sample or "",
        amends=report.amends,
        study=decoded(seen_from(out, opened.path)),
        inputs=results.provenance.inputs,
    )


def _require_self_contained(path: Path, study: Path) -> None:
    """Opens the study from the archive alone, while a gap can still be mended."""
    with own_folder() as folder, open_archive(path, math.inf) as archive:
        for name in archive.manifest.lines:
            archive.unpack(name, folder)
        try:
            with archived_study(archive.manifest, folder) as opened:
                opened.open_inputs()
        except InputError as error:
            raise refusal(
                "archive-not-self-contained",
                "the study would not run from its archive ({name}: {why})",
                "Put its files beside it, and name them by relative paths. Nothing was issued.",
                file=study,
                name=verbatim(Path(error.file or study).name),
                why=error.cause,
            ) from None
