"""Files as people save them give the clean file's table, or a message with the remedy."""

import gzip
import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import robustmvr as rm
from tests.common import is_ours

CLEAN = pd.DataFrame(
    {
        "site": ["Köln", "São Paulo", "none", "Århus"] * 2,
        "größe": [1234.5, 0.25, -7.0, 25000.125, 3.5, 1e-3, 18.0, 2.75],
        "count": [3, 1, 4, 1, 5, 9, 2, 6],
        "y": [np.nan, 1.5, 2.5, 0.5, 3.5, 4.5, np.nan, 6.5],
    },
    index=range(1, 9),
)
CSV = CLEAN.to_csv(index=False)
EUROPEAN = CLEAN.to_csv(index=False, sep=";", decimal=",")
SPACED = CLEAN.to_csv(index=False, sep=" ", na_rep="NA")
TABBED = CLEAN.to_csv(index=False, sep="\t")
HEAD, BODY = CSV.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "data").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return rm.read_table(path, **options)

    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell != cell else cell for cell in row])
    book.save(file)
    return file.getvalue()


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
SILENT = {
    "plain": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "unicode text": TABBED.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "old mac": CSV.replace("\n", "\r"),
    "decomposed accents": CSV.replace("ö", "o\u0308"),
    "semicolons": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5").replace("25000", "25.000"),
    "thousands commas": CSV.replace("1234.5", '"1,234.5"'),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u202f234,5"),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "declared separator": "sep=;\n" + EUROPEAN,
    "bars": CLEAN.to_csv(index=False, sep="|"),
    "spaces": SPACED,
    "aligned": "\n".join("  " + line.replace(" ", " \t ") for line in SPACED.splitlines()).replace(
        "o \t P", "o P"
    ),
    "stray spaces": CSV.replace(",", " , "),
    "title": "Trial of 3 March, second run\n\n" + CSV,
    "padded title": "Trial;;;\n;;;\n" + EUROPEAN + ";;;\n;;;\n",
    "instrument": "Model,XR-7\nRuns,8\nGain,1.5\n" + CSV,
    "comments": "# by the logger\n# " + SPACED + "# end\n",
    "groups above": ",measured,,\n" + CSV,
    "blank rows": CSV.replace("\n", "\n\n  \n"),
    "trailing separator": CSV.replace("\n", ",\n"),
    "repeated header": CSV.replace("Århus,25000", HEAD + "\nÅrhus,25000"),
    "write.csv": CLEAN.to_csv(na_rep="NA", quoting=2).replace('"NA"', "NA"),
    "write.table": CLEAN.to_csv(sep=" ", na_rep="NA", index_label=False),
    "fortran": CSV.replace("1234.5", "1.2345D+03"),
    "accountant": CSV.replace("-7.0", "($7.00)"),
    **{
        f"gap {m}": CLEAN.to_csv(index=False, na_rep=m)
        for m in ["N/A", "NaN", ".", "-", "#DIV/0!", "null"]
    },
    "xlsx": workbook(data=ROWS),
    "xlsx after notes": workbook(
        notes=[["About"], ["Run", 7]], data=[["Trial"], [], *([None, *r] for r in ROWS)]
    ),
    "xlsx with text": workbook(data=[line.split(";") for line in EUROPEAN.splitlines()]),
}
REPORTED = {
    "cp1252.*set encoding": CSV.encode("cp1252"),
    "Line 10 was dropped": CSV + "Total,26280,31,19\n",
    "Line 10 was dropped as a total": CSV + ",26252.126,31,19\n",
    "Line 11 was dropped": CSV + "\nSource: field notes\n",
    "line 2 below it skipped": f"{HEAD}\n,mm,n,kg/ha\n{BODY}",
    "line 2 below": f"{HEAD}\n-,-,-,-\n{BODY}",
    "Set sheet for 'copy'": workbook(data=ROWS, copy=ROWS),
}


@pytest.mark.parametrize("name", SILENT)
def test_the_clean_result(read, name):
    assert_frame_equal(read(SILENT[name]), CLEAN)


@pytest.mark.parametrize("message", REPORTED)
def test_the_clean_result_with_a_note(read, message):
    with pytest.warns(UserWarning, match=message):
        assert_frame_equal(read(REPORTED[message]), CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEAD, "no rows"),
        ("x\ty\n1,234\t2\n5\t3\n", "could be 1234 or 1.234. Set decimal"),
        (CSV.replace("0.25", "0,25"), "Line 3 has 5 cells"),
        (SPACED.replace(" 0.25", ""), "Line 3 has 3 cells"),
        (CSV.replace("none", '"none', 1), "Line 4 cannot be read"),
        (gzip.compress(CSV.encode(), mtime=0)[:-20], "gzip file is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
        (workbook(data=ROWS)[:900], "damaged"),
        (bytes(range(256)) * 4, "neither text nor xlsx"),
        ("<html><table>", "HTML"),
    ],
    ids=range(11),
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_an_enormous_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 10**8)
    with pytest.raises(ValueError, match=r"300 MB.*pandas\.read_csv"):
        rm.read_table(path)


def test_each_option_settles_its_matter(read):
    assert read("x\ty\n1,234\t2\n5\t3\n", decimal=",")["x"].tolist() == [1.234, 5]
    assert list(read("żółć,y\n1,2\n".encode("cp1250"), encoding="cp1250")) == ["żółć", "y"]
    assert list(read("400,410\n1,2\n3,5\n", header=1)) == ["400", "410"]
    assert read("400,410\n1,2\n3,5\n", header=False).shape == (3, 2)
    assert len(read(CSV + "Total,26280,31,19\n", footer=0)) == 9
    assert read("x:y\n1:2\n", sep=":").shape == (1, 2)
    assert len(read(workbook(data=ROWS, short=ROWS[:5]), sheet="short")) == 4
    coded = read("region,x\nNA,-999\nEU,2\nNA,3\n", na_values=[-999])
    assert coded["region"].tolist() == ["NA", "EU", "NA"] and coded["x"].isna().tolist() == [
        1,
        0,
        0,
    ]


def test_what_is_doubtful_is_reported(read):
    with pytest.warns(UserWarning, match="V1, V2"):
        assert read("1.5 2\n3 4\n5 7\n").shape == (3, 2)
    with pytest.warns(UserWarning, match="line 2 has 'about 3'"):
        assert read("x,y\nabout 3,1\n4,2\n5,3\n6,4\n")["y"].tolist() == [1, 2, 3, 4]
    with pytest.warns(UserWarning, match="Two columns are named 'x'"):
        assert list(read("x,x\n1,2\n3,4\n")) == ["x", "x.2"]
    with pytest.warns(UserWarning, match="could be 45000 or 45"):
        assert read('x,y\n"45,000",1\n900,2\n')["x"].tolist() == [45000, 900]


def test_names_that_are_numbers_and_other_cells(read):
    assert list(read("y,400,410\n1,2,3\n4,5,7\n")) == ["y", "400", "410"]
    assert list(read(",0,1\n0,2.5,3\n1,5,7\n")) == ["0", "1"]
    assert read("Runs,2\n\nx,y\n1,\n2,3\n4,5\n").shape == (3, 2)
    table = read(workbook(data=[["day", "ok", "x"], *[[datetime(2024, 2, 1), True, "5%"]] * 2]))
    assert table.loc[1].tolist() == ["2024-02-01", True, 0.05]


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text('ab1 2.,;\t\n"-#e', max_size=60) | st.binary(max_size=40))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_file_gives_a_table_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        assert len(rm.read_table(path))
    except ValueError as error:
        assert is_ours(error)
