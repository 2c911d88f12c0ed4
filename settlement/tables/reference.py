"""Reference data: what holds for many days."""

from settlement.tables.columns import AGGREGATE, INTERFACE, NODE, PARTY, SHARE, WEIGHT
from settlement.tables.schema import VALIDITY, Column, Kind, Section, Table
from settlement.tariff.rules import Rules

CALENDAR_DATES = (
    "preliminary_statement",
    "dispute_deadline",
    "final_statement",
    "preliminary_invoice",
    "preliminary_payment",
    "final_invoice",
    "final_payment",
)


def _table(
    name: str, doc: str, *columns: Column, rules: Rules | None = None, in_digest: bool = True
) -> Table:
    return Table(
        name, doc, (*columns, *VALIDITY), sections=(Section.REFERENCE,), rules=rules, in_digest=in_digest
    )


def _flag(name: str, doc: str) -> Column:
    return Column(name, Kind.FLAG, doc, optional=True)


COLUMN_NAMES = Table(
    "column_names",
    "Your own headers, and the columns that they stand for. It has no validity dates.",
    (
        Column("table", Kind.ID, "A table, `awards` or `statements`", key=True),
        Column("name", Kind.ID, "The header in your files", key=True),
        Column("column", Kind.ID, "The column that it stands for"),
    ),
    sections=(Section.REFERENCE,),
)

TABLES = (
    _table(
        "parties",
        "Everyone who is billed or paid.",
        Column("party", Kind.ID, "The party's id", key=True),
        Column("name", Kind.TEXT, "The name on statements and invoices"),
        Column(
            "role",
            Kind.ID,
            "Empty means sc, a Scheduling Coordinator",
            optional=True,
            choices=("sc", "owner", "udc", "black_start", "other"),
        ),
        Column("customer_number", Kind.TEXT, "Shown on invoices", optional=True),
        Column("address", Kind.TEXT, "Shown on invoices", optional=True),
        _flag("path15_facilitator", "Its trades count in part towards the Grid Management Charge"),
    ),
    _table(
        "resources",
        "Generators, loads, imports and exports.",
        Column("resource", Kind.ID, "The resource's id", key=True),
        Column("party", Kind.ID, "The party that it is settled with", refers="parties"),
        Column(
            "kind", Kind.ID, "A battery is a generator", choices=("generator", "load", "import", "export")
        ),
        Column(
            "zone",
            Kind.ID,
            "Its zone, or the one that it enters or leaves. Needed in the zonal eras, and later for"
            " ancillary services and voltage support",
            optional=True,
        ),
        Column("service_area", Kind.ID, "Its utility service area. Needed in the zonal eras", optional=True),
        Column("point", Kind.ID, "The scheduling point of an import or export", optional=True),
        Column("node", Kind.ID, "Its node, hub or aggregation point. Needed in the nodal era", optional=True),
        _flag("participating", "A Participating Generator or Load, or a dynamically scheduled import"),
        Column(
            "pmax_mw",
            Kind.QUANTITY,
            "Maximum output. Needed in the zonal eras for generators and participating imports",
            optional=True,
            minimum=0,
        ),
        Column("pmin_mw", Kind.QUANTITY, "Minimum output", optional=True),
        Column("storage_mwh", Kind.QUANTITY, "What a battery holds, for `pnl`", optional=True, minimum=0),
        Column(
            "udp_group",
            Kind.ID,
            "Resources of one party and zone that count as one for the deviation penalty",
            optional=True,
        ),
        _flag("udp_exempt", "Exempt from the deviation penalty"),
        Column(
            "intermittent",
            Kind.ID,
            "An Eligible or a Participating Intermittent Resource",
            optional=True,
            choices=("eligible", "participating"),
        ),
        _flag("forecast_fee_exempt", "Exempt from the forecast fee"),
        _flag("tor", "A load or export served over Transmission Ownership Rights"),
    ),
    _table(
        "parameters",
        "Overrides of the built-in tariff constants, and the rates that have none.",
        Column("name", Kind.ID, "The parameter", key=True),
        Column("value", Kind.TEXT, "Its value", mixed=True),
    ),
    _table(
        "interface_shares",
        "Who is credited with each interface's usage revenue.",
        INTERFACE,
        PARTY,
        SHARE,
    ),
    _table(
        "transmission_owners",
        "Participating Transmission Owners and their yearly revenue requirements.",
        PARTY,
        Column("tac_area", Kind.ID, "Its Transmission Access Charge area"),
        Column("load_serving", Kind.FLAG, "It serves load in a territory of its own"),
        Column("existing_hv_trr", Kind.MONEY, "Dollars a year for existing high voltage facilities"),
        Column("new_hv_trr", Kind.MONEY, "Dollars a year for new high voltage facilities"),
        Column("gross_load_mwh", Kind.QUANTITY, "Forecast Gross Load in a year", minimum=0),
        Column("lv_trr", Kind.MONEY, "Dollars a year for low voltage facilities", optional=True),
        Column("existing_rights_trr", Kind.MONEY, "The part that serves Existing Rights", optional=True),
        Column("transition_amount", Kind.MONEY, "Dollars a year of Transition Charge", optional=True),
        _flag("original", "An Original Participating Transmission Owner"),
    ),
    _table(
        "wheeling_points",
        "The owners of each scheduling point at which energy is wheeled.",
        Column("point", Kind.ID, "The scheduling point", key=True),
        Column("owner", Kind.ID, "An owner of capacity there", key=True, refers="transmission_owners"),
        Column("atc_mw", Kind.QUANTITY, "Its available transfer capacity", minimum=0),
        _flag("low_voltage", "Its facilities there are low voltage"),
    ),
    _table(
        "low_voltage_projects",
        "Low voltage facilities of an owner that serves no load.",
        Column("project", Kind.ID, "The project", key=True),
        Column(
            "connected_owner", Kind.ID, "An owner that it connects to", key=True, refers="transmission_owners"
        ),
        Column("owner", Kind.ID, "The party that is paid", refers="parties"),
        Column("lv_trr", Kind.MONEY, "The project's dollars a year, the same on each of its rows"),
    ),
    _table(
        "node_weights",
        "The nodes behind a hub or load aggregation point. Seasons are validity dates.",
        AGGREGATE,
        NODE,
        WEIGHT,
        Column(
            "period",
            Kind.ID,
            "Peak is the hours ending 7 to 22, Monday to Saturday. Empty means both",
            key=True,
            optional=True,
            choices=("peak", "off_peak"),
        ),
    ),
    _table(
        "crrs",
        "Congestion Revenue Rights. A CRR's term is its validity dates.",
        Column("crr", Kind.ID, "The CRR's id; shown as its lines' location", key=True),
        Column("party", Kind.ID, "Its holder", refers="parties"),
        Column("source", Kind.ID, "The node, hub or aggregation point that it runs from"),
        Column("sink", Kind.ID, "The one that it runs to"),
        Column("mw", Kind.QUANTITY, "Its size", minimum=0),
        Column(
            "period",
            Kind.ID,
            "Peak is the hours ending 7 to 22, Monday to Saturday, except on six holidays",
            choices=("peak", "off_peak"),
        ),
        Column("kind", Kind.ID, "Empty means obligation", optional=True, choices=("obligation", "option")),
        rules=Rules.CURRENT,
    ),
    _table(
        "fees",
        "A market's own charges on a day's volume. Each gives the charge `fee.<name>`.",
        Column("fee", Kind.ID, "Its name", key=True),
        Column("code", Kind.TEXT, "Its code, of up to five digits, which no built-in charge has"),
        Column(
            "basis",
            Kind.ID,
            "The metered energy that it is charged on. Flow is that of every resource, in either direction",
            choices=("demand", "demand_exports", "exports", "supply", "flow"),
        ),
        Column("rate", Kind.PRICE, "$/MWh"),
        Column("description", Kind.TEXT, "Its words on statements and invoices", optional=True),
        rules=Rules.CURRENT,
    ),
    _table(
        "payments_calendar",
        "A published payments calendar. An empty cell keeps the computed date.",
        Column("trading_day", Kind.DATE, "The trading day", key=True),
        *(Column(name, Kind.DATE, "The published date", optional=True) for name in CALENDAR_DATES),
        Column(
            "rerun_statements",
            Kind.TEXT,
            "The later recalculations' dates, with spaces between",
            optional=True,
        ),
    ),
    _table(
        "holidays",
        "Changes to the holidays that the payments calendar passes over.",
        Column("date", Kind.DATE, "The holiday", key=True),
        _flag("business_day", "It is a Business Day after all"),
    ),
    _table(
        "bank_accounts",
        "Where each kind of invoice is paid.",
        Column(
            "invoice_kind", Kind.ID, "The invoice", key=True, choices=("market", "gmc", "ferc_fee", "refund")
        ),
        Column("payee", Kind.TEXT, "The account's holder"),
        Column("bank", Kind.TEXT, "The bank"),
        Column("account", Kind.TEXT, "The account number"),
        Column("routing", Kind.TEXT, "The routing number", optional=True),
        Column("instructions", Kind.TEXT, "Fed-Wire instructions", optional=True),
        Column("contact", Kind.TEXT, "Whom to contact with inquiries, shown on the invoice", optional=True),
        Column("comments", Kind.TEXT, "Comments, shown on the invoice", optional=True),
    ),
    _table(
        "charge_codes",
        "Overrides of the built-in codes and descriptions, and names for codes that we do not compute.",
        Column("charge", Kind.ID, "The charge's name; empty to name another code", key=True, optional=True),
        Column("code", Kind.TEXT, "Its code, of up to five digits", key=True),
        Column("description", Kind.TEXT, "Its words on statements and invoices", optional=True),
    ),
    _table(
        "pass_through",
        "How a code of the ISO's statement is shared among the parties, where its rows name no resource.",
        Column("code", Kind.TEXT, "The ISO's code", key=True),
        Column(
            "basis",
            Kind.ID,
            "The metered energy to share it by, as for a fee; or party, which gives it all to one",
            choices=("demand", "demand_exports", "exports", "supply", "flow", "party"),
        ),
        Column("party", Kind.ID, "That one party", optional=True, refers="parties"),
        rules=Rules.CURRENT,
    ),
    _table(
        "issuer",
        "The coordinator, in whose name its customers are billed.",
        Column("name", Kind.TEXT, "The name on every document and page", key=True),
        Column("address", Kind.TEXT, "Its address", optional=True),
        Column("contact", Kind.TEXT, "Whom a customer may ask", optional=True),
    ),
    Table(
        "sent_disputes",
        "The disputes that you sent to the ISO, for `findings` and `status` to follow.",
        (
            Column("ticket", Kind.ID, "The ISO's number for it", key=True),
            Column("day", Kind.DATE, "The trading day", key=True),
            Column("version", Kind.ID, "The statement that it disputes, such as T+9B", key=True),
            Column("code", Kind.TEXT, "The ISO's code", key=True),
            Column("resource", Kind.ID, "The resource; empty for the whole code", key=True, optional=True),
            Column("amount", Kind.MONEY, "What you claim; positive if you were overcharged"),
            *VALIDITY,
        ),
        sections=(Section.REFERENCE,),
        in_bill=False,
    ),
    _table(
        "accepted",
        "Known problems that may go through on these days, as with `--accept`.",
        Column("code", Kind.ID, "The problem's code, as the refusal prints it", key=True),
        Column("resource", Kind.ID, "Only this resource's; empty for any", key=True, optional=True),
        Column("reason", Kind.TEXT, "Why it is right, for the books"),
        in_digest=False,
    ),
    COLUMN_NAMES,
)
