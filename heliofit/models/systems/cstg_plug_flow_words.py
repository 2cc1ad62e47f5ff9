"""What the report says of a CSTG test's plug-flow year: its parameters, its assumptions and its misfit."""

from heliofit.messages import Message, phrase
from heliofit.models.base import Exhibit
from heliofit.models.systems.cstg_plug_flow import Twin

ROOM_C = 20.0
# For a doubt and for a fault. Sound tests stay under the first: see docs/methods.md.
_OUTPUT_MISFIT, _PROFILE_MISFIT = (0.05, 0.1), (0.1, 0.2)

METHOD = phrase(
    "Hour by hour, with the plug-flow model of ISO 9459-5 fitted to the test's records. That departs from the "
    "day-by-day year of ISO 9459-2."
)
DEPARTURE = phrase(
    "The year is not the standard's day-by-day one. It is simulated with a reconstruction of the plug-flow model "
    "of ISO 9459-5, fitted to the regression, the draw-off profiles and the store's loss."
)
STANDARD_DAYS = Message.note(
    "plug-flow-days-assumed",
    "There are no test days, so the plug-flow model is fitted to days made from the regression: 10 to 25 MJ/m², "
    "with the air from 5 K colder to 15 K warmer than the inlet.",
    "Give the test's days, if you have them.",
)
ROOM_ASSUMED = Message.note(
    "test-room-assumed",
    "For the plug-flow model, the store is taken to have stood at {room_c:g} °C during the test.",
    "Give the room's temperature as t_indoor_c under [model].",
    page="Give “Room temperature”.",
    python="Give the model the room's temperature as t_indoor_c.",
    room_c=ROOM_C,
)
ROOM_UNUSED = Message.note(
    "test-room-unused",
    "The room's temperature during the test is not used. It counts only in the plug-flow year of an indoor "
    "store, from test days.",
    "Check that this is as you expect.",
)
G_UNUSED = Message.note(
    "mixing-from-draw-off",
    "No mixing profile g(V) was measured. The plug-flow model takes its mixing from f(V), and does not use the "
    "default profile's width.",
    "Measure it, and give it as g_profile.",
    page="Measure it, and give it as “Mixing profile g”.",
)
_CHECK_REGRESSION = phrase("Check a1, a2, a3, us and the store's volume, or use the day-by-day year.")
_CHECK_PROFILES = phrase("Check the profiles and the store's volume, or use the day-by-day year.")


def parameter_table(twin: Twin) -> Exhibit:
    values, own = twin.parameters(twin.best), twin.model.parameters
    return Exhibit(
        phrase("The plug-flow model that gives the year"),
        {
            phrase("Parameter"): [parameter.name for parameter in own],
            phrase("Value"): [float(f"{values[parameter.name][0, 0]:.4g}") for parameter in own],
            phrase("Unit"): [parameter.unit for parameter in own],
        },
        note=phrase(
            "They are not the result of a dynamic system test. The model meets the regression to {share:.1%} of "
            "the mean daily output. In the budgets they follow the test's own parameters.",
            share=twin.misfit.output,
        ),
    )


def misfit_warnings(twin: Twin) -> list[Message]:
    output, profile = twin.misfit
    warnings = []
    if not output <= _OUTPUT_MISFIT[1]:
        warnings.append(
            Message.fault(
                "plug-flow-contradicts-days",
                "No plug-flow store gives these daily outputs: the best misses the regression by {share:.0%} of "
                "their mean. Its year cannot be trusted.",
                _CHECK_REGRESSION,
                share=output,
            )
        )
    elif output > _OUTPUT_MISFIT[0]:
        warnings.append(
            Message.doubt(
                "plug-flow-misses-days",
                "The plug-flow model misses the regression by {share:.1%} of the mean daily output, so its year "
                "may be further off than the range says.",
                _CHECK_REGRESSION,
                share=output,
            )
        )
    if profile > _PROFILE_MISFIT[1]:
        warnings.append(
            Message.fault(
                "plug-flow-contradicts-profiles",
                "No plug-flow store gives these draw-off profiles: the best misses the heat drawn so far by up to "
                "{share:.0%} of the whole. Its year cannot be trusted.",
                _CHECK_PROFILES,
                share=profile,
            )
        )
    elif profile > _PROFILE_MISFIT[0]:
        warnings.append(
            Message.doubt(
                "plug-flow-misses-profiles",
                "In the draw-off profiles, the plug-flow model misses the heat drawn so far by up to {share:.0%} of "
                "the whole, so its year may be further off than the range says.",
                _CHECK_PROFILES,
                share=profile,
            )
        )
    return warnings
