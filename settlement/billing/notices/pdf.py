"""A notice as a PDF."""

from settlement.billing.notices.notice import Notice
from settlement.render.customer import Customer
from settlement.render.pdf import Letter, Panel, Table, long_date, pdf

_ALL_PARTIES = Customer("", "All market participants")


def notice_pdf(notice: Notice) -> bytes:
    customer = notice.customer or _ALL_PARTIES
    letter = Letter(
        notice.title,
        f"{notice.title}, {notice.topic}",
        customer,
        facts={
            "Date": long_date(notice.date),
            "Customer Number": customer.customer_number,
            "Party": customer.party,
            "Tariff": notice.section,
        },
        panel=Panel("", [notice.summary]),
        paragraphs=notice.paragraphs,
        tables=[Table(each.heading, each.columns, each.rows, each.texts) for each in notice.tables],
        issuer=notice.issuer,
    )
    return pdf(letter)
