"""The page on problems lists every code that a user can accept, with the effect that the source gives it."""

import ast
import importlib
import json
import re
from pathlib import Path

from settlement.core.errors import Effect, code_of

ROOT = Path(__file__).parents[1]
ACCEPTABLE = {f"Effect.{each.name}": each for each in Effect if each not in (Effect.NOTE, Effect.REFUSED)}
# The calls whose code is a variable, by their module.
PASSED_IN = {"settlement.billing.payments.loading.review": ["far_date", "possible_duplicate"]}


def listed():
    text = (ROOT / "docs/problems.md").read_text().partition("## The codes that can be accepted")[2]
    return {
        (code, Effect(code_of(effect)))
        for codes, effect in re.findall(r"^\| (`.+?) \| (.+?) \|", text, re.MULTILINE)
        for code in re.findall(r"`(\w+)`", codes)
    }


def codes_in(argument, module):
    match argument:
        case ast.Constant(str(text)) if re.fullmatch("[a-z]+(_[a-z]+)+", text):
            return [text]
        case ast.IfExp(_, first, second):
            return codes_in(first, module) + codes_in(second, module)
        case ast.Name(name) if name.isupper():
            return codes_in(ast.Constant(getattr(importlib.import_module(module), name)), module)
    return []


def in_the_source():
    """Of each call that names an effect, the first argument that is a code. No effect here stops a study."""
    for file in ROOT.glob("settlement/**/*.py"):
        module, text = ".".join(file.relative_to(ROOT).with_suffix("").parts), file.read_text()
        if module.startswith("settlement.studies.") or not any(name in text for name in ACCEPTABLE):
            continue
        for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)):
            given = [*call.args, *(keyword.value for keyword in call.keywords)]
            for effect in filter(None, (ACCEPTABLE.get(ast.unparse(each)) for each in given)):
                codes = next(filter(None, (codes_in(each, module) for each in given)), PASSED_IN.get(module))
                assert codes, f"{module}, line {call.lineno}: add its codes to PASSED_IN"
                yield from ((code, effect) for code in codes)


def in_the_suites():
    for file in ROOT.glob("expectations/*.json"):
        for meta in (each.get("meta", {}) for each in json.loads(file.read_text())["expectations"]):
            if meta.get("effect", Effect.NOTE) != Effect.NOTE:
                yield code_of(meta["problem"]), Effect(meta["effect"])


def test_the_page_lists_the_codes_that_can_be_accepted():
    assert listed() == {*in_the_source(), *in_the_suites()}
