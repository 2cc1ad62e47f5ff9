"""A verification, in words."""

from heliofit.issuing.figures import SHARE_OF_U, Difference
from heliofit.issuing.verifier import Verification
from heliofit.messages import Front
from heliofit.report.document import Block, Document, Items, Section, Table
from heliofit.report.language import _, joined, own, worded
from heliofit.report.sections.outline import banners

_MOST_ROWS = 25


def document(found: Verification, front: Front = "study") -> Document:
    grave = [one for one in found.messages if one.severity != "note"]
    blocks: list[Block] = [_outcome(found)]
    if grave:
        lines = [worded(one.on(front)) for one in grave]
        blocks.append(Items(lines, tone="doubt", codes=[one.code for one in grave]))
    is_close = all(one.excess * found.share_of_u <= SHARE_OF_U for one in found.differences)
    if found.differences and not (found.whole and is_close):
        blocks.append(_table(found))
    blocks += [worded(one.finding) for one in found.messages if one.severity == "note"]
    blocks.append(
        _(
            "Hashes show damage and careless changes. They are not a signature: whoever changes a file can also "
            "make new hashes."
        )
    )
    title = _("Report {number}, issued {date}", number=own(found.number), date=own(found.date))
    return Document(title, banners(True, found.simulated), [Section(_("Verification"), blocks)])


def _outcome(found: Verification) -> str:
    if found.whole:
        files = _("The archive is whole: its {count} files match their hashes.", count=found.files)
    else:
        files = _("What was issued has been altered.")
    if not found.figures:
        return joined(files, _("The figures are not reproduced: the study did not run again."))
    if not found.reproduced:
        return joined(files, _("The study ran again, and the figures are not reproduced."))
    if not found.differences:
        return joined(
            files, _("The study ran again, and gave the same {count} figures.", count=found.figures)
        )
    return joined(
        files,
        _(
            "The study ran again, and its {count} figures agree: none differs by more than {share:.0%} of its "
            "standard uncertainty.",
            count=found.figures,
            share=found.share_of_u,
        ),
    )


def _table(found: Verification) -> Table:
    """Those that are not reproduced come first, and values before their uncertainties."""
    shown = sorted(found.differences, key=lambda one: (one.excess <= 1, one.is_detail))[:_MOST_ROWS]
    more = len(found.differences) - len(shown)
    return Table(
        _("Figures that differ"),
        [_("Figure"), _("Issued"), _("Now"), _("Difference"), _("Difference over u")],
        [_row(one) for one in shown],
        _("Further figures that differ: {count}.", count=more) if more else "",
    )


def _row(one: Difference) -> list[str]:
    if isinstance(one.issued, str) or not isinstance(one.now, float):
        return [own(one.figure), own(str(one.issued)), own(str(one.now or "–")), "", ""]
    change = one.now - one.issued
    over_u = f"{change / one.u:+.2g}" if one.u else ""
    return [own(one.figure), f"{one.issued:.7g}", f"{one.now:.7g}", f"{change:+.2g}", over_u]
