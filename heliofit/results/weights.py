"""How much a warning weighs, and what to do about it where it does not say so itself.

Warnings are stored as sentences, so they are known by their words. That serves the results of earlier releases too.
"""

from typing import NamedTuple

from heliofit.messages import FRONTS, SEVERITIES, Message, phrase

DOUBT, STILL_TO_MEASURE, NOTE = range(3)


class Weighed(NamedTuple):
    weight: int
    advice: str = ""


_MEASURE = Weighed(
    STILL_TO_MEASURE, "Add these measurements, or state the lack as a departure from the method."
)
_SEE_IF_EXPECTED = Weighed(NOTE, "Check that this is as you expect.")
_CHECK_WEATHER = Weighed(NOTE, "If that is too much, use a more complete weather file.")
_LOOK = Weighed(DOUBT, "Look at these readings, and exclude them if they are at fault.")
_SIMPLIFY = Weighed(DOUBT, "Fix the parameters that the data leave open, or add data.")
_MEASURE_ANGLES = Weighed(STILL_TO_MEASURE, "Measure the modifier at about 50°.")
# The first that matches holds. A warning that matches none makes the result doubtful, and has its own advice.
_BY_WORDS: dict[tuple[str, ...], Weighed] = {
    ("Leave it out with", "Leave out the first", "leave them out with", "significantly negative"): Weighed(
        DOUBT
    ),
    ("Suspect: ", "more rows are suspect", "rows disagree with their reported", "seems stuck"): _LOOK,
    ("The posterior leaves out",): _LOOK,
    ("has no [sensors]",): Weighed(DOUBT, "Describe the instruments under [sensors]."),
    ("but no [uncertainty]",): Weighed(DOUBT, "Add [uncertainty] to the study."),
    ("refit failed in", "refit failed for", "trials failed", "a refit failed", "is undetermined"): _SIMPLIFY,
    ("gave no interval",): _SIMPLIFY,
    ("is at its bound", "was drawn beyond its bound"): Weighed(
        DOUBT, "Check the bound, and quote the interval as one-sided."
    ),
    ("f-chart is extrapolated",): Weighed(DOUBT, 'Use method = "hourly" under [predict].'),
    ("days differ more than",): Weighed(DOUBT, "Give a larger size, or leave it to be estimated."),
    ("rows now alternate", "has no column for"): Weighed(
        DOUBT, "If the files are from two loggers, use [[data.joined]]."
    ),
    ("too few steady periods",): Weighed(
        DOUBT, "Measure steady points, or fit the log as a quasi-dynamic test."
    ),
    ("Still to be measured", "The test needs four", "S-sol has", "S-store is missing", "S-aux has"): _MEASURE,
    ("The days span", "sequences do not", "hardly more rows", "lies outside −5 to 20 K"): _MEASURE,
    ("break the limits of stability",): Weighed(
        STILL_TO_MEASURE, "Hold these conditions steadier, or filter those rows out."
    ),
    ("only roughly", "The data do not tell", "has no effect on these data", "estimated from global"): Weighed(
        STILL_TO_MEASURE
    ),
    ("Long-wave irradiance is estimated", "too near the normal", "certificate's points"): Weighed(
        STILL_TO_MEASURE
    ),
    ("No modifier is known",): _MEASURE_ANGLES,
    ("No draw-off profile",): Weighed(
        STILL_TO_MEASURE, "Measure the profiles, and give them as f_profile and g_profile."
    ),
    ("data are simulated",): Weighed(NOTE, "Do not quote them for a product."),
    ("is synthetic", "for synthetic weather"): Weighed(
        NOTE, "For a figure that others must reproduce, use a weather file."
    ),
    ("By the t-ratio rule",): Weighed(NOTE, "To keep the term, set t_ratio = 0 under [fit]."),
    ("It was extrapolated for",): Weighed(NOTE, "If these readings matter, give properties that cover them."),
    ("the site gives no angles",): Weighed(NOTE, "If any point was at an angle, add a column aoi."),
    ("lowers a5 by under",): Weighed(NOTE),
    ("has no a5",): Weighed(NOTE, "Give a5 if it is known."),
    ("Where the weather has no",): Weighed(NOTE, "Use a weather file that has it."),
    ("set to 0.", "filled by interpolation", "wind is not used"): _CHECK_WEATHER,
    (
        "were left out",
        "code for missing",
        "damaged lines",
        "are bridged",
        "Nothing is filled in",
    ): _SEE_IF_EXPECTED,
    (
        "is reset or jumps",
        "the others stand alone",
        "beside a long interval",
        "taken as none",
    ): _SEE_IF_EXPECTED,
    (
        "is not used",
        "are not used",
        "does not use mean_modifier",
        "Not used: ",
        "29 February",
    ): _SEE_IF_EXPECTED,
    (
        "ends, cold",
        "left the model's bounds",
        "cannot describe this collector",
        "fits the sun best",
    ): _SEE_IF_EXPECTED,
    ("Monte Carlo stopped", "degrees of freedom or fewer", "still wider than", "too far apart"): Weighed(
        NOTE
    ),
    (
        "Cold water at",
        "with the heater off",
        "does not use these settings",
        "seem to mark the start",
    ): Weighed(NOTE),
    ("too few to move an interval", "Quote the Monte Carlo interval"): Weighed(NOTE),
    ("If it does otherwise", "Robust weights set", "lie far from the others. They"): Weighed(NOTE),
}


def weigh(warning: str) -> Weighed:
    return next(
        (entry for words, entry in _BY_WORDS.items() if any(part in warning for part in words)),
        Weighed(DOUBT),
    )


def as_record(warning: str) -> Message:
    """For a warning that is not yet made as a Message."""
    if isinstance(warning, Message):
        return warning
    weight, advice = weigh(warning)
    remedies = dict.fromkeys(FRONTS, phrase("{advice}", advice=""))
    finding = phrase("{warning}", warning=warning)
    return Message("own-model", SEVERITIES[1 + weight], finding, remedies, {"advice": advice})
