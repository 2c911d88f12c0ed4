"""Words that people type, and small things that messages share."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches
from itertools import groupby

from settlement.core.errors import SettlementError

FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "0.0"), False
)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def spans(numbers: Iterable[int]) -> str:
    """Such as "1 to 6, 9, 10"."""
    runs = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    texts = ([str(number) for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(run) for run in texts)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {_folded(word): word for word in known}
    close = get_close_matches(_folded(name[:100]), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def _folded(word: str) -> str:
    """Without leading zeros, so that GEN_1 is nearer to GEN_01 than to GEN_13."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", word).casefold()


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint to end a message with."""
    close = nearest(name, known)
    return f"; did you mean {close}?" if close else ""


def names_in(given: str | Iterable[str], known: Collection[str]) -> list[str]:
    """Reads names such as "day, code", each of which must be known."""
    texts = given.split(",") if isinstance(given, str) else given
    names = list(dict.fromkeys(text.strip().lower() for text in texts))
    if unknown := [name for name in names if name not in known]:
        raise SettlementError(f"{unknown[0]!r} is not one of {', '.join(known)}")
    return names


def dollars_in(text: str) -> Decimal:
    """Reads an amount as a person types it, such as $1,250.00."""
    if not re.fullmatch(r"-?\$?(\d{1,12}|\d{1,3}(,\d{3}){1,3})(\.\d\d?)?", text.strip(), re.ASCII):
        raise SettlementError(f"{text!r} is not an amount in dollars such as 1250.00")
    return Decimal(re.sub("[$,]", "", text))


def shown(key: str) -> str:
    """A name as text that can be printed, since a name on disk may be any bytes."""
    return key.encode(errors="replace").decode()
