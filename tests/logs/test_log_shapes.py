"""Events, stays, possible moves and trips."""

import random
from datetime import datetime

import pytest


def table(header, rows):
    return "\n".join([header, *rows.split()]) + "\n"


def shuffled(text, seed):
    header, *rows = text.splitlines()
    random.Random(seed).shuffle(rows)
    return "\n".join([header, *rows])


EVENTS = table("truck,state,time", "a,up,0 b,up,1 a,down,4 b,down,3 a,up,5 b,up,6")
WHOLE = [("up", "down", 4), ("down", "up", 1), ("up", "down", 2), ("down", "up", 3)]


@pytest.mark.parametrize("seed", range(3))
def test_events_in_any_order(read, seed):
    log = read(shuffled(EVENTS, seed))
    assert log.moves == WHOLE
    assert (log.stays.states, log.stays.shape) == (("down", "up"), "events")
    assert "--id 'truck', --state 'state', --time 'time'" in log.notes
    assert "Left out 2 last stays" in log.notes


def test_a_repeated_state_is_merged_and_at_the_end_censors(read):
    log = read(table("state,time", "up,0 UP,2 down,4 up,5 up,9"))
    assert log.moves == [("up", "down", 4), ("down", "up", 1), ("up", None, 4)]
    assert "Merged 1 event (row 3)" in log.notes


@pytest.mark.parametrize("until", [10, "10", "600 min", "10,0"])
def test_until_a_number(read, until):
    assert read(EVENTS, until=until).moves == [*WHOLE[:2], ("up", None, 5), *WHOLE[2:], ("up", None, 4)]


@pytest.mark.parametrize("until", ["2025-01-03", "3 Jan 2025 01:00+01:00", datetime(2025, 1, 3), "sold"])
def test_until_a_date_or_a_column(read, until):
    rows = "up,2025-01-01T00:00Z, down,2025-01-02T00:00Z,2025-01-03T00:00Z up,2025-01-02T06:00Z,"
    assert read(table("state,time,sold", rows), until=until, id="none").durations == [24, 6, 18]


def test_until_too_early_or_unreadable(read, refusal):
    assert "row 7" in refusal(EVENTS, until=5.5)
    assert read(EVENTS, until=5.5, skip_bad_rows=True).moves[-1] == ("down", None, 2.5)
    assert "--until" in refusal(EVENTS, until="2025-01-01")


def test_a_state_that_is_never_left_absorbs(read):
    assert read(table("id,state,time", "1,sea,0 1,done,5 2,sea,1"), until=9).moves == [
        ("sea", "done", 5),
        ("sea", None, 8),
    ]


@pytest.mark.parametrize("bad", ["?,3", "down,?"])
def test_a_skipped_event_does_not_join_its_neighbours(read, bad):
    log = read(table("state,time", f"up,0 {bad} up,5 down,7 up,8"), skip_bad_rows=True)
    assert log.moves == [("up", "down", 2), ("down", "up", 1)]
    assert "1 stay (row 2) that ran into a skipped row" in log.notes


TIED = "up,0 down,2 up,3 down,5 up,5 down,9 up,10"
UNTIED = [2, 1, 2, 0, 4, 1]


@pytest.mark.parametrize(
    "log",
    [
        table("state,time", TIED),
        table("state,time", " ".join(reversed(TIED.split()))),
        table("state,time", TIED.replace("down,5 up,5", "up,5 down,5")),
        *(shuffled(table("state,time", TIED), seed) for seed in range(6)),
    ],
)
def test_ties_in_time(read, log):
    assert read(log).durations == UNTIED


def test_a_state_that_never_takes_time_keeps_its_place(read):
    log = read(table("state,time", "a,0 c,1 a,2 b,3 c,3 c,4"))
    assert log.moves[2:] == [("a", "b", 1), ("b", "c", 0), ("c", None, 1)]


def test_ties_that_nothing_settles_are_refused(refusal):
    assert "share a time" in refusal(table("state,time", "d,9 a,0 c,5 b,5 a,12 d,2 a,3"))


def test_an_unrecognised_id_is_not_overlooked(read, refusal):
    log = EVENTS.replace("truck", "Fahrzeug")
    assert "--id 'Fahrzeug'" in refusal(log)
    assert read(log, id="fahrzeug").moves == WHOLE


def test_a_row_number_is_no_entity(read):
    header, *rows = EVENTS.splitlines()
    assert read(table(f"id,{header}", " ".join(f"{at},{row}" for at, row in enumerate(rows)))).moves == WHOLE


def test_date_and_time_in_two_columns(read, refusal):
    assert read(table("date,time,state", "2025-01-01,23:00,up 2025-01-02,01:30,down")).durations == [2.5]
    assert "midnight" in refusal(table("time,state", "18:00,a 19:00,b 20:00,a 21:00,b 23:00,a 01:30,b"))


def test_names_of_states(read, refusal):
    log = read(table("from,to,duration", "10,2.0,1 2,sea/moving,1 １０.０,1.10,1"))
    assert log.stays.states == ("1.10", "2", "10", "sea.moving")
    assert "'sea/moving' is 'sea.moving'" in log.notes
    assert "both be named" in refusal(table("from,to,duration", "a/b,a.b,1"))


def test_ids_that_a_spreadsheet_has_cut_are_refused(refusal):
    assert "cut this id short" in refusal(table("id,state,time", "1.23457E+11,a,0 1.23457E+11,b,1"))


def test_stays_with_no_id_stand_alone(read):
    log = read(table("from,to,time", "a,b,2 a,b,2 b,a,0"))
    assert log.moves == [("a", "b", 2), ("a", "b", 2), ("b", "a", 0)]
    assert (log.stays.entity.tolist(), log.stays.linked) == ([0, 1, 2], False)


def test_overlaps(read, refusal):
    log = table("id,from,to,begin,end", "1,b,a,4,6 2,a,b,1,5 1,a,b,0,5 1,b,a,5,7")
    assert all(part in refusal(log) for part in ("row 2,", "overlaps", "on row 4"))
    assert read(log, skip_bad_rows=True).moves == [("a", "b", 5), ("b", "a", 2), ("a", "b", 4)]


def test_overlaps_by_beginning_and_duration(refusal):
    assert "overlaps" in refusal(table("id,from,to,begin,duration", "1,a,b,0,5 1,b,a,2,1"))


def test_an_open_stay_needs_until(read, refusal):
    log = table("id,from,to,begin,end", "1,a,b,0,5 1,b,,5,")
    assert all(part in refusal(log) for part in ("row 3", "--until"))
    assert read(log, until=7).moves == [("a", "b", 5), ("b", None, 2)]


def test_no_destination_censors_only_a_last_stay(read, refusal):
    assert read(table("id,from,to,duration", "1,a,b,5 1,b,,2")).moves[1] == ("b", None, 2)
    assert "row 2, column 'to'" in refusal(table("id,from,to,duration", "1,a,,5 1,b,a,2"))
    assert "row 3, column 'to'" in refusal(table("from,to,duration", "a,b,5 b,,2"))
    assert read(table("from,to,duration", "a,b,5 b,censored,2")).moves[1] == ("b", None, 2)


@pytest.mark.parametrize("header", ["id,state,start,end", "id,state,from,to"])
def test_stays_with_no_column_of_destinations(read, header):
    rows = (
        "1,up,2025-01-01,2025-01-02 1,up,2025-01-02,2025-01-04 1,down,2025-01-04,2025-01-05 1,up,2025-01-05,"
    )
    assert read(table(header, rows), time_unit="d").moves == [("up", "down", 3), ("down", "up", 1)]


def test_a_stay_split_over_rows_is_one(read):
    log = read(table("id,from,to,start,stop,status", "1,a,b,0,2,0 1,a,b,2,5,1 1,b,a,5,6,0"))
    assert log.moves == [("a", "b", 5), ("b", None, 1)]


def test_dates_show_the_unit_of_durations(read):
    assert read(
        table("from,to,begin,end,duration", "a,b,2025-01-01T00:00,2025-01-01T01:30,90")
    ).durations == [1.5]


def test_time_beside_from_and_to_may_be_a_moment(read, refusal):
    assert read(table("id,from,to,time", "1,a,b,2025-01-01 1,b,a,2025-01-02")).moves == [("b", "a", 24)]
    rising = table("id,from,to,time", " ".join(f"1,{at % 2},{1 - at % 2},{at}" for at in range(9)))
    assert "--duration" in refusal(rising)
    assert read(rising, duration="time").durations == list(range(9))


def test_self_moves(read):
    closing = table("id,from,to,duration", " ".join(f"{at},1,2.0,3 {at},2,2.0,4" for at in range(12)))
    assert read(closing).moves[1] == read(closing, censored_self=True).moves[1] == ("2", None, 4)
    assert "--no-censored-self" in read(closing).notes
    assert read(closing, censored_self=False).moves[1] == ("2", "2", 4)
    real = read(closing + "11,2,1,1")
    assert real.moves[1] == ("2", "2", 4)
    assert "pass --censored-self" in real.notes


MOVES = table(
    "id,from,to,years,status",
    "1,1,2,4,1.0 1,1,3,4,0.0 1,2,3,5,1 2,1,2,4,0 2,1,3,4,1 3,1,2,4,0 3,1,3,4,0 4,1,2,7,0 4,1,3,7,0",
)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("entity", ["id", "none"])
def test_a_row_per_possible_move(read, seed, entity):
    log = read(shuffled(MOVES, seed), id=entity)
    expected = [("1", "2", 4), ("2", "3", 5), ("1", "3", 4), ("1", None, 4), ("1", None, 7)]
    assert len(log.moves) == 5
    assert all(move in log.moves for move in expected)
    assert log.stays.shape == "moves"


def test_faults_among_possible_moves(read, refusal):
    assert "more than one move" in refusal(MOVES.replace("2,1,2,4,0", "2,1,2,4,1"))
    assert "neither 0 nor 1" in refusal(MOVES.replace("2,1,2,4,0", "2,1,2,4,2"))
    log = read(MOVES.replace("2,1,3,4,1", "2,1,3,?,1"), skip_bad_rows=True)
    assert (log.stays.skipped, log.durations) == (2, [4, 5, 4, 7])


def test_a_status_on_plain_stays(read, refusal):
    rows = "a,b,1,1 a,c,4,1 a,b,2,0 a,c,2,1 a,b,3,1"
    assert [move[1] for move in read(table("from,to,time,status", rows)).moves] == ["b", "c", None, "c", "b"]
    assert [move[1] for move in read(table("from,to,time,censored", rows)).moves] == [
        None,
        None,
        "b",
        None,
        None,
    ]
    assert "--status cens" in refusal(table("from,to,time,cens", rows))


TRIPS = table("nr,load,leg_d,unload", "1,2,?,3 2,1,5,0 3,,4, ,,,")


def test_trips(read):
    log = read(TRIPS, stages="load,leg_d,unload")
    assert log.moves == [
        *[("load", "unload", 2), ("unload", "done", 3)],
        *[("load", "leg_d", 1), ("leg_d", "unload", 5), ("unload", "done", 0)],
        ("leg_d", "done", 4),
    ]
    assert log.stays.states == ("load", "leg_d", "unload", "done")
    assert log.stays.row.tolist() == [2, 2, 3, 3, 3, 4]


def test_a_bad_stage_costs_its_trip(read, refusal):
    log = TRIPS.replace("1,5,0", "1,-5,0")
    assert "row 3, column 'leg_d'" in refusal(log, stages="load,leg_d")
    assert read(log, stages="load,leg_d", skip_bad_rows=True).durations == [2, 4]
    assert "row 4: no stage" in refusal(TRIPS, stages="load,unload")


def test_trips_by_dates(read):
    log = table("left,border,arrived", "2025-01-01,2025-01-02,2025-01-04 2025-01-01,,2025-01-03")
    moves = [("left", "border", 24), ("border", "done", 48), ("left", "done", 48)]
    assert read(log, stages="left,border,arrived").moves == moves


@pytest.mark.parametrize(
    ("log", "options", "told"),
    [
        (TRIPS, {}, "--stages"),
        (TRIPS, {"stages": "lod"}, "Did you mean 'load'"),
        (TRIPS, {"stages": "load,LOAD"}, "twice"),
        (TRIPS, {"stages": "load", "state": "nr"}, "different shapes"),
        (EVENTS, {"state": "stat"}, "--state: there is no column"),
        (EVENTS, {"state": "time", "time": "time"}, "both name"),
        (table("state,time,timestamp", "a,1,2"), {}, "--time"),
        (table("state,time", "a,1"), {}, "no whole stay"),
        (MOVES, {"until": 9}, "--begin"),
    ],
)
def test_flags_that_do_not_fit(refusal, log, options, told):
    assert told in refusal(log, **options)


def test_places_are_not_taken_for_states(read, refusal):
    rows = "1,sea,0,Gdynia,Kiel 1,port,4,Gdynia,Kiel"
    assert read(table("id,status,time,origin,destination", rows)).moves == [("sea", "port", 4)]
    assert "could be in 'state'" in refusal(table("id,state,time,from,to", rows))
    assert read(table("id,state,time,from,to", rows), state="state").moves == [("sea", "port", 4)]


def test_an_apostrophe_that_guards_a_name_is_not_part_of_it(read):
    assert read(table("from,to,duration", "'=x,'007,1 's-Hertogenbosch,'-1,1")).moves == [
        ("=x", "007", 1),
        ("'s-Hertogenbosch", "-1", 1),
    ]


@pytest.mark.parametrize("until", [None, 20])
def test_a_last_event_may_say_censored(read, until):
    log = read("id,state,time\n1,a,0\n1,b,2\n1,a,3\n1,Censored,7\n", until=until)
    assert log.moves == [("a", "b", 2), ("b", "a", 1), ("a", None, 4)]


def test_stays_without_times_are_put_in_an_order_that_is_a_history(read):
    log = read("id,from,to,duration\n1,b,censored,4\n1,c,b,3\n2,b,c,5\n1,b,c,2\n1,a,b,1\n2,a,c,6\n")
    assert log.moves[:4] == [("a", "b", 1), ("b", "c", 2), ("c", "b", 3), ("b", None, 4)]
    assert log.moves[4:] == [("b", "c", 5), ("a", "c", 6)]
    assert "Reordered 1 history" in log.notes
    assert "does not lead to the state of 1 stay (row 7)" in log.notes
