"""The report of a round robin, and each participant's page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from heliofit.messages import phrase
from heliofit.report import numbers
from heliofit.report.axes import COLOURS, grid, grid_height_in
from heliofit.report.document import Block, Document, Folded, Items, Plot, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.own_words import as_shown
from heliofit.report.sections.conversion import factor_sentences
from heliofit.report.sections.gum_table import scale
from heliofit.report.sections.warnings import warning_section
from heliofit.results.records import Compared, Comparison, Score

_VERDICTS = {
    "agrees": phrase("agrees"),
    "questionable": phrase("questionable"),
    "differs": phrase("differs"),
}
_BY_CONSENSUS = phrase(
    "The consensus is the robust mean of ISO 13528's Algorithm A. z is the distance from it over the robust standard "
    "deviation, and En that over the expanded uncertainties of both. |En| over 1 is a disagreement. Without a stated "
    "uncertainty, |z| of 3 or more is one, and over 2 is questionable."
)
_BY_PAIRS = phrase(
    "Without a consensus, each result is set against each other one, and z and En are those of its middle pair. "
    "So |En| over 1 means that it differs from most of the others."
)
_BY_MEDIAN = phrase(
    "Where the consensus is far wider than the stated uncertainties, a result is also questionable if they do not "
    "explain its distance from the median."
)
# By their codes, the notes that change what the figures mean, in words that point at no participant.
_BASES = {
    "compared-per-collector": phrase(
        "The results are not all on one kind of area, so the figures are per collector, each times its area."
    ),
    "compared-editions-converted": phrase(
        "The parameters hold at a wind of 3 m/s, as the 2017 edition of ISO 9806 states them."
    ),
}
_FEWEST_FOR_PAGES = 3  # of two, each knows the other
_MOST_PLOTS = 12


def round_robin_sections(comparison: Comparison) -> list[Section]:
    assert comparison.round_robin is not None
    quantities, sections = [q for q in comparison.quantities if len(q.scores) > 1], []
    if shown := _shown(quantities):
        brief: list[Block] = [
            *_findings(quantities),
            *_consensus_table(shown),
            _score_table(shown),
            *factor_sentences(comparison),
        ]
        height_in = grid_height_in(
            len(shown[:_MOST_PLOTS]), 3, 0.9 + 0.22 * max(len(q.scores) for q in shown)
        )
        caption = _(
            "Values with their U. The band is the consensus with its U, and the dashes lie at z = ±2."
        )
        if not any(q.consensus for q in shown):
            caption = _("Values with their U.")
        detail: list[Block] = [Plot(caption, partial(_draw, shown[:_MOST_PLOTS]), height_in, "agreement")]
        if len(shown) < len(quantities):
            detail.append(
                Folded(
                    _("Every location and load"), [*_consensus_table(quantities), _score_table(quantities)]
                )
            )
        if rows := [[own(key), *map(own, values)] for key, values in comparison.differences.items()]:
            columns = [_("Setting"), *map(own, comparison.names)]
            settings = Table("", columns, rows, labels=len(columns))
            detail.append(Folded(_("What differs between the studies"), [settings]))
        sections.append(Section(_("Agreement"), brief, detail))
    if repeated := [q for q in _shown(comparison.quantities) if q.precision]:
        blocks: list[Block] = [_precision_table(repeated)]
        for one in comparison.round_robin.study_lines:
            blocks += [joined(_("For a study's [uncertainty]:"), one.basis), own(one.line)]
        sections.append(Section(_("Repeatability and reproducibility"), blocks))
    return sections


def participant_pages(comparison: Comparison, banner: str) -> dict[str, Document]:
    """By participant. `banner` is for simulated data.

    A page is made from the participant's own scores and the others' bare values in order of size. So it cannot hold
    their names or their order, nor a U by which one could be known. Warnings may name them, and are only counted.
    """
    if not comparison.round_robin or len(comparison.round_robin.participants) < _FEWEST_FOR_PAGES:
        return {}
    shown, pages = as_shown(comparison), {}
    banners = [banner] if any(message.code == "data-simulated" for message in shown.messages) else []
    for name, results in comparison.round_robin.participants.items():
        if not (quantities := [q for q in shown.quantities if own(name) in q.scores and len(q.scores) > 1]):
            continue
        drawn = [
            (
                _unnamed(q),
                q.scores[own(name)],
                sorted(s.value for who, s in _scored(q).items() if who != own(name)),
            )
            for q in _shown(quantities)[:_MOST_PLOTS]
        ]
        caption = _(
            "Your value with its U, among the others in order of size. A band is the consensus with its U."
        )
        plot = Plot(caption, partial(_draw_among, drawn), grid_height_in(len(drawn), 3, 1.9))
        mine = [m for m in shown.messages if m.values.get("about") in results]
        count = sum(m.severity in ("fault", "doubt") and m not in mine for m in shown.messages)
        rest = _(
            "Other warnings that bear on this round robin: {count}. Ask its organiser about them.",
            count=count,
        )
        blocks: list[Block] = [
            *(worded(_BASES[m.code]) for m in shown.messages if m.code in _BASES),
            _own_table(quantities, own(name)),
            *([Items([rest], tone="doubt")] if count else []),
        ]
        sections = [Section(_("Agreement"), blocks, [plot]), *filter(None, [warning_section(mine)])]
        pages[name] = Document(_("Round robin: {name}", name=own(name)), banners, sections, shown.symbols)
    return pages


def _scored(quantity: Compared) -> dict[str, Score]:
    return {name: score for name, score in quantity.scores.items() if not score.unscored}


def _unnamed(quantity: Compared) -> Compared:
    return quantity.model_copy(update={"scores": {}})


def _shown(quantities: Sequence[Compared]) -> list[Compared]:
    """Of the solar fractions, those at the middle load."""
    loads = sorted({q.load_l_day for q in quantities if q.load_l_day is not None})
    return [q for q in quantities if not loads or q.load_l_day in (None, loads[len(loads) // 2])]


def _label(quantity: Compared) -> str:
    name = numbers.quantity_label(quantity)
    unit = "%" if scale(quantity) > 1 else quantity.unit
    return numbers.with_unit(name, unit) if unit else name


def _findings(quantities: Sequence[Compared]) -> list[Block]:
    def having(verdict: str | None) -> list[dict[str, Any]]:
        found: dict[str, dict[str, None]] = {}
        for quantity in quantities:
            for name in (name for name, score in quantity.scores.items() if score.verdict == verdict):
                found.setdefault(name, {})[quantity.quantity] = None
        return [{"name": name, "quantities": list(names)} for name, names in found.items()]

    if not any(score.verdict for quantity in quantities for score in quantity.scores.values()):
        return [_("No result could be scored.")]
    lines = [_("{name} differs in: {quantities}.", **one) for one in having("differs")]
    lines += [_("{name} is questionable in: {quantities}.", **one) for one in having("questionable")]
    unscored = [_("{name} is not scored in: {quantities}.", **one) for one in having(None)]
    if lines:
        return [Items([*lines, *unscored], tone="doubt")]
    if unscored:
        return [_("Of the results that could be scored, none stands out."), Items(unscored, tone="doubt")]
    return [_("No result stands out from the rest.")]


def _note(quantities: Sequence[Compared]) -> str:
    used = {_BY_CONSENSUS if quantity.consensus else _BY_PAIRS for quantity in quantities}
    scores = [score for quantity in quantities for score in quantity.scores.values()]
    if any(one.verdict == "questionable" and (one.expanded or abs(one.z or 0) <= 2) for one in scores):
        used.add(_BY_MEDIAN)
    notes = [worded(note) for note in (_BY_CONSENSUS, _BY_MEDIAN, _BY_PAIRS) if note in used]
    return joined(*notes, _("The results are taken as independent."))


def _verdict(score: Score) -> str:
    if score.verdict:
        return worded(_VERDICTS[score.verdict])
    return score.unscored or (_("not scored: no other has a U") if score.expanded else _("not scored: no U"))


def _cells(quantity: Compared, score: Score) -> list[str]:
    value, expanded = scale(quantity) * score.value, scale(quantity) * (score.expanded or 0)
    return [
        _verdict(score),
        numbers.like(value, expanded),
        numbers.uncertainty(expanded) if expanded else "",
        str(score.tests) if score.tests > 1 else "",
        *("" if one is None else f"{one:+z.2f}" for one in (score.z, score.en)),
    ]


def _columns() -> list[str]:
    return [_("Verdict"), _("Value"), "U", _("Tests"), "z", "En"]


def _score_table(quantities: Sequence[Compared]) -> Table:
    rows = [
        ["" if i else _label(quantity), name, *_cells(quantity, score)]
        for quantity in quantities
        for i, (name, score) in enumerate(quantity.scores.items())
    ]
    columns = [_("Quantity"), _("Result"), *_columns()]
    return Table(_("Scores"), columns, rows, _note(quantities), 3).without_empty_columns()


def _consensus_cells(quantity: Compared) -> list[str]:
    if not (found := quantity.consensus):
        return [str(len(_scored(quantity))), "", ""]
    value, u, spread = (scale(quantity) * one for one in (found.value, found.u, found.spread))
    centre = f"{numbers.like(value, 2 * u)} ± {numbers.uncertainty(2 * u)}" if u else numbers.plain(value)
    return [str(len(_scored(quantity))), centre, "–" if found.tied else numbers.uncertainty(spread)]


def _consensus_columns() -> list[str]:
    return [_("Laboratories"), _("Consensus ± U"), _("Robust deviation")]


def _consensus_table(quantities: Sequence[Compared]) -> list[Table]:
    rows = [[_label(quantity), *_consensus_cells(quantity)] for quantity in quantities if quantity.consensus]
    return [Table(_("Consensus"), [_("Quantity"), *_consensus_columns()], rows)] if rows else []


def _own_table(quantities: Sequence[Compared], name: str) -> Table:
    rows = [[_label(q), *_cells(q, q.scores[name]), *_consensus_cells(q)] for q in quantities]
    columns = [_("Quantity"), *_columns(), *_consensus_columns()]
    return Table(_("Your results"), columns, rows, _note(quantities), 2).without_empty_columns()


def _precision_table(quantities: Sequence[Compared]) -> Table:
    rows = []
    for quantity, found in ((q, q.precision) for q in quantities if q.precision):
        sizes = (found.repeatability, found.between, found.reproducibility)
        tests = sum(score.tests for score in _scored(quantity).values())
        cells = ["" if size is None else numbers.uncertainty(scale(quantity) * size) for size in sizes]
        rows.append([_label(quantity), str(len(_scored(quantity))), str(tests), *cells])
    columns = [_("Repeatability"), _("Between laboratories"), _("Reproducibility")]
    return Table(
        _("Repeatability and reproducibility"),
        [_("Quantity"), _("Laboratories"), _("Tests"), *columns],
        rows,
        _(
            "Standard deviations of one test, after ISO 5725-2. Two tests seldom differ by more than 2.8 times these."
        ),
    ).without_empty_columns()


def _band(axis: Any, quantity: Compared) -> None:
    if found := quantity.consensus:
        value, u, spread = (scale(quantity) * one for one in (found.value, found.u, found.spread))
        axis.axvspan(value - 2 * u, value + 2 * u, color=COLOURS[2], alpha=0.18, lw=0)
        axis.axvline(value, color=COLOURS[2], lw=1)
        for side in () if found.tied else (-2, 2):
            axis.axvline(value + side * spread, color=COLOURS[7], lw=0.8, ls="--")
    axis.set_xlabel(_label(quantity))
    axis.locator_params(axis="x", nbins=4)


def _mark(axis: Any, quantity: Compared, score: Score, row: int) -> None:
    value, expanded = scale(quantity) * score.value, scale(quantity) * (score.expanded or 0)
    differs = score.verdict == "differs"
    tone = COLOURS[7] if score.unscored else COLOURS[differs]
    axis.plot([value - expanded, value + expanded], [row, row], color=tone)
    axis.plot(value, row, "D" if differs else "o", markersize=4, color=tone)


def _draw(quantities: Sequence[Compared], figure: Any) -> None:
    names = list(dict.fromkeys(name for quantity in quantities for name in quantity.scores))
    for axis, quantity in zip(grid(figure, len(quantities), 3, sharey=True), quantities, strict=True):
        _band(axis, quantity)
        for name, score in quantity.scores.items():
            _mark(axis, quantity, score, names.index(name))
        axis.set_yticks(range(len(names)), names)
        axis.set_ylim(len(names) - 0.5, -0.5)


def _draw_among(entries: Sequence[tuple[Compared, Score, list[float]]], figure: Any) -> None:
    for axis, (quantity, score, others) in zip(grid(figure, len(entries), 3), entries, strict=True):
        rank = sum(value < score.value for value in others)
        rows = [row for row in range(len(others) + 1) if row != rank]
        _band(axis, quantity)
        axis.plot([scale(quantity) * value for value in others], rows, "o", markersize=4, color=COLOURS[7])
        _mark(axis, quantity, score, rank)
        axis.set_yticks([rank], [_("You")])
        axis.set_ylim(-0.7, len(others) + 0.7)
