"""One log, saved in many ways."""

import gzip
import io
import json
from datetime import datetime, time, timedelta

import click
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner

from sojourn import InputError
from sojourn._cli.log_options import log_options
from sojourn._logs import Layout, read_table

HEADER = ["id", "from", "to", "duration"]
ROWS = [["a", "Łódź", "Gdańsk", 1.5], ["a", "Gdańsk", "Łódź", 26.25], ["b", "Łódź", "Gdańsk", 3]]
MOVES = [tuple(row[1:]) for row in ROWS]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
TOP, BODY = CSV.split("\n", 1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet():
    pl.DataFrame(RECORDS, strict=False).write_parquet(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "clean": CSV,
    **{
        name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250")
    },
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no final newline": CSV.strip(),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "spaces": CSV.replace(",", "  "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CSV.replace("1.5", '"1,5"').replace("26.25", '"26,25"'),
    "separator hint": "sep=;\n" + CSV.replace(",", ";"),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CSV.splitlines()),
    "title": "Fleet log, north, May, 2025\nExported:,2025-06-01\n\n" + CSV,
    "title with commas over semicolons": "Fleet log, north\nMay, 2025\n" + CSV.replace(",", ";"),
    "comments": "# made by hand\n" + TOP + "\n# first week\n" + BODY,
    "commented header": "# " + CSV,
    "empty rows": "\n" + CSV.replace("\nb", "\n\n,,,\nb") + ",,,\n\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators below": TOP + "\n" + BODY.replace("\n", ",\n"),
    "repeated header": CSV.replace("\nb", f"\n{TOP}\nb"),
    "total": CSV + "Total,,,30.75\n",
    "units row": TOP + "\n,,,h\n" + BODY,
    "letter case": " ID ,From,TO,Duration (h)\n" + BODY.replace("b,Łódź", "B,ŁÓDŹ"),
    "decomposed accents": CSV.replace("b,Łódź", "b,Ło\u0301dz\u0301\u00a0"),
    "line break in a cell": TOP + ",remark\n" + BODY.replace("\n", ',"late,\nagain"\n'),
    "gzip": gzip.compress(CSV.encode()),
    "json": json.dumps(RECORDS, indent=1),
    "wrapped json": json.dumps({"version": 2, "tags": ["x"], "stays": RECORDS}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json rows": json.dumps([HEADER, *ROWS]),
    **{
        f"json {way}": pd.DataFrame(RECORDS).to_json(orient=way)
        for way in ("columns", "index", "split", "table")
    },
    "pandas csv": pd.DataFrame(RECORDS).to_csv(),
    "xlsx": workbook(log=[HEADER, *ROWS]),
    "xlsx with a title": workbook(
        about=[["Read me"], ["Made in May"]], log=[["Log"], [], *([None, *row] for row in [HEADER, *ROWS])]
    ),
    "parquet": parquet(),
    "polars": pl.DataFrame(RECORDS, strict=False),
    "lazy polars": pl.DataFrame(RECORDS, strict=False).lazy(),
    "pandas": pd.DataFrame(RECORDS),
    "indexed pandas": pd.DataFrame(RECORDS)
    .astype({"from": "category", "duration": "Float64"})
    .set_index("id"),
    "records": RECORDS,
    "columns": {name: [record[name] for record in RECORDS] for name in HEADER},
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_stays(read, way):
    log = read(SAVED[way])
    assert log.moves == MOVES
    assert log.stays.entity.tolist() == [0, 0, 1]


def test_rows_that_are_no_data_are_counted(read):
    notes = read("Title\n" + CSV + ",,,\n# end\nTotal,,,30.75\n").notes
    for told in ("1 row above", "1 empty row (row 6)", "1 comment (row 7)", "1 summary row (row 8)"):
        assert told in notes


@pytest.mark.parametrize("quote", ["", '"'])
def test_row_numbers_are_the_files_own(refusal, quote):
    assert "row 7, column 'duration'" in refusal(f"Title\n\n{TOP}\n\na,x,y,1\n,,,\na,y,{quote}x{quote},-1\n")


def test_row_numbers_of_sheets_and_json_lines(refusal):
    assert "row 6," in refusal(workbook(log=[[], [], HEADER, ROWS[0], [], ["a", "x", "y", -1]]))
    assert "row 3," in refusal(json.dumps(RECORDS[0]) + "\n\n" + json.dumps(RECORDS[1] | {"duration": None}))


@pytest.mark.parametrize("quote", ["", '"'])
def test_long_files_keep_their_row_numbers(saved, quote):
    rows = "".join(f"{quote}{'x' * 100}{quote},{row}\n" for row in range(2, 25_000))
    table = read_table(saved("name,row\n" + rows))
    assert np.array_equal(table.numbers("row"), table.rows)
    assert len(table) == 24_998


def test_a_sheet_keeps_all_digits_and_its_clock_cells(read):
    cells = [1.23456789012e-7, time(1, 30), timedelta(hours=2000, minutes=15), "2,5"]
    log = read(workbook(log=[HEADER, *([at, "x", "y", cell] for at, cell in enumerate(cells))]))
    assert log.durations == [1.23456789012e-7, 1.5, 2000.25, 2.5]


def test_a_sheet_with_dates(read):
    rows = [["state", "time"], ["up", datetime(2025, 1, 2)], ["down", datetime(2025, 1, 3, 1, 30)]]
    assert read(workbook(log=rows)).moves == [("up", "down", 25.5)]


def test_two_sheets_of_data_need_a_choice(read, refusal):
    book = workbook(may=[HEADER, ROWS[0]], june=[HEADER, *ROWS])
    assert "--sheet" in refusal(book)
    assert read(book, sheet="June").moves == read(book, sheet=2).moves == MOVES
    assert "Did you mean 'june'" in refusal(book, sheet="juen")


def test_typed_times_of_data_frames(read):
    begin = pd.to_datetime(["2025-03-30 01:00"]).tz_localize("Europe/Warsaw")
    frame = pd.DataFrame({"from": [3.0], "to": [4], "begin": begin, "end": begin + pd.Timedelta(hours=2)})
    assert read(frame).moves == [("3", "4", 2)]
    lengths = {"from": ["a"], "to": ["b"], "duration": [timedelta(minutes=90)]}
    assert read(pd.DataFrame(lengths)).durations == [1.5]
    assert read(pl.DataFrame(lengths), time_unit="min").durations == [90]


def test_a_guessed_code_page_is_told_and_can_be_named(read):
    assert "--encoding" in read(CSV.encode("cp1250")).notes
    assert read(CSV.encode("iso-8859-2"), encoding="iso-8859-2").moves == MOVES


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("", "empty"),
        (TOP, "no rows"),
        ("1,2,3\n4,5,6\n", "no header"),
        (CSV + "c,x,y,1,5\n", "row 5: there are more cells"),
        (CSV + 'c,"x,y",y,1,5\n', "row 5: there are more cells"),
        (CSV.replace("a,Łódź", 'a,"Łódź'), "row 2: a quotation mark"),
        (CSV.encode() + b"c,\xff,y,1\n", "line 5"),
        ("from,to,duration,duration\na,b,1,2\n", "two different columns"),
        ('[{"id": 1},', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (SAVED["xlsx"][:300], "workbook"),
        (SAVED["parquet"][:300], "damaged"),
        (bytes(range(256)), "not a text table"),
        (pl.DataFrame({"from": [[1]], "to": [2], "duration": [1]}), "one plain value"),
        (3, "not a table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_is_no_table_is_refused(refusal, content, told):
    assert told in refusal(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_table(tmp_path / "absent.csv")


def test_a_plain_table(saved):
    table = read_table(saved("Shipments\nState;Elapsed (min)\nsea/moving;90\n3.0;1:30\nNA;?\n"))
    assert table.rows.tolist() == [3, 4, 5]
    assert table.labels(table.column("state")) == ["sea/moving", "3", None]
    np.testing.assert_array_equal(table.durations(table.column("elapsed"), "h"), [1.5, 1.5, np.nan])


def test_a_single_column_with_decimal_commas(saved):
    assert read_table(saved("leg/rate\n0,5\n1,25\n")).numbers("leg/rate").tolist() == [0.5, 1.25]


def test_flags_become_a_layout():
    seen = []
    command = click.command()(log_options(lambda layout: seen.append(layout)))
    CliRunner().invoke(command, "--from a --stages x,y --censored-self --decimal , --time-unit days")
    CliRunner().invoke(command, "")
    assert seen == [
        Layout(from_="a", stages=["x", "y"], censored_self=True, decimal="comma", time_unit="d"),
        Layout(),
    ]


@pytest.mark.parametrize(
    ("name", "encoding"), [("arrêt", "cp1252"), ("año", "cp1252"), ("работа и ремонт", "cp1251")]
)
def test_code_pages(read, name, encoding):
    assert read(f"from,to,duration\n{name},x,1\n".encode(encoding)).moves == [(name, "x", 1)]


@pytest.mark.parametrize("margin", [0, 27])
@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "#UNCALCULATED")])
def test_a_faulty_cell_is_not_a_stage_passed_over(read, refusal, margin, cell, shown):
    rows = [[None] * margin + row for row in ([], ["a", "b"], [1, 2], [3, cell], [4, "#N/A"])]
    book = workbook(notes=[], log=rows)
    assert f"row 4, column 'b' ('{shown}')" in refusal(book, stages=("a", "b"))
    assert read(book, stages=("a", "b"), skip_bad_rows=True).durations == [1, 2, 4]
