"""What a result needs before its report may be issued."""

from collections.abc import Mapping
from typing import Any

from heliofit.errors import InputError, refusal
from heliofit.messages import joined, verbatim
from heliofit.report.sections.letterhead import NEEDED
from heliofit.results.records import Results


def hindrances(results: Results) -> list[InputError]:
    """The gravest first."""
    report = results.provenance.study.get("report", {})
    found = []
    if faults := [message.text for message in results.messages if message.severity == "fault"]:
        found.append(
            refusal(
                "issue-has-fault",
                "a result with a fault is not issued. {faults}",
                "Nothing was written.",
                faults=joined(faults),
            )
        )
    doubts = dict.fromkeys(message.code for message in results.messages if message.severity == "doubt")
    found += [_unexplained(results, [code]) for code in doubts if code not in report.get("doubt_reasons", {})]
    return found + missing_details(report, needs_signer=bool(doubts))


def missing_details(report: Mapping[str, Any], needs_signer: bool = False) -> list[InputError]:
    """A reason for a doubt is somebody's, so it needs the signer's name."""
    needed = (*NEEDED, "signed_by") if needs_signer else NEEDED
    lacking = [key for key in needed if not (report.get(key) or "").strip()]
    if not lacking:
        return []
    return [
        refusal(
            "issue-details-missing",
            "the report lacks details that cannot be added once it is issued",
            "Give these under [report]: {keys}.",
            page="Give the laboratory, the customer, the sample and the number; with a doubt, also who signs.",
            keys=lacking,
        )
    ]


def require_issuable(results: Results) -> None:
    """Names every doubt at once, as each try takes a whole run."""
    found = hindrances(results)
    if codes := [one.values["doubt"] for one in found if one.code == found[0].code and "doubt" in one.values]:
        raise _unexplained(results, codes)
    if found:
        raise found[0]


def _unexplained(results: Results, codes: list[str]) -> InputError:
    doubts = [
        message for message in results.messages if message.severity == "doubt" and message.code in codes
    ]
    return refusal(
        "issue-doubt-unexplained",
        "a doubt is issued only with the signer's reason. {findings}",
        "Settle each doubt. Or say why the report stands, under [report] in the study's own file: give "
        "signed_by, and {lines}.",
        page="Settle each doubt, or give the reason why the report stands.",
        findings=joined([message.finding for message in doubts]),
        lines=[verbatim(f'doubt_reasons.{code} = "..."') for code in codes],
        doubt=codes[0],
    )
