"""Files as people save them give the clean file's table, or a message with the remedy."""

import gzip
import io
import sys
import tracemalloc
import zipfile
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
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
    "padded with zeros": CSV.replace("n,", "n\0\0,").replace("e,", "e\0,").replace("s,", "s\0,"),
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
    with pytest.warns(UserWarning, match="'0.5 mm' have a unit"):
        read(column(f"{i}.5 mm" for i in range(12)))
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


def column(cells, name="code"):
    return f"{name}\ty\n" + "".join(f"{cell}\t{i}.5\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    "codes",
    [
        "1D1 1D2 1E1 1E2",
        "#1 #2 #3 #FF0000",
        "* ** *** *",
        "- -- ? none",
        "Nan Inf Na Inf",
        "10² 102 10³ 103",
        "1 01 001 2",
        "1E2 10E1 2E1 3E1",
        "2310009E13 1E999 2E999 1E1",
        "1.1 1.2 1.10 1.20",
        "0 0- 1 1-",
        "$5 €5 $7 $9",
        "123456789012345678901 123456789012345678902 7 8",
        "EU NA AS NA",
    ],
)
@pytest.mark.filterwarnings("ignore:.*(was read as text|was read as a code)")
def test_codes_stay_as_they_are(read, codes):
    assert read(column(codes.split()))["code"].tolist() == codes.split()


def test_numbers_are_not_taken_for_codes(read):
    for cells, numbers in {
        "01 02 10 12": [1, 2, 10, 12],
        "1 1.0 +1 1e3 1000": [1, 1, 1, 1000, 1000],
        "9007199254740993 9007199254740992": [2**53 + 1, 2**53],
    }.items():
        assert read(column(cells.split()))["code"].tolist() == numbers
    with pytest.warns(UserWarning, match="'2.5' and '2.50' were read as one number"):
        assert read(column(["2.5", "2.50", "3.05"]))["code"].tolist() == [2.5, 2.5, 3.05]
    with pytest.warns(UserWarning, match="'none' was read as a missing value"):
        assert read(column(["1", "none", "3"]))["code"].count() == 2
    with pytest.warns(UserWarning, match="'NA' was read as a missing value"):
        assert read("state,y\nOH,1\nNA,2\nPA,NA\n")["state"].count() == 2


PLOTS = "plot,x,y\na,1.5,10\nb,2.5,30\nc,4.5,20\nd,3.5,70\ne,8.5,40\n"


@pytest.mark.parametrize(
    "last",
    [
        "SD,0.9,66",
        "SD,,",
        "Max,8.5,70",
        "Total Recall,3,4",
        "f,<0.5,<1",
        "f,absent,absent",
        "#6,NA,NA",
        "f,,",
        "f",
    ],
)
@pytest.mark.filterwarnings("ignore:.*was read as text")
def test_the_last_row_is_data(read, last):
    assert read(PLOTS + last)["plot"].tolist() == [*"abcde", last.split(",")[0]]


@pytest.mark.parametrize(
    "text",
    [
        PLOTS + "Total,3,4",
        PLOTS + "Mean,4.1,60",
        PLOTS + "f,20.5,170",
        "rating,y\nbad,1\npoor,2\ngood,4\nfine,5\ntop,3\naverage,3",
        "a,b\n101,303\n101,303\n202,606\n404,1212\n808,2424\n1616,4848",
    ],
    ids=range(5),
)
def test_a_doubtful_total_is_kept_and_reported(read, text):
    with pytest.warns(UserWarning, match="Line 7 may be a total.*footer to 1"):
        assert len(read(text)) == 6
    assert len(read(text, footer=1)) == 5


@pytest.mark.parametrize(
    "foot",
    [
        "Total,20.5,170",
        "All plots total,20.5,170",
        "Mean,4.1,34\nSD,2.70,23.0\nMax,8.5,70\nSum,20.5,170",
    ],
)
def test_a_true_summary_is_dropped(read, foot):
    with pytest.warns(UserWarning, match="Line 7.* was dropped"):
        assert read(PLOTS + foot)["y"].tolist() == [10, 30, 20, 70, 40]


def test_rows_that_look_like_something_else(read):
    assert len(read("rating,y\naverage,2.25\ngood,4.25\naverage,3.25\n")) == 3
    assert read("tag,colour\n#1,red\n#2,blue\n")["tag"].tolist() == ["#1", "#2"]
    assert read("view\nToo much\nNot enough\nUnsure\nToo much\n").shape == (4, 1)
    with pytest.warns(UserWarning, match="line 2 has 'z'"):
        assert len(read("a,b,c,d\n1,2,,z\n3,4,5,6\n5,7,2,1\n8,2,3,3\n")) == 4
    with pytest.warns(UserWarning, match="line 2 has '<5'"):
        assert len(read("site,y\na,<5\nb,6\nc,7\nd,9\n")) == 4


@pytest.mark.parametrize("mark", [-999, -999.0, "-999", "-999.0", np.int64(-999), ["NA", -999]])
def test_a_gap_mark_matches_by_value(read, mark):
    text = "a;b;c\n-999;-999,00;-999.0\n1,5;2;x\n-9.99e2;-999,5;y\n"
    gaps = read(text, na_values=mark).isna().to_numpy()
    assert gaps.tolist() == [[1, 1, 1], [0, 0, 0], [1, 0, 0]]


def test_a_gap_mark_spares_codes(read):
    assert read(column(["099", "99", "A1", "B2"]), na_values=99)["code"].count() == 3
    assert read(column(["099", "012", "013"]), na_values=99)["code"].count() == 2
    with pytest.raises(ValueError, match="holds for all columns"):
        read(CSV, na_values={"y": -999})


@pytest.mark.parametrize("above", ["", "Yields\n\n", "Source,Ministry\n\n", ",t,t,t\n"])
@pytest.mark.parametrize(
    "names", ["site,2019,2020,2021", "site,2020,2010,1990", "id,2019,2020,sum", "site,a,b,2020"]
)
def test_years_as_names(read, above, names):
    body = "".join(f"s{i},{i}.5,{i * i},{7 - i}\n" for i in range(6))
    table = read(f"{above}{names}\n{body}")
    assert list(table) == names.split(",") and len(table) == 6


def test_years_as_names_or_as_data(read):
    assert list(read("2019,2020\n1.5,2\n3,4\n")) == ["2019", "2020"]
    assert list(read(workbook(data=[["site", 2019, 2020], ["a", 1, 2]]))) == [
        "site",
        "2019",
        "2020",
    ]
    assert len(read("site,2019,2020,2021\na,2000,2010,2100\nb,1990,2020,2050\n")) == 2
    assert len(read("country,1999,2000\na,745,2666\nb,37737,80488\n")) == 2
    assert read("who,born,died\na,1901,1980\nb,3,70\nc,4,71\n").shape == (3, 3)
    with pytest.warns(UserWarning, match="V1, V2"):
        assert len(read("a,1901,1980\nb,1910,1975\nc,1920,1999\n")) == 3
    with pytest.warns(UserWarning, match="line 2 below it skipped"):
        assert read("site,2019,2020\n,t,t\na,1,2\nb,3,5\nc,4,4\n").shape == (3, 3)


def test_what_write_table_writes(read):
    """The text is what R 4.2 wrote."""
    table = read(
        r""""s" "t" "x" "b" "2019"
"1" "12\" pipe" 2024-03-01 10:30:00 1e+05 TRUE 1
"1.1" "say \"hi\" now" 2024-03-01 11:30:00 1e-20 NA 2
"1.10" "C:\dir\" 2024-03-01 12:30:00 -Inf TRUE 3
"Total" "a, b; c" NA NaN FALSE 4
"5" "two
lines 3" 2024-03-01 14:30:00 2 TRUE 5
"6" "NA" 2024-03-01 15:30:00 3 NA 6
"# 7" NA NA NA NA NA
"""
    )
    assert list(table) == ["s", "t", "x", "b", "2019"]
    assert table.index.tolist() == ["1", "1.1", "1.10", "Total", "5", "6", "# 7"]
    texts = ['12" pipe', 'say "hi" now', "C:\\dir\\", "a, b; c", "two\nlines 3", "NA"]
    assert table["s"].dropna().tolist() == texts
    assert table["x"].dropna().tolist() == [1e5, 1e-20, -np.inf, 2, 3]
    assert table["t"].iloc[0] == "2024-03-01 10:30:00" and table["b"].sum() == 3
    assert read('"x"\n"a" 1.5\n"b" 2\n')["x"].to_dict() == {"a": 1.5, "b": 2}
    assert read('"3" "4"\n"4" 1 8\n"6" 2 4\n').to_dict() == {"3": {4: 1, 6: 2}, "4": {4: 8, 6: 4}}
    assert read('"","3","4"\n"4",1,8\n"6",2,4\n').to_dict() == {
        "3": {4: 1, 6: 2},
        "4": {4: 8, 6: 4},
    }
    assert read('"s" "t"\n"a" 2024-03-01 10:30:00\n')["s"].tolist() == ["a"]


def test_the_last_block_of_a_long_file_has_its_say(read):
    rows = [f"{i % 7},{i},{i}.5,{i % 9}.{i % 1000:03}\n" for i in range(4000)]
    text = "code,id,x,z\n" + "".join(rows)
    with pytest.warns(UserWarning, match="Line 4002 was dropped"):
        table = read(text + f"Total,{sum(range(4000))},{sum(range(4000)) + 2000},\n")
    assert_frame_equal(table, pd.read_csv(io.StringIO(text)).set_axis(range(1, 4001)))
    with pytest.warns(UserWarning, match="'1' and '01'"):
        assert read(text + "01,5,2.5,1\n")["code"].nunique() == 8
    with pytest.raises(ValueError, match="Line 3002 has 5 cells"):
        read(text.replace("3000.5", "3000,5"))
    with pytest.raises(ValueError, match="neither text"):
        read(text.encode() + np.linspace(0, 1, 50).tobytes())


def test_memory_stays_under_four_times_the_file(tmp_path):
    """In a file this small, what does not grow with the file counts for much."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(10_000, 10)).round(6)).add_prefix("x")
    table[["x0", "x1", "x2"]] = rng.choice(["north", "south", "Köln"], (len(table), 3))
    table.to_csv(path := tmp_path / "long.csv", index=False)
    tracemalloc.start()
    try:
        rm.read_table(path)
        assert tracemalloc.get_traced_memory()[1] < 4 * path.stat().st_size
    finally:
        tracemalloc.stop()


def written(tmp_path, write):
    write(path := tmp_path / "written")
    return path.read_bytes()


@pytest.mark.parametrize("kind", ["gz", "bz2", "xz", "zip", "tar", "tar.gz"])
def test_compressed_text(read, tmp_path, kind):
    CLEAN.to_csv(path := tmp_path / f"t.csv.{kind}", index=False, sep=";", decimal=",")
    assert_frame_equal(read(path.read_bytes()), CLEAN)


def test_archives_that_are_refused(read, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in ["a.csv", "b.csv", "__MACOSX/._a.csv"]:
            archive.writestr(name, CSV)
    with pytest.raises(ValueError, match=r"holds 'a.csv', 'b.csv'\. Unpack"):
        read(file.getvalue())
    monkeypatch.setattr("robustmvr.files._formats.MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="size limit"):
        read(gzip.compress(CSV.encode() * 50))


TYPED = CLEAN.rename(columns={"größe": "size"}).reset_index(drop=True)
WRITERS = {
    "Stata 114": lambda path: TYPED.to_stata(path, write_index=False, version=114),
    "Stata 118": lambda path: TYPED.to_stata(path, write_index=False, version=118),
    "Parquet": TYPED.to_parquet,
    "Feather": TYPED.to_feather,
    "SPSS": lambda path: pyreadstat.write_sav(TYPED, path),
    "SPSS compressed": lambda path: pyreadstat.write_sav(TYPED, path, compress=True),
    "SAS transport": lambda path: pyreadstat.write_xport(TYPED, path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_typed_formats(read, tmp_path, kind):
    content, expected = written(tmp_path, WRITERS[kind]), TYPED.set_axis(CLEAN.index)
    exact = not kind.startswith(("SPSS", "SAS"))  # which have no integers
    assert_frame_equal(read(content), expected, check_dtype=exact)
    marked = read(gzip.compress(content), na_values=[-7, "none"])
    assert marked.isna().sum().tolist() == [2, 1, 0, 2]
    with pytest.raises(ValueError, match="cannot be read"):
        read(content[:150])
    with pytest.raises(ValueError, match="header does not apply"):
        read(content, header=1)


def test_a_sas_data_set():
    table = rm.read_table(Path(__file__).parent / "data/doses.sas7bdat.gz", na_values=-999)
    expected = {"site": ["north", None, "south"], "dose": [0, 1.5, None], "y": [2.25, None, 7]}
    assert_frame_equal(table.fillna(np.nan), pd.DataFrame(expected, [1, 2, 3]).fillna(np.nan))


@pytest.mark.parametrize("kind", ["Stata", "SPSS"])
def test_value_labels(read, tmp_path, kind):
    data = pd.DataFrame({"arm": [2, 1, 3, 2], "age": np.int8([34, 99, 51, 60])})
    labels = {"arm": {1: "placebo", 2: "drug", 3: "drug"}, "age": {99: "refused"}}
    write = {
        "Stata": lambda path: data.to_stata(path, write_index=False, value_labels=labels),
        "SPSS": lambda path: pyreadstat.write_sav(data, path, variable_value_labels=labels),
    }
    with pytest.warns(UserWarning, match=r"'age' has labels only for 99 \(refused\)"):
        table = read(content := written(tmp_path, write[kind]))
    assert table["arm"].tolist() == ["drug (2)", "placebo", "drug (3)", "drug (2)"]
    assert table["arm"].cat.categories[0] == "placebo" and (table["age"] ** 2).max() == 9801
    assert read(content, na_values=99)["age"].count() == 3


def test_parquet_keeps_row_labels_and_gives_numbers_for_decimals(read, tmp_path):
    data = pd.DataFrame({"price": [Decimal("1.25"), None]}, ["a", "b"])
    expected = pd.DataFrame({"price": [1.25, np.nan]}, ["a", "b"])
    assert_frame_equal(read(written(tmp_path, data.to_parquet)), expected)
    assert list(read("PAR1,PAR2\n1,2\n")) == ["PAR1", "PAR2"]


@pytest.mark.parametrize(("kind", "package"), [("Parquet", "pyarrow"), ("SPSS", "pyreadstat")])
def test_a_missing_package_is_named(read, tmp_path, monkeypatch, kind, package):
    content = written(tmp_path, WRITERS[kind])
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=rf"pip install {package}.*robustmvr\[files\]"):
        read(content)


@pytest.mark.parametrize("kind", ["f8", "f4", "i8", "i4", "i2", ">i2", "u1"])
@pytest.mark.parametrize("start", [b"", b"x,y\n1,2\n" * 400], ids=["bare", "after text"])
def test_a_binary_file_is_never_a_table(read, kind, start):
    with pytest.raises(ValueError, match=r"[Ss]ave it as CSV"):
        read(start + np.random.default_rng(0).uniform(0, 250, 900).astype(kind).tobytes())
