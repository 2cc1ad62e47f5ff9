"""What makes a report a laboratory's: who, for whom, of what and when, and a place to sign (ISO/IEC 17025, 7.8)."""

from heliofit.report.document import Block, Facts, Items, Letterhead, Section, Signature
from heliofit.report.own_words import own
from heliofit.results.records import Results

METHODS = {
    "sst": "Steady-state collector test, after ISO 9806",
    "qdt": "Quasi-dynamic collector test, after ISO 9806",
    "dst": "Dynamic system test, after ISO 9459-5",
    "cstg": "Input–output system test, after ISO 9459-2",
}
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
        METHODS.get(results.kind, "A model of the user's own") if results.fit else "From given parameters"
    )
    entries = {
        "Customer": stated(results, "customer"),
        "Sample": stated(results, "sample"),
        "Method": [method],
        "Place of test": stated(results, "place"),
        "Sample received": stated(results, "received"),
        "Dates of test": stated(results, "tested") or dates,
        "Date of issue": stated(results, "issued") or ([results.run_on] if results.run_on else []),
    }
    lacking = [key for key in NEEDED if not stated(results, key)] + ["tested"] * (
        not entries["Dates of test"]
    )
    return Letterhead(
        "Test report" if results.fit else "Calculation report",
        "".join(stated(results, "number")[:1]),
        stated(results, "laboratory"),
        results.logo_png,
        Facts("", [(label, lines) for label, lines in entries.items() if lines]),
        f"Before this report is sent, give under [report]: {own(', '.join(lacking))}."
        * bool(results.fit and lacking),
    )


def signature_section(results: Results) -> Section | None:
    if not (results.fit or stated(results, "laboratory")):
        return None
    remarks = stated(results, "remarks")
    blocks: list[Block] = [
        *([Items(remarks, "Remarks")] if remarks else []),
        "The results relate only to the sample that was tested. This report, with its annexes, may be reproduced only "
        "in full."
        if results.fit
        else "The results rest on the parameters that were given. Nothing was measured for this report.",
        "The evaluation follows published descriptions of the standard. No conformity with any standard is claimed.",
        Signature(stated(results, "signed_by")),
    ]
    return Section("Authorisation", detail=blocks)
