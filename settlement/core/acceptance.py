"""Whether a result may be used: what each purpose does with each effect, and what a user has accepted."""

from collections.abc import Collection, Iterable
from enum import StrEnum

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.period import Stage


class Purpose(StrEnum):
    # Nothing is frozen: `calculate`, `explain`, the desk, an estimate.
    LOOK = "look"
    PRELIMINARY = "preliminary"
    # A final or a re-run, and any step that books money.
    FINAL = "final"

    @classmethod
    def of(cls, stage: Stage) -> "Purpose":
        return {Stage.ESTIMATE: cls.LOOK, Stage.PRELIMINARY: cls.PRELIMINARY}.get(stage, cls.FINAL)


# The effects that stop each purpose. It warns of the others.
STOPPED_BY = {
    Purpose.LOOK: {Effect.REFUSED, Effect.SLIP, Effect.DROPPED},
    Purpose.PRELIMINARY: {Effect.REFUSED, Effect.SLIP, Effect.DROPPED, Effect.SUSPECT},
    Purpose.FINAL: {Effect.REFUSED, Effect.SLIP, Effect.DROPPED, Effect.SUSPECT, Effect.STAND_IN},
}


def require_accepted(
    problems: Iterable[Problem], accept: Collection[str], purpose: Purpose = Purpose.FINAL
) -> list[Problem]:
    """Returns the problems that went through only because their codes are accepted, for the books to record.

    Raises InputError with the others that stop the purpose. Nobody can accept a refused one.
    """
    stopping = [problem for problem in dict.fromkeys(problems) if problem.effect in STOPPED_BY[purpose]]
    if left := [each for each in stopping if each.effect is Effect.REFUSED or each.code not in accept]:
        raise InputError(left)
    return stopping
