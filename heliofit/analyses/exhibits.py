"""[model]: the tables and plots that the model adds of its own."""

from heliofit.analyses.outcome import Outcome
from heliofit.results.records import ExhibitRecord
from heliofit.study.opened import OpenStudy


def analyse(opened: OpenStudy) -> Outcome[list[ExhibitRecord]]:
    chain, prepared = opened.chain, opened.prepared
    test = (prepared.selection, prepared.log) if prepared else (None, None)
    return Outcome(
        [
            ExhibitRecord(
                **vars(exhibit) | {"columns": {name: list(cells) for name, cells in exhibit.columns.items()}}
            )
            for exhibit in opened.described_model.exhibits(chain.best_columns, *test)
        ]
    )
