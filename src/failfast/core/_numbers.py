"""Numbers as plain Unicode text, for verdicts, figures and the page."""

import math

DIGITS, SUPERSCRIPTS = "-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
MISSING = "–"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(str.maketrans(DIGITS, SUPERSCRIPTS))


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, with a power of ten outside 0.01 to 9999."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value) or not value:
        return f"{value:g}".replace("inf", "∞")
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    if -2 <= int(power) < 4:
        return f"{value:.{max(digits - 1 - int(power), 0)}f}"
    return f"{mantissa}×{power_of_ten(int(power))}"


def setting(value: float) -> str:
    """A number that was chosen and not measured, so without trailing zeros."""
    mantissa, _, power = f"{value:.5e}".partition("e")
    if -2 <= int(power) < 4:
        return f"{value:g}"
    return f"{float(mantissa):g}×{power_of_ten(int(power))}".removeprefix("1×")


def count(value: int | float | str | None) -> str:
    """An integer in full up to twelve digits."""
    if value is None or value == "" or value != value:
        return MISSING
    return f"{int(value):,}" if int(value) < 10**12 else number(float(value), 4)


def percent(share: float) -> str:
    if math.isnan(share):
        return MISSING
    if 0 < share < 1e-4:
        return "under 0.01%"
    if 0.99 < share < 1:
        return f"{min(share, 0.9999):.2%}"
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
