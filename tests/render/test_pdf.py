from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from settlement.core.errors import InputError
from settlement.render.customer import Customer
from settlement.render.pdf import Letter, Panel, Table, Total, pdf
from settlement.render.printable import require_printable
from tests.support.documents import CHINESE, CUSTOMER, pdf_pages, pdf_text

LETTER = Letter(
    "Statement", "Final", CUSTOMER, facts={}, panel=Panel("Notices"), total=Total("Net due to you", "$7.00")
)


def with_rows(rows):
    return replace(LETTER, tables=[Table("Net", ["Code", "Text", "Amount"], rows, 2, ["Total", "$9.00"])])


def refusals(name):
    try:
        require_printable({"parties": [{"party": "A", "name": name}]})
    except InputError as error:
        return [(problem.code, problem.column) for problem in error.problems]
    return []


def write_font(file, letters):
    pen, builder, names = TTGlyphPen(None), FontBuilder(1000), [".notdef", *map(ascii, map(ord, letters))]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict(zip(map(ord, letters), names[1:], strict=True)))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": "Test", "styleName": "Regular", "psName": "Test"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    builder.save(file)


@pytest.mark.parametrize("count", [*range(34, 42), 100])
def test_a_long_table_repeats_its_heading_and_keeps_its_total_with_a_row(count):
    pages = pdf_pages(pdf(with_rows([(f"{n:04}", "Energy", f"${n}.00") for n in range(count)])))
    assert all(f"{n:04} Energy ${n}.00" in " ".join(pages) for n in range(count))
    assert f"${count - 1}.00 Total $9.00" in pages[-1]
    assert all("Net (continued) Code Text Amount" in page for page in pages[1:])
    assert all(f"Page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))


def test_no_text_is_cut():
    letter = replace(
        with_rows([("Q" * 300, "Z " * 6000, "-$123,456,789.00")]),
        customer=Customer("A", "W" * 600, address="X" * 600),
        facts={"Party": "K" * 600},
        paragraphs=["J\n" * 100],
    )
    text = pdf_text(pdf(letter))
    assert [text.count(letter) for letter in "QZWXKJ"] == [300, 6000, 600, 600, 600, 100]
    assert "-$123,456,789.00" in text and "$7.00" in text


def test_a_letter_that_no_font_has_is_spelt():
    assert "Łódź <U+6771>" in pdf_text(pdf(replace(LETTER, paragraphs=["Łódź 東"])))


@pytest.mark.parametrize(
    ("name", "code"),
    [(CHINESE, "no_font"), ("חשמל", "no_font"), ("a" * 601, "text_too_long"), ("a\n" * 9, "text_too_long")],
)
def test_a_name_that_cannot_be_printed_is_refused(name, code):
    assert refusals(name) == [(code, "name")]


@pytest.mark.parametrize("name", ["Łódź", "Cafe\u0301\u00a0\u200bNord", "a\tb\r\nc", "a" * 600])
def test_other_names_are_not(name):
    assert refusals(name) == []


def test_a_folder_gives_more_fonts(tmp_path, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_FONTS", str(tmp_path))
    (tmp_path / "broken.ttf").write_text("no font at all")
    assert refusals(CHINESE) == [("no_font", "name")]

    write_font(tmp_path / "more.ttf", CHINESE)

    assert refusals(f"{CHINESE} Łódź") == []
    assert f"{CHINESE} Łódź" in pdf_text(pdf(replace(LETTER, customer=Customer("A", f"{CHINESE} Łódź"))))
