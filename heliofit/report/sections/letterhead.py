"""What makes a report a laboratory's: who, for whom, of what and when, and a place to sign (ISO/IEC 17025, 7.8)."""

from heliofit.report.document import Block, Facts, Items, Letterhead, Section, Signature
from heliofit.report.language import _, own
from heliofit.results.records import Results

NEEDED = ("laboratory", "customer", "sample", "number")


def stated(results: Results, key: str) -> list[str]:
    """The lines of one entry of [report]."""
    given = results.provenance.study.get("report", {}).get(key) or []
    return [
        own(line.strip())
        for line in (given if isinstance(given, list) else given.splitlines())
        if line.strip()
    ]


def letterhead(results: Results) -> Letterhead:
    rig, dates = results.rig, []
    if rig and rig.first and rig.last:
        dates = [" – ".join(dict.fromkeys((rig.first[:10], rig.last[:10])))]
    method = (
        (results.model.method or _("A model of the user's own"))
        if results.fit
        else _("From given parameters")
    )
    tested = stated(results, "tested") or dates
    entries = {
        _("Customer"): stated(results, "customer"),
        _("Sample"): stated(results, "sample"),
        _("Method"): [method],
        _("Place of test"): stated(results, "place"),
        _("Sample received"): stated(results, "received"),
        _("Dates of test"): tested,
        _("Date of issue"): stated(results, "issued") or ([results.run_on] if results.run_on else []),
    }
    lacking = [key for key in NEEDED if not stated(results, key)]
    if not tested:
        lacking.append("tested")
    hint = _("Before this report is sent, give under [report]: {keys}.", keys=own(", ".join(lacking)))
    return Letterhead(
        _("Test report") if results.fit else _("Check report") if results.check else _("Calculation report"),
        "".join(stated(results, "number")[:1]),
        stated(results, "laboratory"),
        results.logo_png,
        Facts("", [(label, lines) for label, lines in entries.items() if lines]),
        hint if results.fit and lacking else "",
    )


def signature_section(results: Results) -> Section | None:
    if not (results.fit or stated(results, "laboratory")):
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
