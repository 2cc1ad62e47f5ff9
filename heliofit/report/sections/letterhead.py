"""What makes a report a laboratory's: who, for whom, of what and when, and a place to sign (ISO/IEC 17025, 7.8)."""

from heliofit.report.document import Block, Facts, Items, Letterhead, Reader, Section, Signature
from heliofit.report.language import _, joined, own
from heliofit.results.records import Results, RigRecord

NEEDED = ("laboratory", "customer", "sample", "number")


def stated(results: Results, key: str) -> list[str]:
    """The lines of one entry of [report]."""
    given = results.provenance.study.get("report", {}).get(key) or []
    return [
        as_typed(line) for line in (given if isinstance(given, list) else given.splitlines()) if line.strip()
    ]


def as_typed(text: str) -> str:
    """A user's text, with one kind of line break."""
    return own("\n".join(text.strip().splitlines()))


def dates_of(rig: RigRecord | None) -> list[str]:
    if rig and rig.first and rig.last:
        return [" – ".join(dict.fromkeys((rig.first[:10], rig.last[:10])))]
    return []


def letterhead(results: Results, reader: Reader, draft: bool) -> Letterhead:
    method = (
        (results.model.method or _("A model of the user's own"))
        if results.fit
        else _("From given parameters")
    )
    tested = stated(results, "tested") or dates_of(
        results.rig or (results.check.rig if results.check else None)
    )
    is_undated = bool(results.fit or results.check) and not tested
    issued = stated(results, "issued") or ([results.run_on] if results.run_on else [])
    entries = {
        _("Customer"): stated(results, "customer"),
        _("Sample"): stated(results, "sample"),
        _("Method"): [method],
        _("Place of test"): stated(results, "place"),
        _("Sample received"): stated(results, "received"),
        _("Dates of test"): [_("not stated")] if is_undated and reader == "customer" else tested,
        _("Date of issue"): [] if draft else issued,
    }
    return Letterhead(
        _("Test report") if results.fit else _("Check report") if results.check else _("Calculation report"),
        "".join(stated(results, "number")[:1]),
        stated(results, "laboratory"),
        results.logo_png,
        Facts("", [(label, lines) for label, lines in entries.items() if lines]),
        _hint(results, is_undated) if reader == "engineer" else "",
        _amendment(results),
    )


def _hint(results: Results, is_undated: bool) -> str:
    hint = _("This is the engineer's view. The report to sign and send is made by `heliofit issue`.")
    lacking = [key for key in NEEDED if not stated(results, key)] + (["tested"] if is_undated else [])
    if not lacking:
        return hint
    return joined(hint, _("Before that, give under [report]: {keys}.", keys=own(", ".join(lacking))))


def _amendment(results: Results) -> Items | None:
    if not (replaced := stated(results, "amends")):
        return None
    return Items(
        [_("This report replaces report {number}.", number=joined(*replaced))],
        _("Amendment"),
        reasons=[_("Reason: {reason}", reason=joined(*stated(results, "amendment_reason"), by="\n"))],
    )


def signature_section(results: Results, reader: Reader) -> Section | None:
    if not (reader == "customer" or results.fit or stated(results, "laboratory")):
        return None
    remarks = stated(results, "remarks")
    blocks: list[Block] = [
        *([Items(remarks, _("Remarks"))] if remarks else []),
        _(
            "The results relate only to the sample that was tested. This report, with its annexes, may be reproduced "
            "only in full."
        )
        if results.fit or results.check
        else _("The results rest on the parameters that were given. Nothing was measured for this report."),
        _(
            "The evaluation follows published descriptions of the standard. No conformity with any standard is claimed."
        ),
        Signature(stated(results, "signed_by")),
    ]
    return Section(_("Authorisation"), detail=blocks)
