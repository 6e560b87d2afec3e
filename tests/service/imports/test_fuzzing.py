"""Any bytes give a table or a refusal, and no layout changes a number."""

import gzip
import io
import json
from random import Random

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from api_schemas.matrices import Matrix
from models.errors import RatingShiftError
from service.limits import Limits
from service.operations.imports import KINDS, import_file
from service.operations.inputs.matrices import inline_matrix
from tests.support.data import THREE_STATES, assert_close
from tests.support.files import ods, xls, xlsx

TEXTS = [
    ("matrix", "x,AA,BB,D,NR\nAA,85.5,8,2,4.5\nBB,10,80,10,0\nD,0,0,100,0"),
    ("matrix", "x,1,2,3\n1,900,80,20\n2,1,8,1\n\nx,1,2,3\n1,.9,.08,.02\n2,.1,.8,.1"),
    ("matrix", "0.9,0.08,0.02\n0.1,0.8,0.1\n0,0,1"),
    ("matrix", "A,B,D\n0.9,0.08,0.02\n0.1,0.8,0.1"),
    ("history", "year,from,to,n,rate\n2021,A,A,9,.9\n2021,A,D,1,.1\n2022,A,A,8,.8\n2022,A,D,2,.2"),
    ("history", "year,from,issuers\n2021,A,9\n2021,B,8\n2022,A,7\n2022,B,6"),
    ("history", "year,from,n,A,D\n2021,A,50,.9,.1\n2022,A,60,.8,.2"),
    ("defaults", "year,rating,obligors,defaults\n2021,A,90,1\n2021,B,80,2\n2022,A,70,0"),
    ("defaults", "rating,2021,2022\nA,0.5,1.5\nB,2,3"),
    ("curves", "grade,1,2,4\nA,0.5,1.5,2\nB,2,3,7"),
    ("curves", "horizon,from,to,value\n1,A,A,.9\n1,A,D,.1\n2,A,A,.8\n2,A,D,.2"),
    ("macro", "year,series,value\n2021,gdp,1\n2021,u,5\n2022,gdp,2\n2022,u,6"),
    ("scenarios", "scenario,weight,year,z\na,.5,1,0\na,.5,2,1\nb,.5,1,-1\nb,.5,2,-2"),
    ("scenarios", "scenario,weight,z1,z2\na,.5,0,1\nb,.5,-1,-2"),
    ("portfolio", "id,grade,exposure,lgd,rho,loss_D\n1,A,10,.4,.1,4\n2,B,20,.6,.2,12"),
]
WORDS = """
    0 1 2 100 -1 0.5 1e308 1e29 1e-320 1,234 1.234 5% (1) - n/a 2021 2022Q1 1Y
    A B D AAA SD NR Prepaid Default Total Average from to year weight z " ; | *
"""
CELLS = [*WORDS.split(), "", "", "", "\n", "\n\n", "\u0663", "\u00b2", "9" * 500, "x" * 500]
FIELDS = "grades values periods series matrix matrices provenance A D grade"
OPTIONS = {
    "transpose": True,
    "repair": "proportional",
    "cures": "keep",
    "grades": "A,B,D",
    "default_grade": "B",
    "drop_grades": "A",
    "exit_grades": "B",
    "merge_into_default": "B",
    "unit": "percent",
    "table": "2",
    "segment": "1",
    "column": "1",
    "decimal": "comma",
    "gaps": "interpolate",
    "path": "z",
    "months": 3,
}


def binary_files():
    rows = [["from", "A", "D"], ["A", 0.99, 0.01]]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    np.savez(npz := io.BytesIO(), **THREE_STATES)
    table = pa.table(frame)
    with pa.ipc.new_stream(arrow := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    packed = gzip.compress(TEXTS[0][1].encode(), mtime=0)
    workbooks = [write(m=rows) for write in (xlsx, xls, ods)]
    return [*workbooks, frame.to_parquet(), npz.getvalue(), arrow.getvalue(), packed]


FILES = binary_files()
seeded = st.integers(0, 2**32).map(Random)
kinds = st.sampled_from(list(KINDS))
keys = st.sampled_from(FIELDS.split())
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(CELLS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
)


def read_or_refuse(data, kind, names=()):
    options = {name: OPTIONS[name] for name in names if name in KINDS[kind].options.model_fields}
    try:
        answer = import_file(data, kind, options, Limits())
    except RatingShiftError as error:
        detail = error.detail
    else:
        detail = json.dumps(answer, allow_nan=False)
        if kind == "matrix":
            inline_matrix(Matrix(**answer["matrix"]), Limits())
    assert detail


@given(st.binary(max_size=200) | documents.map(lambda d: json.dumps(d).encode()), kinds)
@settings(max_examples=200)
def test_any_bytes(data, kind):
    read_or_refuse(data, kind)


@given(seeded)
@settings(max_examples=1000)
def test_tables_with_cells_changed(random):
    kind, text = random.choice(TEXTS)
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(random.randint(0, 4)):
        row = random.choice(rows)
        start = random.randint(0, len(row))
        row[start : start + random.choice([0, 1, 1, 1, 9])] = random.choices(
            CELLS, k=random.choice([0, 1, 1])
        )
    delimiter = random.choice(",,;\t ")
    data = "\n".join(delimiter.join(row) for row in rows).encode()
    kind = random.choice([kind, kind, random.choice(list(KINDS))])
    read_or_refuse(data, kind, random.sample(list(OPTIONS), random.randint(0, 3)))


@given(seeded)
def test_damaged_files(random):
    data = bytearray(random.choice(FILES))
    for _ in range(random.randint(1, 4)):
        data[random.randrange(len(data))] = random.choice([0, 255, random.randrange(256)])
    read_or_refuse(bytes(data), random.choice(["matrix", "portfolio"]))


@given(seeded)
@settings(max_examples=300)
def test_no_way_of_writing_a_matrix_changes_it(random):
    scale = ["AAA", "AA+", "AA", "A-", "BBB", "BB", "B+", "B", "CCC/C"]
    grades = ["AAA", *sorted(random.sample(scale[1:], random.randint(1, 8)), key=scale.index), "D"]
    size = len(grades)
    counts = np.array(
        [[random.choice([0, random.randint(1, 9000)]) for _ in grades] for _ in grades]
    )
    counts[:, -1] += 1
    counts[-1] = 0
    np.fill_diagonal(counts, 0)
    np.fill_diagonal(counts, 100_000 - counts.sum(axis=1))

    delimiter = random.choice(",;\t ")
    mark = "." if delimiter == "," else random.choice(".,")
    divisor, sign = random.choice([(1, ""), (1000, ""), (1000, "%"), (100_000, "")])
    zero = random.choice(["0", "-", "0" if delimiter == " " else ""])

    def cell(row, column):
        count = counts[row, column]
        return f"{count / divisor:.10g}{sign}".replace(".", mark) if count else zero

    rows = random.sample(range(size - random.randint(0, 1)), k=size - 1)
    rows += [row for row in range(size - 1) if row not in rows]
    columns = random.sample(range(size), size)
    if random.random() < 0.7:
        lines = [[random.choice(["", "From/To"]), *(grades[column] for column in columns)]]
        lines += [[grades[row], *(cell(row, column) for column in columns)] for row in rows]
    else:
        lines = [["from", "to", "value"]]
        lines += [[grades[r], grades[c], cell(r, c)] for r in rows for c in columns]
    above = random.choice([[], [["Average rates 1981-2024"]], [["Table 3"], []]])
    below = random.choice([[], [["Source: an agency, 2025"]], [[], ["All sectors"]]])
    text = random.choice(["\n", "\r\n"]).join(map(delimiter.join, above + lines + below))
    data = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    # Only a cell such as 0.025 shows that 12.345 is no count.
    is_shown = divisor != 1000 or ((counts > 0) & (counts < 1000)).any()
    options = {} if is_shown else {"decimal": "point" if mark == "." else "comma"}
    matrix = import_file(data, "matrix", options, Limits())["matrix"]
    assert matrix["grades"] == grades
    assert_close(matrix["values"], counts / 100_000, 1e-15)
