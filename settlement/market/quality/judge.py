"""Has Great Expectations judge a frame. It has no polars engine, so it gets pandas, with floats."""

from collections.abc import Sequence
from functools import cache
from threading import Lock
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.core import ExpectationValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from settlement.core.errors import InputError, Problem
from settlement.market.quality.findings import Failure
from settlement.market.quality.suites import BROKEN, Rule, Suite

# The one context holds one batch at a time.
_IN_USE = Lock()


def failures(suite: Suite, rules: Sequence[Rule], frame: pl.DataFrame) -> dict[int, Failure]:
    """By the number of each rule that fails."""
    plain = frame.select(suite.columns).cast({pl.Decimal: pl.Float64, pl.Categorical: pl.String})
    with _IN_USE:
        batch = _batches().get_batch({"dataframe": plain.to_pandas(date_as_object=True)})
        # Asking for the failing rows doubles the cost, even when there are none.
        results = _validate(batch, suite, rules, "BOOLEAN_ONLY")
        failed = [rule for rule in rules if not results[rule.number].success]
        details = _validate(batch, suite, failed, "COMPLETE") if failed else {}
    return {number: _failure(found.result) for number, found in details.items()}


def _failure(result: dict[str, Any]) -> Failure:
    observed = result.get("observed_value")
    return Failure(
        result.get("unexpected_index_list") or (),
        result.get("partial_unexpected_list") if observed is None else observed,
    )


@cache
def _batches() -> BatchDefinition[Any]:
    """In memory, so that no project on disk is read, nothing is written and nothing is sent."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("market")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("rows")


def _validate(
    batch: Any, suite: Suite, rules: Sequence[Rule], form: str
) -> dict[int, ExpectationValidationResult]:
    expectations = gx.ExpectationSuite(suite.file.stem, [rule.expectation for rule in rules])
    try:
        found = batch.validate(expectations, result_format=form).results
    except Exception as error:  # What it does not catch itself, such as a parameter with no value.
        raise InputError([Problem(BROKEN, f"it cannot be evaluated: {error}", str(suite.file))]) from None
    results = {result.expectation_config.meta["number"]: result for result in found}
    problems = [
        Problem(BROKEN, f"expectation {number} cannot be evaluated: {message}", str(suite.file))
        for number, result in results.items()
        if (message := _exception_in(result))
    ]
    if problems:
        raise InputError(problems)
    return results


def _exception_in(result: ExpectationValidationResult) -> str | None:
    """It is given alone, or for each metric that raised it."""
    info = result.exception_info or {}
    for each in [info] if "raised_exception" in info else info.values():
        if each["raised_exception"]:
            return " ".join(str(each["exception_message"]).split()) or "it does not suit this column"
    return None
