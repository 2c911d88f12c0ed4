"""A tree of steps as lines of text: values down the left, and the branches beside them."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

from settlement.charges.trace.steps import SourceRows, TraceKind, TraceStep, value_text
from settlement.core.words import counted
from settlement.tables.selection import key_text

_NARROWEST_TEXT = 50
_MOST_RANGES = 4
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def label(step: TraceStep) -> str:
    key = key_text(step.key)
    return f"{step.name} ({key})" if step.name and key else step.name or key


def sources_text(sources: Sequence[SourceRows]) -> str:
    """Files and rows as text. One file in the folders of many days is named by its first and last."""
    alike: dict[str, list[SourceRows]] = {}
    for source in sources:
        alike.setdefault(source.file if source.rows else _DAY.sub("", source.file), []).append(source)
    texts = []
    for files in alike.values():
        if len(files) > 2:
            texts.append(f"{files[0].file} to {files[-1].file} ({len(files)} files)")
        else:
            texts += [f"{source.file} {_rows_text(source.rows)}".rstrip() for source in files]
    return "; ".join(texts)


def _rows_text(rows: Sequence[int]) -> str:
    if len(rows) < 2:
        return f"row {rows[0]}" if rows else ""
    held = set(rows)
    firsts, lasts = [row for row in rows if row - 1 not in held], [row for row in rows if row + 1 not in held]
    if len(firsts) > _MOST_RANGES:
        return f"({counted(len(rows), 'row')} from {rows[0]} to {rows[-1]})"
    return "rows " + ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def wrap(text: str, width: int, indent: str = "") -> list[str]:
    # An id may hold anything, and must not move the cursor or break the tree.
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    return textwrap.wrap(
        printable, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _shown_value(step: TraceStep) -> str:
    if step.kind is TraceKind.ABSENT:
        return "no row"
    return "" if step.kind is TraceKind.FOLDED and step.value is None else value_text(step.value)


def _without_aliases(step: TraceStep) -> TraceStep:
    """Folds in each term that only renames another, so that they share a line."""
    if len(step.steps) != 1 or not step.name or step.since or step.formula != step.steps[0].name:
        return step
    below = _without_aliases(step.steps[0])
    if step.reading and below.reading:
        return step
    sections = dict.fromkeys(filter(None, (step.section, *below.section.split("; "))))
    return replace(
        below,
        name=f"{label(step)} = {below.name}",
        section="; ".join(sections),
        reading=step.reading or below.reading,
        estimated=step.estimated or below.estimated,
    )


class Drawing:
    def __init__(self, root: TraceStep, width: int, describe: bool) -> None:
        self._margin = min(20, max(len(_shown_value(step)) for _, step in root.walk()))
        self._width = width - self._margin - 2
        self._describe = describe
        self._named: set[str] = set()
        self.readings: list[str] = []

    def draw(self, step: TraceStep, branch: str = "", trunk: str = "", section: str = "") -> Iterator[str]:
        step = step if self._describe else _without_aliases(step)
        room = max(_NARROWEST_TEXT, self._width - len(trunk) - 3)
        first, *more = self._lines(step, section, room) or [""]
        value = " ".join(wrap(_shown_value(step), room))
        yield f"{value:>{self._margin}}  {branch}{first}"
        for text in more:
            yield f"{'':{self._margin}}  {trunk}{'│  ' if step.steps else '   '}{text}"
        for below in step.steps:
            fork, onward = ("└─ ", "   ") if below is step.steps[-1] else ("├─ ", "│  ")
            yield from self.draw(below, trunk + fork, trunk + onward, step.section or section)

    def _lines(self, step: TraceStep, section_above: str, room: int) -> list[str]:
        """The step's text in lines, with each clause whole on one if it fits."""
        clauses = [label(step)] if label(step) else []
        if step.formula:
            clauses.append(
                f"= {step.formula}" if step.name else f": {step.formula}" if step.key else step.formula
            )
        if step.worked:
            clauses.append(f"= {step.worked}")
        if step.since:
            clauses.append(f", since {' and '.join(step.since)}")
        if step.note:
            clauses.append(f": {step.note}")
        if step.sources:
            opening = ": " if step.kind is TraceKind.INPUT else ", from " if clauses else "from "
            clauses.append(opening + self._sources(step.sources))
        if marks := self._marks(step, section_above):
            clauses.append(f" [{'; '.join(marks)}]")
        lines: list[str] = []
        for clause in clauses:
            if lines and clause[0] in ",:":
                lines[-1], clause = lines[-1] + clause[0], clause[2:]
            if lines and len(lines[-1]) + 1 + len(clause) <= room:
                lines[-1] += " " + "".join(wrap(clause, room))
            elif lines and len(clause) > room:
                lines[-1:] = wrap(f"{lines[-1]} {clause}", room)
            else:
                lines += wrap(clause.strip(), room)
        return lines + (wrap(step.description, room) if self._describe else [])

    def _sources(self, sources: Sequence[SourceRows]) -> str:
        """The step's sources as text. A long list of whole files is given once."""
        new = [source for source in sources if source.rows or source.file not in self._named]
        self._named.update(source.file for source in sources if not source.rows)
        if len(sources) - len(new) < 2:
            return sources_text(sources)
        return f"{sources_text(new)}; and files named above" if new else "files named above"

    def _marks(self, step: TraceStep, section_above: str) -> list[str]:
        marks = [
            section for section in step.section.split("; ") if section not in ("", *section_above.split("; "))
        ]
        if step.reading:
            if step.reading not in self.readings:
                self.readings.append(step.reading)
            marks.append(f"R{self.readings.index(step.reading) + 1}")
        if step.estimated:
            marks.append("WITH ESTIMATES" if step.kind is TraceKind.FOLDED else "ESTIMATE")
        elif step.maybe_estimated:
            marks.append("may hold estimates")
        return marks
