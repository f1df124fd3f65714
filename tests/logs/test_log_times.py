"""Numbers, durations, dates and units."""

import numpy as np
import pytest

from sojourn._logs.assembly import resolution


def stays(*cells, heading="duration", separator=";"):
    return "".join(
        separator.join(row) + "\n" for row in [("from", "to", heading), *(("a", "b", cell) for cell in cells)]
    )


def spans(*pairs):
    return "from;to;begin;end\n" + "".join(f"a;b;{begin};{end}\n" for begin, end in pairs)


@pytest.mark.parametrize(
    "cell",
    [
        *["1.5", "1,5", "+1.5e0", "１.５", "1:30", "01:30:00", "1:30 h", "90 min", "90m", "1,5 h", "5400 S"],
        *["1h30", "1h 30min", "1 hour and 30 minutes", "0 days 01:30:00", "PT1H30M", "0.01:30:00"],
    ],
)
def test_an_hour_and_a_half(read, cell):
    assert read(stays(cell)).durations == [1.5]


@pytest.mark.parametrize(
    "cell", ["1 234,5", "1.234,5", "1,234.5", "1'234.5", "1\u00a0234.5", "51 days, 10:30:00"]
)
def test_long_durations(read, cell):
    assert read(stays(cell)).durations == [1234.5]


@pytest.mark.parametrize(
    "cell", ["1:75", "inf", "1e999", "12,34,5", "3 apples", "<5", "1 min 2 h", "#DIV/0!"]
)
def test_what_is_no_duration_is_refused(refusal, cell):
    assert "row 3, column 'duration'" in refusal(stays("1", cell))


@pytest.mark.parametrize("cell", ["-1", "−1", "-0:30", "-1 days +23:00:00"])
def test_negative_durations(refusal, cell):
    assert "negative" in refusal(stays(cell))


@pytest.mark.parametrize("cell", ["", "?", "NULL", "NA", "n/a", "NaN", "None"])
def test_missing_values_are_refused_or_counted(read, refusal, cell):
    message = refusal(stays("1", cell))
    assert all(part in message for part in ("row 3", "missing", "--skip-bad-rows"))
    log = read(stays("1", cell), skip_bad_rows=True)
    assert (log.durations, log.stays.skipped) == ([1], 1)
    assert "Skipped 1 row (row 3" in log.notes


@pytest.mark.parametrize(("mark", "name", "other"), [(".", "point", "comma"), (",", "comma", "point")])
def test_thousands_or_decimals(read, refusal, mark, name, other):
    doubtful = stays(f"1{mark}234", "987")
    assert "--decimal" in refusal(doubtful)
    assert read(doubtful, decimal=name).durations == [1.234, 987]
    assert read(doubtful, decimal=other).durations == [1234, 987]
    assert read(stays(f"1{mark}234", f"0{mark}5")).durations == [1.234, 0.5]
    assert read(stays(f"1{mark}234", f"1{mark}234{mark}567")).durations == [1234, 1234567]


def test_three_decimals_between_commas_are_decimals(read):
    assert read(stays("1.234", "987", separator=",")).durations == [1.234, 987]


@pytest.mark.parametrize(
    ("heading", "asked", "unit", "duration"),
    [
        ("duration", None, "h", 6),
        ("duration", "min", "min", 6),
        ("years", None, "y", 6),
        ("Duration [min]", None, "min", 6),
        ("duration_in_days", "h", "h", 144),
        ("months", None, "y", 0.5),
        ("durationMs", None, "s", 0.006),
    ],
)
def test_units(read, heading, asked, unit, duration):
    log = read(stays("6", heading=heading), time_unit=asked)
    assert (log.stays.time_unit, log.durations) == (unit, [duration])


def test_bare_numbers_beside_minutes_need_a_unit(read, refusal):
    assert "--time-unit" in refusal(stays("90 min", "45"))
    assert read(stays("1:30", "2 h", "45"), time_unit="min").durations == [90, 120, 45]


@pytest.mark.parametrize(
    "cell",
    [
        *[
            "2025-09-13T19:30:00",
            "2025/9/13 19:30",
            "13.09.2025 19.30",
            "13/09/2025, 19:30",
            "13-09-25 19:30",
        ],
        *["9/13/2025 7:30 PM", "13 Sep 2025 19:30", "13-SEP-25 07.30.00.000 pm", "20250913T193000"],
        *["September 13th, 2025 at 7:30 p.m.", "Sat Sep 13 19:30:00 2025", "13 września 2025 19:30"],
        "2025年9月13日 19:30",
    ],
)
def test_spellings_of_a_date(read, cell):
    assert read(spans(("2025-09-13", cell))).durations == [19.5]


@pytest.mark.parametrize(
    "cell",
    [
        *["2025-09-13T21:30:00+02:00", "2025-09-13 14:00 -0530", "Sat, 13 Sep 2025 19:30:00 GMT"],
        *["2025-09-13 21:30 CEST", "2025-09-13 21:30 UTC+2", "2025-09-13 21:30 Europe/Warsaw"],
    ],
)
def test_mixed_offsets(read, cell):
    assert read(spans(("2025-09-13T00:00:00.000Z", cell))).durations == [19.5]


def test_noon_and_midnight(read):
    pairs = [("2025-01-01 12:00 AM", "2025-01-01 12:30 PM"), ("2024-02-28 00:00", "2024-02-29 24:00")]
    assert read(spans(*pairs)).durations == [12.5, 48]


@pytest.mark.parametrize("cell", ["2025-02-29", "2025-13-01", "2025-09-13 25:00", "soon", "45000"])
def test_what_is_no_date_is_refused(refusal, cell):
    assert "row 2, column 'end'" in refusal(spans(("2025-01-01", cell)))


def test_day_or_month(read, refusal):
    doubtful = spans(("01/02/2025", "01/03/2025"))
    assert all(part in refusal(doubtful) for part in ("row 2", "--dates day-first", "--dates month-first"))
    assert read(doubtful, dates="day-first", time_unit="d").durations == [28]
    assert read(doubtful, dates="month-first", time_unit="d").durations == [1]
    assert read(spans(("01/02/2025", "01/13/2025")), time_unit="d").durations == [11]
    assert read(spans(("01.02.2025", "01.03.2025")), time_unit="d").durations == [28]
    assert "others are" in refusal(spans(("13/01/2025", "01/14/2025")))


def test_a_short_year_may_come_first(read, refusal):
    doubtful = spans(("25/09/01", "25/09/03"))
    assert "--dates year-first" in refusal(doubtful)
    assert read(doubtful, dates="year-first").durations == [48]


def test_summer_time(read, refusal):
    nights = spans(("2025-03-30 00:00", "2025-03-30 06:00"), ("2025-10-26 00:00", "2025-10-26 06:00"))
    assert read(nights, time_zone="europe/warsaw").durations == [5, 7]
    assert read(nights).durations == [6, 6]
    assert "--time-zone" in read(nights).notes
    for unclear in ("2025-03-30 02:30", "2025-10-26 02:30"):
        assert "row 2, column 'end'" in refusal(spans(("2025-01-01", unclear)), time_zone="Europe/Warsaw")
    assert "Europe/Warsaw" in refusal(nights, time_zone="Europe/Warsow")


def test_times_with_and_without_an_offset(read, refusal):
    mixed = spans(("2025-07-01 12:00Z", "2025-07-01 15:00"))
    assert "--time-zone" in refusal(mixed)
    assert read(mixed, time_zone="Europe/Warsaw").durations == [1]
    assert read(mixed, time_zone="-01:00").durations == [4]


@pytest.mark.parametrize("zeros", ["", "000"])
def test_unix_time(read, zeros):
    assert read(spans((f"1750000000{zeros}", f"1750005400{zeros}"))).durations == [1.5]


def test_dates_as_numbers(read, refusal):
    assert read(spans(("20250831", "20250901"))).durations == [24]
    assert "--time-unit d" in refusal(spans(("45900.25", "45901.75")))


def test_differences_carry_no_noise(read):
    assert read(spans(("348.1", "348.4"), ("0.1", "0.4"))).stays.duration.tolist() == [0.3, 0.3]


@pytest.mark.parametrize("step", [1, 0.25, 1 / 60, 1 / 365.25, 1e-4, 86_400])
def test_resolution(step):
    assert resolution(np.array([0, 6, 10, 15, 4001]) * step) == pytest.approx(step, rel=1e-12)


def test_unrounded_durations_have_no_resolution():
    assert resolution(np.random.default_rng(1).exponential(size=20)) == 0


@pytest.mark.parametrize(
    ("heading", "minutes"),
    [("duration (mm:ss)", 1.5), ("Duration [min:sec]", 1.5), ("duration (hh:mm:ss)", 90), ("duration", 90)],
)
def test_a_heading_may_say_minutes_and_seconds(read, heading, minutes):
    assert read(stays("1:30", heading=heading), time_unit="min").durations == [minutes]


def test_a_column_of_units(read):
    log = read("from;to;duration;unit\na;b;90;min\na;b;2,5;H\na;b;0:30;min\na;b;6;min\n")
    assert (log.durations, log.stays.linked) == ([1.5, 2.5, 0.5, 0.1], False)
    assert read("from;to;duration;unit\na;b;90;D\na;b;2;H\n").durations == [90, 2]


@pytest.mark.parametrize("zones", [("Europe/Warsaw", "UTC"), ("+01:00", "Z"), ("1", "0"), ("-4", "-0500")])
def test_a_column_of_time_zones(read, zones):
    log = "id,state,time,timezone\n1,a,2025-01-13 10:00,{}\n1,b,2025-01-13 12:00,{}\n".format(*zones)
    assert read(log).durations == [3]


def test_beginnings_and_ends_with_their_own_columns_of_dates(read):
    log = "from,to,start date,start time,end date,end time\na,b,2025-01-13,23:00,2025-01-15,01:00\n"
    assert read(log).durations == [26]


@pytest.mark.parametrize("times", [("0930", "1015"), ("9.30", "10.15"), ("0.25", "0.5")])
def test_numbers_beside_dates_may_be_times_of_day(read, refusal, times):
    log = "id,state,date,time\n1,a,2025-01-13,{}\n1,b,2025-01-14,{}\n".format(*times)
    assert all(part in refusal(log) for part in ("times of day", "--time-unit"))
    assert read(log, time_unit="h").durations == [float(times[1]) - float(times[0])]
