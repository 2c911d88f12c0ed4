"""`validate`: the checks of a run, and those of the contracts, which no run reads."""

from dataclasses import replace

from settlement.core.acceptance import Purpose
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.desk.contracts.lines import contract_lines
from settlement.engine import validation
from settlement.engine.options import Options
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput


def validate(source: MarketInput, period: Period, options: Options) -> validation.Validation:
    """Contracts are never frozen, so they are judged as for a look, whatever the stage."""
    found = validation.validate(source, period, options)
    if not isinstance(source, MarketFiles):
        return found
    errors, warnings = list[Problem](), list[Problem]()
    try:
        look = replace(options, purpose=Purpose.LOOK, in_full=False)
        warnings += contract_lines(source, period.parts, look).warnings
    except InputError as error:
        errors += error.problems
    refused = dict.fromkeys([*found.errors, *errors])
    left = [each for each in dict.fromkeys([*found.warnings, *warnings]) if each not in refused]
    return replace(found, errors=list(refused), warnings=left)
