"""Frames as the gridstatus library returns them, saved by pandas."""

import io

import pandas as pd
import pytest

from tests.market.markets import LONG, NODAL


def frame(market, minutes, first=f"{NODAL} 00:00", periods=2):
    starts = pd.date_range(first, periods=periods, freq=f"{minutes}min", tz="US/Pacific")
    return pd.DataFrame(
        {
            "Time": starts,
            "Interval Start": starts,
            "Interval End": starts + pd.Timedelta(minutes=minutes),
            "Market": market,
            "Location": "N1",
            "Location Type": "Node",
            "LMP": 0.1 + 0.2,
            "Energy": 1.30001,
            "Congestion": -0.00001,
            "Loss": -1.0,
            "GHG": float("nan"),
        }
    )


def saved(rows, how="to_csv", **options):
    file = io.BytesIO()
    getattr(rows, how)(file, **options)
    return file.getvalue()


HOURLY = frame("DAY_AHEAD_HOURLY", 60)
HOSTED = (
    HOURLY.drop(columns=["Time", "Interval End"])
    .assign(**{"Interval Start": HOURLY["Time"].dt.tz_convert("UTC")})
    .rename(columns={"Interval Start": "interval_start_utc"})
    .rename(columns=str.lower)
)


@pytest.mark.parametrize(
    "data",
    [
        saved(HOURLY),
        saved(HOURLY, index=False, sep=";", decimal=","),
        saved(HOURLY, "to_parquet"),
        saved(HOURLY.drop(columns=["Interval Start", "Interval End"])),
        saved(HOSTED),
    ],
    ids=["csv", "semicolons", "parquet", "early version", "hosted"],
)
def test_each_way_of_saving_gives_the_same_prices(market, data):
    rows = (
        market(NODAL).write("price_files/x", data).rows("lmps", "market hour lmp energy congestion loss ghg")
    )
    assert rows == [f"DA,{hour},0.3,1.30001,-0.00001,-1," for hour in (1, 2)]


def test_the_real_time_markets(market):
    data = saved(pd.concat([frame("REAL_TIME_15_MIN", 15), frame("REAL_TIME_5_MIN", 5, f"{NODAL} 23:50")]))
    rows = market(NODAL).write("price_files/x.csv", data).rows("lmps", "market hour interval")
    assert rows == ["FMM,1,1", "FMM,1,2", "RT,24,11", "RT,24,12"]


def test_the_repeated_hour_is_told_by_its_offset(market):
    data = saved(frame("DAY_AHEAD_HOURLY", 60, f"{LONG} 00:00", 25))
    assert market(LONG).write("price_files/x.csv", data).rows("lmps", "hour") == [*map(str, range(1, 26))]
