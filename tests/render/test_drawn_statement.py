import pytest

from settlement.render.drawn_statement import draw_statement
from settlement.render.pdf import table, typeset
from tests.support.documents import pdf_pages, pdf_text


def page(rows=(("0601", "Day-Ahead Energy", "$1.00"),), name="Énergie (Nord) \\ Co", party="ALDER"):
    return {
        "title": "Final settlement statement",
        "reference": "Final, 2010-07-15",
        "customer": {"name": name, "address": "1 Main Street\nAnaheim"},
        "facts": [("Party", party)],
        "notices": ["Some prices are estimated. " * 4],
        "total": {"caption": "Net due to you", "amount": "$7.00", "terms": "Change:\n-$2.00"},
        "tables": [table("Net", ["Code", "Description", "Amount"], rows, texts=2, total=["Total", "$9.00"])],
        "terms": "This is not an invoice.",
    }


def test_it_says_what_the_typeset_page_says():
    data = page([("0601", "A description that runs over several lines " * 5, "-$1,234.00"), ("2", "", "")])
    drawn, set_in_type = pdf_text(draw_statement(data)), pdf_text(typeset("statement", data))
    assert sorted(drawn.split()) == sorted(set_in_type.split())


def test_a_long_table_repeats_its_header_and_keeps_its_total_with_a_row():
    for count in (37, 38, 39, 40, 100):
        pages = pdf_pages(draw_statement(page([(f"{n:04}", "Energy", f"${n}.00") for n in range(count)])))
        assert all(f"{n:04} Energy ${n}.00" in " ".join(pages) for n in range(count))
        assert any(f"${count - 1}.00 Total $9.00" in text for text in pages)
        for number, text in enumerate(pages, 1):
            assert f"Page {number} of {len(pages)}" in text
            assert ("Energy" in text) == ("Code Description Amount" in text)


@pytest.mark.parametrize(
    "data",
    [
        page(name="ŁÓDŹ"),
        page(name="W" * 60),
        page(party="P" * 60),
        page([("0601", "電力", "$1.00")]),
        page([("0" * 120, "Energy", "$1.00")]),
    ],
)
def test_what_it_cannot_draw_whole_is_left_to_be_typeset(data):
    assert draw_statement(data) is None
