"""The posterior: its summary, and trace, corner and predictive plots."""

from functools import partial
from typing import Any

import numpy as np

from heliofit.report import numbers
from heliofit.report.axes import colour, dots, grid, grid_height_in
from heliofit.report.document import Plot, Reader, Section, Table
from heliofit.report.language import _
from heliofit.report.terms import term
from heliofit.results.records import FitRecord, PosteriorRecord, Results


def posterior_section(results: Results, reader: Reader = "engineer") -> Section | None:
    posterior, fit = results.posterior, results.fit
    if posterior is None or fit is None:
        return None
    rows = [
        [
            name,
            numbers.like(m.mean, m.sd),
            numbers.uncertainty(m.sd),
            numbers.span(m.interval, m.sd),
            f"{m.r_hat:.3f}",
            f"{m.ess:.0f}",
        ]
        for name, m in (posterior.parameters | posterior.nuisance).items()
    ]
    note = _(
        "{ensembles} ensembles of {walkers} walkers, {steps} steps after the warm-up.",
        ensembles=posterior.ensembles,
        walkers=posterior.walkers,
        steps=posterior.steps,
    )
    table = Table(
        _("Posterior"),
        [_("Name"), _("Mean"), _("Deviation"), _("95 % interval"), "R-hat", _("Effective samples")],
        rows,
        note,
    )
    labels = {name: numbers.with_unit(name, results.parameters[name].unit) for name in posterior.parameters}
    count = len(labels)
    plots = [
        Plot(
            _("The posterior of each parameter, and of each pair."),
            partial(_draw_corner, posterior, labels),
            min(1.5 + 1.2 * count, 7.6),
            "posterior",
        ),
        Plot(
            _("One walker of each ensemble. The traces should mingle."),
            partial(_draw_traces, posterior, labels),
            grid_height_in(count, 2, 1.7),
        ),
        Plot(
            _("The data against the posterior's 95 % range for a new reading."),
            partial(_draw_predictive, posterior, fit),
            3.0,
        ),
    ]
    return Section(_("Posterior"), [table], plots if reader == "engineer" else plots[:1], annex=True)


def intervals_table(results: Results) -> Table:
    """The fit's own interval beside the others."""
    names, rows = next(iter(results.intervals.values())), []
    for name in names:
        estimate = results.parameters[name]
        ends = [(method[name].low, method[name].high) for method in results.intervals.values()]
        cells = [
            numbers.from_to(*(_("open") if end is None else numbers.like(end, estimate.u) for end in pair))
            for pair in ends
        ]
        rows.append([name, numbers.span(estimate.interval or (0, 0), estimate.u), *cells])
    unit = next(iter(results.intervals.get("bootstrap", {}).values()), None)
    note = _("The bootstrap draws {what}.", what=unit.resampled) if unit else ""
    columns = [_("Name"), _("From the covariance"), *map(term, results.intervals)]
    return Table(_("95 % intervals from the fit alone"), columns, rows, note)


def _draw_corner(posterior: PosteriorRecord, labels: dict[str, str], figure: Any) -> None:
    axes = figure.subplots(len(labels), len(labels), sharex="col", squeeze=False)
    for i, down in enumerate(labels):
        for j, across in enumerate(labels):
            axis = axes[i, j]
            axis.tick_params(labelsize=7, labelleft=j == 0 and i > 0)
            axis.tick_params(axis="x", rotation=45)
            axis.locator_params(nbins=3)
            if j > i:
                axis.remove()
            elif j == i:
                axis.hist(posterior.draws[across], bins=25, color=colour(0))
                axis.set_yticks([])
            else:
                dots(axis, posterior.draws[across], posterior.draws[down], alpha=0.25)
        axes[-1, i].set_xlabel(labels[down], fontsize=8)
        axes[i, 0].set_ylabel(labels[down] if i else "", fontsize=8)


def _draw_traces(posterior: PosteriorRecord, labels: dict[str, str], figure: Any) -> None:
    for axis, (name, label) in zip(grid(figure, len(labels)), labels.items(), strict=True):
        for i, trace in enumerate(posterior.traces[name]):
            axis.plot(np.linspace(0, posterior.steps, len(trace)), trace, color=colour(i), linewidth=0.6)
        axis.set(xlabel=_("Step [number]"), ylabel=label)


def _draw_predictive(posterior: PosteriorRecord, fit: FitRecord, figure: Any) -> None:
    axis, rows = figure.subplots(), np.arange(1, fit.rows + 1)
    low, high, observed = np.array([*posterior.predictive, fit.observed.values]) - fit.predicted
    axis.fill_between(rows, low, high, color=colour(5), alpha=0.4, linewidth=0, rasterized=fit.rows > 300)
    dots(axis, rows, observed)
    axis.xaxis.get_major_locator().set_params(integer=True)
    axis.set(xlabel=_("Fitted row [number]"), ylabel=numbers.with_unit(_("Residual"), fit.observed.unit))
    axis.set_title(
        _("{share:.0%} of the rows lie within it", share=np.mean((low <= observed) & (observed <= high))),
        fontsize=9,
    )
