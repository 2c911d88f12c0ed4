"""A notice as a PDF."""

from settlement.billing.notices.notice import Notice
from settlement.render.customer import Customer
from settlement.render.pdf import addressee, long_date, table, typeset

_ALL_PARTIES = Customer("", "All market participants")


def notice_pdf(notice: Notice) -> bytes:
    customer = notice.customer or _ALL_PARTIES
    facts = [
        ("Date", long_date(notice.date)),
        ("Customer Number", customer.customer_number),
        ("Party", customer.party),
        ("Tariff", notice.section),
    ]
    return typeset(
        "notice",
        {
            "title": notice.title,
            "reference": f"{notice.title}, {notice.topic}",
            "customer": addressee(customer),
            "facts": [fact for fact in facts if fact[1]],
            "summary": notice.summary,
            "paragraphs": notice.paragraphs,
            "tables": [
                table(each.heading, each.columns, each.rows, texts=each.texts) for each in notice.tables
            ],
        },
    )
