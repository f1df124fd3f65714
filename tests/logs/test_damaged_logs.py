"""Whatever is done to a log, reading it gives sound stays or an InputError."""

import io
import json
import os
import random

import numpy as np
import openpyxl
import polars as pl
import pytest

from sojourn import InputError
from sojourn._logs import Layout, read_stays

ROUNDS = int(os.environ.get("SOJOURN_DAMAGE_ROUNDS", "60"))

LOGS = {
    "events": "id,state,time a,up,0 b,up,1 a,down,4 a,up,4 b,down,3 a,down,5 b,up,6",
    "dates": "truck,state,time a,up,13/01/2025_10:00 a,down,14/01/2025_02:30 "
    "b,up,01/02/2025 a,up,30/03/2025_02:30",
    "stays": "id,from,to,duration 1,a,b,1.5 1,b,a,1:30 1,a,a,3 2,a,b,0",
    "spans": "id,from,to,begin,end 1,a,b,2025-01-01T00:00Z,2025-01-02T00:00Z "
    "1,b,a,2025-01-02T00:00Z,2025-01-03T00:00Z",
    "states": "id,state,start,duration 1,up,0,2 1,up,2,3 1,down,5,1 2,down,0,4",
    "moves": "id,from,to,start,stop,years,status 1,1,2,0,4,4,1 1,1,3,0,4,4,0 1,2,3,4,9,5,1 "
    "2,1,2,0,2,2,0 2,1,3,0,2,2,0",
    "trips": "nr,x,y 1,2,3 2,?,4 3,5,",
}
CELLS = [
    *[
        "",
        "?",
        "-1",
        "0",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "9" * 400,
        "1,234",
        "1.234",
        "1:99",
        "5 min",
        "١٢",
        "²",
    ],
    *[
        "2025-02-30",
        "01/02/03",
        "9999-12-31 24:00",
        "0000-00-00",
        "2025-01-01 00:00+99",
        "1750000000",
        "45000",
    ],
    *[
        '"',
        "a/b",
        ".",
        "..",
        "done",
        "Total",
        "#",
        "id",
        "time",
        "to",
        "h",
        "\n",
        "\0",
        "^.*$",
        "İ",
        "{}",
        "\u200b",
    ],
]
OPTIONS = {
    "skip_bad_rows": [True],
    "until": [9, "2026-01-01", "end", "", "1e999", "x", -1],
    "time_unit": ["s", "y"],
    "time_zone": ["Europe/Warsaw", "+02:00", "nowhere"],
    "dates": ["month-first", "year-first"],
    "decimal": [",", "."],
    "censored_self": [True],
    "encoding": ["utf-16", "cp1250", "hex", "nothing"],
    "separator": [";", "space"],
    **{
        part: ["none", "id", "time", "to"]
        for part in ("id", "state", "time", "from_", "to", "duration", "begin", "end", "status")
    },
}


def damage_cells(rows, rng):
    for _ in range(rng.randrange(4)):
        row, column = rng.choice(rows), rng.randrange(len(rows[0]))
        match rng.randrange(8):
            case 0:
                rows.insert(rng.randrange(len(rows)), list(row))
            case 1:
                rows[1:] = rng.sample(rows[1:], rng.randrange(len(rows)))
            case 2:
                cell = rng.choice(CELLS)
                for row in rows[1:]:
                    row[column] = cell
            case 3 if len(row) > 1:
                for row in rows:
                    del row[column]
            case _:
                row[column] = rng.choice(CELLS)


def save(rows, rng):
    form, content = rng.randrange(10), io.BytesIO()
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if form == 0:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell.replace("\0", "") for cell in row])
        book.save(content)
    elif form == 1:
        pl.DataFrame(records).write_parquet(content)
    elif form == 2:
        content.write(rng.choice([json.dumps(records), "\n".join(map(json.dumps, records))]).encode())
    else:
        text = "\n".join(map(rng.choice(",,;\t").join, rows))
        content.write(text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1250"]), "replace"))
    return bytearray(content.getvalue())


def damage_bytes(data, rng):
    while data and rng.random() < 0.25:
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 5, len(data)])] = rng.choice(
            [b"", b'"', b",", b"\r", rng.randbytes(1)]
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", LOGS)
def test_a_damaged_log_is_read_or_refused(shape, tmp_path):
    path, outcomes = tmp_path / "log", set()
    for seed in range(ROUNDS):
        rng = random.Random(f"{shape} {seed}")
        rows = [line.split(",") for line in LOGS[shape].split()]
        damage_cells(rows, rng)
        damage_bytes(data := save(rows, rng), rng)
        path.write_bytes(data)
        options = {
            name: rng.choice(OPTIONS[name]) for name in rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2]))
        }
        options |= {"skip_bad_rows": rng.random() < 0.5, "stages": "x,y" if shape == "trips" else None}
        try:
            stays = read_stays(path, Layout(**options))
        except InputError as error:
            outcomes.add("refused" if error.fix else f"no fix: {error}")
            continue
        except BaseException as error:
            error.add_note(f"seed {seed}: {options} {rows}")
            raise
        outcomes.add("read")
        assert np.isfinite(stays.duration).all(), seed
        assert stays.duration.min() >= 0, seed
        assert set(np.diff(stays.entity, prepend=0)) <= {0, 1}, seed
        assert stays.source.min() >= 0, seed
        assert {*stays.source, *stays.target} - {-1} == set(range(len(stays.states))), seed
        assert all(name.strip() and "/" not in name for name in stays.states), seed
    assert outcomes == {"read", "refused"}
