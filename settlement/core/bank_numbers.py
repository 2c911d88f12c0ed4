"""Checks of the numbers that a bank goes by: references, account numbers and routing numbers."""

import re

_SPREADSHEET_FORMS = re.compile(
    "|".join(
        (
            r"\d([.,]\d+)?E[+-]\d+|\d[.,]\d+E\d+",  # 1.23457E+15
            r"\d+[.,]0+",  # 123.0
            r"\d{1,3}(,\d{3})+(\.0+)?",  # 1,234,567
            r"\d{1,2}-(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)",  # 12-3, taken for a date
            r"#+|#(N/A|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV/0!)",
        )
    ),
    re.IGNORECASE,
)
# A spreadsheet keeps this many digits of a number, and makes the rest zeros.
_KEPT_DIGITS = 15
_ROUTING_WEIGHTS = (3, 7, 1) * 3
# The first two digits: the government and the twelve Reserve districts, the same for thrifts and for
# electronic payments, and traveller's cheques.
_ROUTING_PREFIXES = {*range(13), *range(21, 33), *range(61, 73), 80}
_REMEDY = "take it from the bank's own file again, and keep the column as text"


def spreadsheet_damage(text: str) -> str | None:
    """The cause, if the text has a form that only a spreadsheet gives a bank's number."""
    if _SPREADSHEET_FORMS.fullmatch(text):
        return f"a spreadsheet has rewritten it: {_REMEDY}"
    return None


def may_have_lost_digits(text: str) -> bool:
    """A sound number may end in zeros too, so this is no proof."""
    return bool(re.fullmatch(rf"[1-9]\d{{{_KEPT_DIGITS - 1}}}0+", text))


def account_fault(text: str) -> str | None:
    if may_have_lost_digits(text) and text.endswith("0000"):
        return (
            f"it ends in zeros, as a spreadsheet leaves a number of over {_KEPT_DIGITS} digits: {_REMEDY}. "
            "If it is right, write it with a space in it"
        )
    return spreadsheet_damage(text)


def routing_fault(text: str) -> str | None:
    """The cause, if no bank can have this routing number. Spaces and hyphens do not count."""
    digits = re.sub("[ -]", "", text)
    if not re.fullmatch("[0-9]{9}", digits):
        lost = (
            "; a spreadsheet may have dropped its leading zero" if re.fullmatch("[0-9]{7,8}", digits) else ""
        )
        return f"a routing number has nine digits{lost}"
    if (
        not int(digits)
        or sum(int(d) * weight for d, weight in zip(digits, _ROUTING_WEIGHTS, strict=True)) % 10
    ):
        return "its check digit does not match, so a digit is wrong"
    if int(digits[:2]) not in _ROUTING_PREFIXES:
        return f"no bank's routing number starts with {digits[:2]}"
    return None


def details_fault(account: str, routing: str | None) -> str | None:
    """The two numbers and what is wrong with them, if anything is."""
    if fault := account_fault(account):
        return f"account {account}, but {fault}"
    if routing and (fault := routing_fault(routing)):
        return f"routing number {routing}, but {fault}"
    return None


def plain_reference(reference: str) -> str:
    """The reference without the leading zeros and the case that a copy of it may lose."""
    return reference.lstrip("0").casefold()


def is_copy(reference: str, other: str) -> bool:
    """Whether a spreadsheet could have made one of the two references from the other."""
    one, two = plain_reference(reference), plain_reference(other)
    if spreadsheet_damage(reference) or spreadsheet_damage(other):
        return True
    if (may_have_lost_digits(one) or may_have_lost_digits(two)) and one.isdecimal() and two.isdecimal():
        # The digits that are lost may be cut off or rounded.
        return len(str(abs(int(one) - int(two)))) <= len(one) - _KEPT_DIGITS
    return one == two
