"""What was done to the readings: corrections, excluded spans, and the agreement of twin sensors."""

from heliofit.report import numbers
from heliofit.report.document import Block, Table
from heliofit.results.records import RigRecord


def rig_blocks(rig: RigRecord) -> list[Block]:
    note = "These change the readings. An offset or a gain under [sensors] is an uncertainty, and corrects nothing."
    spans = [[span.first, span.last, span.reason or "–", str(span.readings)] for span in rig.excluded]
    twins = [
        [twin.channel, f"{twin.other} − {twin.first}", twin.unit or "–"]
        + [numbers.plain(value, 2) for value in (twin.mean, twin.rms, twin.largest)]
        for twin in rig.twins
    ]
    tables = [
        Table("Corrections", ["Channel", "What was done"], rig.corrections, note, 2),
        Table("Excluded spans", ["First reading", "Last reading", "Reason", "Readings"], spans, labels=3),
        Table(
            "Sensors of one channel",
            ["Channel", "Difference", "Unit", "Mean", "Root mean square", "Largest"],
            twins,
            labels=3,
        ),
    ]
    return [*([rig.tracker] if rig.tracker else []), *(table for table in tables if table.rows)]
