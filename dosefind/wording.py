"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable

from dosefind.numeric import TOLERANCE


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`counted(1, "patient")` is "1 patient"; `counted(2, "DLT")` is "2 DLTs"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """ "a", "a and b", "a, b and c"."""
    *head, last = [str(item) for item in items] or [""]
    return f"{', '.join(head)} {conjunction} {last}" if head else last


def decimal(value: float, *bounds: float) -> str:
    """Two decimals, or as many more as it takes to show which side of each bound it is on."""
    digits = 2
    while digits < 9 and any(_blurs(value, bound, digits) for bound in bounds):
        digits += 1
    return f"{value:.{digits}f}"


def _blurs(value: float, bound: float, digits: int) -> bool:
    gap = abs(value - bound)
    return gap < 10**-digits - TOLERANCE if gap > TOLERANCE else _rounding(value, digits) > 5e-4


def _rounding(value: float, digits: int) -> float:
    return abs(round(value, digits) - value)


def bound(value: float, *compared: float) -> str:
    """A target or an interval's end: up to three decimals, more only to tell it from a value."""
    digits = max([3, *(len(decimal(other, value)) - 2 for other in compared)])
    whole, _, decimals = f"{value:.{digits}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


def percent(fraction: float) -> str:
    """0.3 is "30%" and 0.9472 is "94.7%". What is not certain is never shown as 100%."""
    if 0.9995 <= fraction < 1:
        return "over 99.9%"
    return f"{100 * fraction:.1f}".removesuffix(".0") + "%"


def capitalised(sentence: str) -> str:
    """The sentence with a capital first letter and the rest untouched."""
    return sentence[:1].upper() + sentence[1:]


def in_sentence(name: str) -> str:
    """A name as it reads mid-sentence: "Neuropathy" is "neuropathy", but "ALT rise" stays."""
    return name[0].lower() + name[1:] if name[1:2].islower() and name[1:].islower() else name


def numbers(values: Iterable[float]) -> str:
    """ "0.0625, 0.123 and 0.3"."""
    return listed(f"{value:.3g}" if abs(value) < 1 else f"{value:g}" for value in values)


def too_close(total: str, margin: str) -> str:
    """For a table that is worked by hand, where rounding can put a total on the wrong side."""
    return f"Figures are rounded. {total} within {margin} of a limit is too close to call by hand."
