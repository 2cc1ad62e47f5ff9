"""What a signer sees before a report is issued: the latest figures, with the report's details as they now stand."""

from dataclasses import dataclass
from typing import Any

from heliofit.app.editing import parsed, table_at
from heliofit.app.folder import ISSUED
from heliofit.app.library import Library
from heliofit.app.stored import Stored
from heliofit.errors import InputError
from heliofit.issuing.register import require_free
from heliofit.issuing.rules import hindrances
from heliofit.report.outputs.customer import customer_pdf
from heliofit.results.records import Results
from heliofit.study.extending import merged
from heliofit.study.logo import logo_png
from heliofit.study.report_settings import ReportSettings


@dataclass(frozen=True)
class Signing:
    library: Library
    stored: Stored

    def results(self, study: str) -> Results:
        path = self.library.folder.study(study)
        results = self.stored.results(self.stored.runs.current(study))
        tables = merged(parsed(self.library.folder.text(study)), path)
        report = ReportSettings.parse(table_at(tables, ["report"]), "report")
        stated: dict[str, Any] = {"report": report.model_dump(mode="json", exclude_none=True)}
        provenance = results.provenance.model_copy(update={"study": results.provenance.study | stated})
        details = {
            "title": str(tables.get("title") or results.title),
            "logo_png": logo_png(path.parent / report.logo) if report.logo else None,
        }
        return results.model_copy(update={"provenance": provenance, **details})

    def hindrances(self, study: str) -> list[InputError]:
        results = self.results(study)
        found, report = hindrances(results), results.provenance.study["report"]
        try:
            if "number" in report:
                require_free(self.library.folder.path(ISSUED), report["number"], report.get("amends"))
        except InputError as error:
            found.append(error.at(None, None))
        return found

    def draft_pdf(self, study: str) -> bytes:
        return customer_pdf(self.results(study), draft=True)
