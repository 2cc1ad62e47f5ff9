"""Fits and results as the public functions return them: they show as tables, and plot themselves."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, cast

from pydantic import PrivateAttr

from heliofit.analyses import intervals, parameters, second_minimum, stability
from heliofit.analyses.assembly import simulation_warnings
from heliofit.analyses.fit import fit_record
from heliofit.api.drawn import Drawn
from heliofit.deferred import pd
from heliofit.errors import refusal, suggest
from heliofit.identify import estimate
from heliofit.messages import Message, ranked
from heliofit.models import prepared
from heliofit.report.document import Document, Plot
from heliofit.report.outputs.html import render_html
from heliofit.report.outputs.tables import table_rows
from heliofit.report.outputs.terminal import print_document
from heliofit.report.own_words import Display
from heliofit.report.sections.outline import outline
from heliofit.report.sections.steps import budgets_outline, fit_outline
from heliofit.results import records
from heliofit.study.opened import OpenStudy, computing
from heliofit.uncertainty.unseen import logging_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Shown:
    def _outline(self) -> Document:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return render_html(self._outline(), "en", "notebook.html.j2")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        print_document(self._outline(), text := io.StringIO())
        printer.text(text.getvalue())

    def plot(self, name: str | None = None) -> Figure:
        """One of the report's plots. A notebook shows it, and its `savefig` writes it to a file.

        Args:
            name: "solar_fraction", "efficiency", "budget", "fit", "residuals", "posterior", "changes", "sobol",
                "options", "stability", "readings", "variants", "check", "check_days" or "check_conditions", as far
                as there is such a result. By default, the first of the report.
        """
        from heliofit.report.outputs.figures import drawn

        document = self._outline()
        blocks: Iterable[object] = (block for section in document.sections for block in section.detail)
        plots = {block.name: block for block in blocks if isinstance(block, Plot) and block.name}
        if not plots:
            raise refusal(
                "nothing-to-plot",
                "these results have nothing to plot",
                "Add test data, or more than one load.",
            )
        if name is not None and name not in plots:
            raise refusal(
                "plot-unknown", "these results have no plot '{name}'", suggest(name, plots), name=name
            )
        figure = drawn(plots[name or next(iter(plots))], Display(document.symbols))
        if document.banners:
            figure.supxlabel(" ".join(document.banners), fontsize=9)
        return figure


class _ShownRecord(_Shown, records.Record):
    @classmethod
    def showing(cls, record: records.Record) -> Self:
        return cast(Self, cls.model_construct(record.model_fields_set, **dict(record)))

    def _outline(self) -> Document:
        assert isinstance(self, records.Results | records.Comparison | records.Coverage)
        return outline(self)


class _Sampled(_ShownRecord, records.Budgets):
    _drawn: Drawn = PrivateAttr(default_factory=Drawn)

    def keeping(self, drawn: Drawn) -> Self:
        self._drawn = drawn
        return self

    def samples(self, method: Literal["monte-carlo", "mcmc"] = "monte-carlo") -> pd.DataFrame:
        """The trials behind the budgets of Monte Carlo, or of the posterior. Stored results do not keep them.

        Returns:
            A row for each trial. A column for each result, such as "a1" and "f_sol.athens.300", and for each source,
            such as "deviation.h.gain". Where `failed` is true, the results are NaN.
        """
        return self._drawn.frame(method, self.budgets)


class Results(_Sampled, records.Results):
    """Everything that a study found: the content of results.json.

    Attributes:
        trusted: False where a message is a fault, as when the fit did not converge.
        messages: What a reader must know, the gravest first. Each has a `code`, a `severity` and a `text`.
        warnings: Their texts.
        parameters, derived: By name, each with its `value`, its `unit`, and its `u` from the fit alone.
        predictions: One for each location and load, with `f_sol` as a fraction of 1 and energies in MJ.
        budgets: The whole uncertainty of each of those; `budget` picks one.
        provenance: The versions, the seed, the study, and each input file's SHA-256.

    Example:
        >>> results = heliofit.load("stored")
        >>> results.to_frame("budgets"), results.plot("fit")
    """

    def to_frame(
        self,
        table: Literal[
            "parameters",
            "predictions",
            "budgets",
            "budget_rows",
            "changes",
            "sobol",
            "power",
            "modifiers",
            "yields",
            "fitted_points",
            "conformity",
            "check",
            "checked_points",
            "options",
            "combinations",
        ] = "parameters",
    ) -> pd.DataFrame:
        """One of the tables that a run writes to tables/, with no rows if the study has no such result."""
        tables = table_rows(self)
        if table not in tables:
            raise refusal("table-unknown", "there is no table '{name}'", suggest(table, tables), name=table)
        header, *rows = tables[table]
        return pd.DataFrame(rows, columns=header)

    def to_arviz(self) -> Any:
        """After MCMC, what a fit has as its `posterior`. Loaded results read it from chains.nc."""
        return self._drawn.for_arviz(self.posterior)


class Comparison(_ShownRecord, records.Comparison):
    """Stored results scored against each other: the content of comparison.json."""


class Coverage(_ShownRecord, records.Coverage):
    """How often each interval held the truth: the content of coverage.json."""


class Budgets(_Sampled):
    """Uncertainty budgets, with their `messages`, `warnings` and `trusted`, and what they have `left_out`."""

    def _outline(self) -> Document:
        return budgets_outline(self)


@dataclass(frozen=True)
class PreparedTest(prepared.PreparedTest):
    """A test's rows. `messages` say what a reader must know of the readings, and `warnings` are their texts."""

    _study: OpenStudy = field(kw_only=True, repr=False, compare=False)  # for the later steps

    @classmethod
    def showing(cls, study: OpenStudy) -> Self:
        assert study.prepared is not None
        parts = _parts(study.prepared)
        parts["warnings"] = tuple(ranked(parts["warnings"]))
        return cls(**parts, _study=study)

    @property
    def messages(self) -> tuple[Message, ...]:
        return tuple(ranked(self.warnings))


def _parts(record: Any) -> dict[str, Any]:
    return {part.name: getattr(record, part.name) for part in fields(record)}


@dataclass(frozen=True)
class Fit(_Shown, estimate.Fit):
    """An estimate of a model's parameters.

    Attributes:
        values: By name, every parameter that has a value, in its unit.
        u: By name, each fitted parameter's standard uncertainty from the scatter of the rows.
        covariance: Its `matrix` and `correlation` are in the order of `names`.
        status: By name, "fitted", "at bound" or "undetermined".
        converged: False where the data do not single out one solution.
        intervals: By method ("profile" or "bootstrap") and name, the `low` and `high` end of a 95 % interval.
        messages: What a reader must know, the gravest first. Each has a `code`, a `severity` and a `text`.
        warnings: Their texts.
    """

    intervals: dict[str, dict[str, records.Interval]] = field(kw_only=True)
    _study: OpenStudy = field(kw_only=True, repr=False, compare=False)  # for `heliofit.budget`
    _found: tuple[str, ...] = field(kw_only=True, repr=False)  # the warnings, but for the slow checks

    @classmethod
    def showing(cls, study: OpenStudy) -> Self:
        assert study.fit is not None
        other = intervals.analyse(study)
        found = (*simulation_warnings(study), *parameters.warnings_of(study))
        return cls(
            **_parts(study.fit), intervals=other.record, _study=study, _found=(*found, *other.warnings)
        )

    @cached_property
    def messages(self) -> tuple[Message, ...]:
        """The checks can take longer than the fit, so they wait until now."""
        with computing():
            slow = [
                *self._study.verdict,
                *logging_warnings(self, self._study.unseen),
                *stability.analyse(self._study).warnings,
            ]
            slow += second_minimum.analyse(self._study).warnings
        return tuple(ranked([*self._found, *slow]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.messages

    @cached_property
    def posterior(self) -> Any:
        """After MCMC, the draws as arviz takes them: an InferenceData, or from arviz 1.0 a DataTree.

        Its `log_likelihood` is that of each row given the other rows, so `arviz.loo` also holds where they are
        correlated. A long log's draws are thinned.
        """
        return Drawn.by(self._study).for_arviz()

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, with its value, u, unit and status."""
        rows = {
            name: e.model_dump(include={"value", "u", "unit", "status"})
            for name, e in self._estimates().items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _estimates(self) -> dict[str, records.Estimate]:
        status, u = dict.fromkeys(self.dropped, "dropped") | self.status, self.u
        return {
            p.name: records.Estimate(
                value=self.values[p.name],
                u=u.get(p.name, p.u or 0.0),
                unit=p.unit,
                status=status.get(p.name, "given"),
            )
            for p in self.problem.parameters
            if p.name in self.values
        }

    def _outline(self) -> Document:
        simulated = self.prepared.selection.setup.settings.simulated
        return fit_outline(fit_record(self), self._estimates(), self.warnings, simulated)
