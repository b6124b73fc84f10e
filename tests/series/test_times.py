"""Times as people write them, with their clock changes and gaps."""

import pandas as pd
import pytest

from gridload.errors import InputError
from tests.series.support import read


def timeline(tmp_path, times, header="time"):
    """The snapshots, and the place in the file from which each came."""
    rows = "".join(f"{time};{place}\n" for place, time in enumerate(times))
    snapshots = read(tmp_path, f"{header};load 2\n{rows}")
    return snapshots, snapshots.values[:, 0].tolist()


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["2024-05-13T23:00:00", "2024-05-14T00:00:00.000"]),
        ("Time (local)", ["13.05.2024 23:00", "13.05.2024 24:00"]),
        ("timestamp", ["5/13/2024 11:00 PM", "5/14/2024 12:00 AM"]),
        ("time", ["13/05/24 23:00", "14/05/24"]),
        ("time", ["Mon, 13 May 2024 23:00", "May 14, 2024 12 a.m."]),
        ("Zeit", ["13. Mai 2024 23.00 Uhr", "14-May-24 00:00"]),
        ("时间", ["2024年5月13日 23:00", "2024/5/14 0:00"]),
        ("time", ["20240513T230000", "202405140000"]),
        ("time", ["2024-05-13 22:59:59.997", "2024-05-13 23:59:59.999"]),
        ("MTU", ["13.05.2024 23:00 - 14.05.2024 00:00", "14.05.2024 00:00 - 14.05.2024 01:00"]),
        ("whenever", ["2024-05-13 23:00", "2024-05-14 00:00"]),
        ("time", ["45425,958333", "45426"]),
        ("time", ["1715641200", "1715644800"]),
        ("Date;Time", ["2024-05-13;23:00", "2024-05-14;0:00"]),
        ("Date;Hour Ending", ["05/13/2024;HE24", "05/14/2024;HE01"]),
        ("Year;Month;Day;Period", ["2024;5;13;24", "2024;5;14;1"]),
        ("year;month;day;hour;minute", ["2024;5;13;23;0", "2024;5;14;0;0"]),
    ],
)
def test_spellings_of_two_hours(tmp_path, header, times):
    snapshots, _ = timeline(tmp_path, times, header)
    assert snapshots.times.tolist() == ["2024-05-13 23:00", "2024-05-14 00:00"]
    assert len(snapshots.notes) == 1


@pytest.mark.parametrize(
    ("zone", "form"),
    [
        ("Europe/Berlin", "%Y-%m-%dT%H:%M%z"),
        ("America/Chicago", "%Y-%m-%d %H:%M"),
        ("America/Chicago", "%Y-%m-%d %H:%M %Z"),
        ("Australia/Sydney", "%Y-%m-%d %H:%M"),
    ],
)
def test_a_local_year_has_every_hour_once(tmp_path, zone, form):
    year = pd.date_range("2023-03-01", "2023-11-09", freq="h", tz=zone)
    year = year[:: -1 if zone == "America/Chicago" else 1]
    snapshots, places = timeline(tmp_path, year.strftime(form))
    assert places == year.argsort().tolist()
    assert snapshots.duration_h.sum() == len(year)
    changes = [note[:19] for note in snapshots.notes[1:]]
    assert sorted(changes) == ["The clock goes back", "The clock goes forw"] * (
        "%z" not in form.lower()
    )


def test_quarter_hours_repeat_as_a_whole_hour(tmp_path):
    times = pd.date_range("2024-10-27 01:30", periods=14, freq="15min", tz="Europe/Berlin")
    snapshots, places = timeline(tmp_path, times.strftime("%d.%m.%Y %H:%M"))
    assert places == list(range(14))
    assert snapshots.times[6] == "2024-10-27 02:00 (again)"
    assert snapshots.duration_h.sum() == 3.5
    assert not any("Gap" in note for note in snapshots.notes)


def test_days_of_23_and_25_numbered_hours(tmp_path):
    days = {"2024-03-31": 23, "2024-04-01": 24, "2024-10-27": 25, "2024-10-28": 24}
    times = [f"{day};{hour + 1}" for day, count in days.items() for hour in range(count)]
    snapshots, places = timeline(tmp_path, times, "date;hour")
    assert places == list(range(96))
    assert snapshots.times[[2, 50]].tolist() == ["2024-03-31 03:00", "2024-10-27 02:00 (again)"]
    assert [note for note in snapshots.notes if "Gap" in note] == [
        "Gaps in the times, which are not assessed: 4992 h from 2024-04-02 00:00."
    ]


def test_a_long_table_keeps_both_of_the_repeated_hours(tmp_path):
    hours = ["01:00", "02:00", "02:00", "03:00"]
    rows = [f"2024-10-27 {at},{bus},{bus + mw}\n" for bus in (2, 3) for mw, at in enumerate(hours)]
    snapshots = read(tmp_path, "time,bus,mw\n" + "".join(rows))
    assert snapshots.values.tolist() == [[2, 3], [3, 4], [4, 5], [5, 6]]


@pytest.mark.parametrize(
    ("times", "note"),
    [
        ([f"2024-03-24 0{hour}:00" for hour in (0, 1, 3, 4)], "1 h from 2024-03-24 02:00"),
        ([f"2024-03-31T0{hour}:00Z" for hour in (0, 1, 3, 4)], "1 h from 2024-03-31 02:00+00:00"),
        (["1", "2", "3", "7", "8", "10"], "not assessed: 4 to 6, 9"),
        (["00:00", "01:00", "03:00", "04:00"], "not assessed: 2"),
        (["2024-01-15 18:00", "2024-07-15 15:00"], "each counts as one hour"),
        (["summer peak", "winter peak"], "are no dates"),
        (["01/02/2024 00:00", "01/02/2024 01:00"], "may have the day or the month first"),
    ],
)
def test_gaps_and_doubts_are_named(tmp_path, times, note):
    snapshots, places = timeline(tmp_path, times)
    assert note in " ".join(snapshots.notes)
    assert snapshots.duration_h.tolist() == [1] * len(times)
    assert places == list(range(len(times)))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_hours_that_run_on_tell_the_day_from_the_month(tmp_path, form):
    times = pd.date_range("2024-02-01 22:00", periods=4, freq="h").strftime(form)
    assert timeline(tmp_path, times)[0].times[-1] == "2024-02-02 01:00"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2024-06-01 02:00"] * 2, "line 3: the time 2024-06-01 02:00 comes twice"),
        (["2024-10-27 02:00"] * 3, "line 4: the time 2024-10-27 02:00 comes twice"),
        (["2024-06-01 02:00Z", "2024-06-01 03:00+01:00"], "line 3: .* comes twice"),
        (["2023-02-28 00:00", "2023-02-29 00:00"], "line 3: '2023-02-29 00:00' is no time"),
        (["2023-02-28 00:00", "2023-02-28 25:00"], "line 3: .* is no time"),
        (["2023-02-28 00:00", "Total"], "line 3: 'Total' is no time"),
        (["2023-02-28 00:00", ""], "line 3: the time is missing"),
        (["peak", "peak"], "line 3: the time peak comes twice"),
    ],
)
def test_a_wrong_time_is_named_with_its_line(tmp_path, times, message):
    with pytest.raises(InputError, match=message):
        timeline(tmp_path, times)
