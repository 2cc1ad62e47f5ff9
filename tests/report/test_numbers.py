import pytest

from heliofit.report import numbers


@pytest.mark.parametrize(
    ("value", "u", "shown"),
    [
        (1.8664, 0.0642, "1.866"),
        (7447.0, 213.0, "7450"),
        (0.5, 0.0996, "0.50"),
        (-0.0004, 0.13, "0.00"),
        (3.25, 0, "3.25"),
    ],
)
def test_values_are_rounded_to_two_digits_of_uncertainty(value, u, shown):
    assert numbers.like(value, u) == shown
