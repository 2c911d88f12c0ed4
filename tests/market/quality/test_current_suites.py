"""The suites of the tables that only the current rules have."""


def test_awards_crrs_and_fees_on_both_sides_of_their_limits(judged):
    sizes = list(enumerate((10000, 10001, 100001), 1))
    report = judged(
        "2025-07-15",
        reference={
            "parameters": "name,value\nrules,current",
            "crrs": "crr,party,source,sink,mw,period"
            + "".join(f"\nR{n},A,N1,N2,{mw},peak" for n, mw in sizes),
            "fees": "fee,code,basis,rate\nlow,1,flow,25\nhigh,2,flow,-26\nabsurd,3,flow,100001",
        },
        virtual_awards="party,node,hour,side,mwh" + "".join(f"\nA,N1,{n},supply,{mw}" for n, mw in sizes),
    )
    files = ["days/2025-07-15/virtual_awards.csv", "reference/crrs.csv", "reference/fees.csv"]
    assert sorted((error.file, error.row) for error in report.errors) == [(file, 4) for file in files]
    warned = {(warning.file, warning.row) for warning in report.warnings}
    assert {(file, row) for file, row in warned if row < 4} == {(file, 3) for file in files}


def test_ancillary_awards_and_trades_in_a_wrong_unit(judged):
    report = judged(
        "2025-07-15",
        reference={"parameters": "name,value\nrules,current"},
        as_awards="resource,market,hour,service,mw\nG,DA,1,spin,300\nG,DA,2,spin,301\nL,DA,1,spin,100001",
        trades="market,hour,location,seller,buyer,mwh\nDA,1,N1,A,B,100000\nDA,2,N1,A,B,100001",
    )
    assert sorted((error.row, error.column) for error in report.errors) == [(3, "mwh"), (4, "mw")]
    assert [(warning.row, warning.column) for warning in report.warnings] == [(3, "mw")]
