"""Data files and typed lists, as --data and --curve read them."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import autovariate as av
from autovariate.model.reading.data_laws import Options, read_curve, read_data

WAITS = [2.76, 1.83, 11.5]
FRAME = pd.DataFrame({"city": ["New York", "Oslo", "La Paz"], "wait time": WAITS, "cost": [10, 200, 30]})


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        model, account = read_data(str(path), Options(**options))
        return model, " ".join([account.read, *account.remarks])

    return read


def saved(*arrays, **options):
    np.savetxt(text := io.StringIO(), np.column_stack(arrays), **options)
    return text.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(book, part, change):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ('"wait" "service"\n"1" 2.76 5.5\n"2" 1.83 6.5\n"3" 11.5 7\n', "wait"),
        ('"wait"\t"who"\n"a"\t2.76\t"x y"\n"b"\t1.83\t"z"\n"c"\t11.5\t"w"\n', None),
        ('"x"\n"1" 2.76\n"2" 1.83\n"3" 11.5\n', None),
        ("wait service\n1 2.76 5.5\n2 1.83 6.5\n3 11.5 7\n", "wait"),
        ('"","x"\n"1",2.76\n"2",1.83\n"3",11.5\n', None),
        ('"";"x"\n"1";2,76\n"2";1,83\n"3";11,5\n', None),
        ("   wait service\n1  2.76     5.5\n2  1.83     6.5\n3 11.50     7.0\n", "wait"),
        ("[1]  2.76  1.83\n[3] 11.50\n", None),
        ("x <- c(2.76, 1.83,\n  11.5)\n", None),
        ("[2.76, 1.83, 11.5]\n", None),
        ("[\n  2.76,\n  1.83,\n  11.5\n]", None),
        ("(2.76, 1.83, 11.5)", None),
        (str(list(np.array(WAITS))), None),
        (repr(np.array(WAITS)), None),
        (str(np.array(WAITS)), None),
        (str(np.c_[WAITS]), None),
        (repr(np.c_[[1, 2, 3], WAITS]), "2"),
        (saved(WAITS), None),
        (saved(WAITS, header="wait"), "wait"),
        (saved(WAITS, [1, 2, 3], header="wait service"), "wait"),
        (saved([1, 2, 3], WAITS, header="made in 2024\nid,wait", delimiter=","), "wait"),
        (saved([1, 2, 3], WAITS, header="id\twait", delimiter="\t"), "wait"),
        (saved([1, 2, 3], WAITS, header="job id  wait time", fmt="%8.2f"), "wait time"),
        ("# wait cost\n1 2.76 5\n2 1.83 6\n3 11.5 7\n", "wait"),
        ("id  wait time  service\n1   1.5   2.76\n2   3.5   1.83\n3   5.5   11.5\n", "service"),
        ("id   cost  wait\n1    5     2.76\n2          1.83\n3    7     11.5\n", "wait"),
        ("note  wait   cost\n       2.76      5\n       1.83      6\n      11.50      7\n", "wait"),
        ("    wait     city\n    2.76 New York\n    1.83     Oslo\n    11.5     Rome\n", None),
        ("id wait time\n1 2.76 min\n2 1.83 min\n3 11.5 min\n", "wait time"),
        ("wait note\n2.76\n1.83 late\n11.5\n", None),
        ("# cost ($) wait (s)\n5 2.76\n6 1.83\n7 11.5\n", "wait"),
        ("sample,conc\n17,2.76 mmol/L\n4,1.83 mmol/L\n9,11.5 mmol/L\n", None),
        ("t\n2.76\n1.83\n11.5\nMean\n5.36\n", None),
        (FRAME.rename_axis("i").to_string(), "wait time"),
        ("id wait\n1 2,76\n2 1,83\n3 11,5\n", "wait"),
        ("id wait cost\n1 2.76 min 5\n2 1.83 min 6\n3 11.5 min 7\n", "wait"),
        (FRAME.to_string(), "wait time"),
        (FRAME.to_string(index=False), "wait time"),
        (FRAME[["wait time"]].to_string(), None),
        (FRAME[["wait time", "cost"]].to_string(), "wait time"),
        (FRAME.to_csv(sep=" "), "wait time"),
        (str(FRAME["wait time"]), None),
        (str(pd.Series(WAITS)), None),
        (pd.Series(WAITS).to_csv(), None),
        (FRAME["wait time"].to_csv(), None),
        (
            "Waits in 2024:\n\n| who | **wait** |\n|:--|--:|\n| a | 2.76 |\n| b | 1.83 |\n| c | 11.5 |\n\nSee 3.\n",
            "wait",
        ),
        ("who | wait\n--- | ---\na | 2.76\nb | 1.83\nc | 11.5\n", None),
        ("| wait |\n|-|\n| 2.76 |\n| 1.83 |\n| 11.5 |\n", None),
        (" who | wait\n-----+------\n a   | 2.76\n b   | 1.83\n c   | 11.5\n(3 rows)\n", None),
        ("Service times,2024\n\nwho,t\na,2.76\nb,1.83\nc,11.5\n", None),
        ("Service times,2024\nwho,t\na,2.76\nb,1.83\nc,11.5\n", None),
        ("Exported:,today\nRows:,3\n\nwho,t\na,2.76\nb,1.83\nc,11.5\n", None),
        ("who,wait (min)\na,2.76\nb,1.83\nc,11.5\n", "wait"),
        ("who,t\n,min\na,2.76\nb,1.83\nc,11.5\n", "t"),
        ("who,t\n-,(s)\na,2.76\nb,1.83\nc,11.5\n", None),
        ("10 minutes\n2.76\n1.83\n11.5\n", None),
        ("wait,2.76,1.83,11.5\n", None),
        ("id,amount\n1001,$2.76\n1005,$1.83\n1009,$11.50\n", None),
        ("customer;amount\n8231;2,76 €\n1207;1,83 €\n4410;11,50 €\n", None),
        ("wait time\n2.76 min\n1.83 min\n11.5 minutes\n", None),
        ("load\n2.76 pallets\n1.83 pallets\n11.5 pallets\n", None),
        ("at,wait\n09:15,2.76\n09:20,1.83\n10:05,11.5\n", None),
        ('item\tv\n"big pipe\t2.76\nsmall\t1.83\n3" pipe\t11.5\n', "v"),
        ("film,t\nTotal Recall,2.76\nMean Girls,1.83\nMax,11.5\n", None),
    ],
)
def test_the_waits_are_found_however_they_were_saved(read, text, column):
    model, said = read(text, column=column)
    assert model == av.empirical(WAITS)
    assert "Read 3 rows" in said


@pytest.mark.parametrize(
    ("cells", "values", "remark"),
    [
        (["00:03:25", "1:00:10.5", "26:00:00"], [205, 3610.5, 93600], "in seconds"),
        (["3:25", "0:50"], [205, 50], "m:ss"),
        (["3:25", "1:00:50"], [205, 3650], "in seconds"),
        (["0 days 00:03:25", "1 day, 0:00:01"], [205, 86401], "in seconds"),
        (["2.5 min", "45 s", "1h 30m", "PT1M5S", "250 ms"], [150, 45, 5400, 65, 0.25], "in seconds"),
        (["12.3%", "7 %"], [0.123, 0.07], "fractions"),
        (["$1,200", "($35)", "-$4"], [1200, -35, -4], "negative"),
        (["5 kg", "7KG", "0"], [5, 7, 0], "'kg'"),
    ],
)
def test_quantities_become_numbers_and_the_unit_is_said(read, cells, values, remark):
    model, said = read("who\tv\n" + "".join(f"x\t{cell}\n" for cell in cells), column="v")
    assert model == av.empirical(values)
    assert remark in said


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ("a,1.5\nb,2.5\nc,3\nd,5\nTotal,12", "line 6"),
        ("a,1.5\nb,2.5\nc,3\nd,5\n\nTotal time,12\nAverage,3\nMax,5", "lines 7 to 9"),
        ("a,1.5\nb,2.5\nc,3\nd,5\n,12", "line 6"),
        ("a,1.5\nb,2.5\nc,3\nd,5\nÖsszesen,12.0", "line 6"),
        ("Gesamtergebnis,12\na,1.5\nb,2.5\nc,3\nd,5", "line 2"),
        ("a,1.5\nb,2.5\nEast Total,4\nc,3\nd,5\nWest Total,8\nGrand Total,12", "line 4, line 7, line 8"),
        ("x,NA\na,1.5\nb,2.5\nc,3\nd,5\ny,\nz,NaN", "line 2, line 7, line 8"),
    ],
)
def test_totals_and_gaps_are_left_out_and_named(read, rows, left_out):
    model, said = read("name,t\n" + rows)
    assert model == av.empirical([1.5, 2.5, 3, 5])
    assert f": {left_out}." in said


@pytest.mark.parametrize(
    ("text", "values", "remark"),
    [
        ("t\n1\n2\n3\n6\n", [1, 2, 3, 6], "Line 5 is read as data"),
        ("t\n64\n64\n128\n256\n512\n", [64, 64, 128, 256, 512], "Line 6 is read as data"),
        ("a,t\nx,1\ny,2\nz,4\nTotal cost,90\n", [1, 2, 4, 90], "labelled 'Total cost': line 5"),
        ("r,t\ngood,1\nbad,5\ngood,3\naverage,3\nbad,7\naverage,9\n", [1, 5, 3, 3, 7, 9], "6 rows"),
        ("qty,price\n3,$1.20\n1,$4.00\n", [3, 1], "numbers in column 'price' too"),
        ("a,t\nx,1\n# y,2\nz,4\n", [1, 4], "commented out: line 3"),
        ("a,t\nx,1\ny,2\nz,6\nMean,3\nRange,5\n", [1, 2, 6, 5], "below a row of statistics: line 6"),
        ("id,time\n5012,00:01:10\n5017,00:03:25\n", [70, 205], "column 'time'"),
        (",count\n64,2\n128,1\n", [2, 1], "--weights 'count'"),
        ("who,2024\na,1.5\nb,2.5\n", [2024, 1.5, 2.5], "--column 2024"),
        ("t\n1.5\n-999\n2\n", [1.5, -999, 2], "first on line 3"),
        ('t\n1.5\n""\n2\n', [1.5, 2], "missing value of column 't': line 3"),
        ("1 2 3 4\n5 6 7 8\n9 1\n", [1, 2, 3, 4, 5, 6, 7, 8, 9, 1], "one list"),
    ],
)
def test_what_is_in_doubt_is_kept_and_remarked_on(read, text, values, remark):
    model, said = read(text)
    assert model == av.empirical(values)
    assert remark in said


BINS = av.histogram([0, 5, 10, 20], [10, 30, 10])
DEMAND = av.table([500, 600, 700], [2, 3, 5])


def same_law(model, expected):
    shares = [np.array(m.weights, dtype=float) / float(m.weights.sum()) for m in (model, expected)]
    labels = [getattr(m, "labels", ()) for m in (model, expected)]
    alike = type(model) is type(expected) and model.points.tolist() == expected.points.tolist()
    return alike and np.allclose(*shares, rtol=1e-14, atol=0) and labels[0] == labels[1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("v,w\n500,20%\n600,30%\n700,50%\nTotal,100%\n", {"discrete": True}, DEMAND),
        ("v;w\n500;0,2\n600;0,3\n700;0,5\n;1\n", {"discrete": True}, DEMAND),
        ("v,w\n500,1/5\n600,3/10\n700,1/2\n", {"discrete": True}, DEMAND),
        ("500,2\n600,3\n700,5\n", {"discrete": True, "weights": "2"}, DEMAND),
        ("v,500,600,700\nw,.2,.3,.5\n", {"discrete": True}, DEMAND),
        ("v,cumulative\n500,0.2\n600,0.5\n700,1\n", {"discrete": True, "weights": "cumulative"}, DEMAND),
        (
            str(pd.Series([500] * 2 + [600] * 3 + [700] * 5).value_counts()),
            {"discrete": True, "weights": "count"},
            DEMAND,
        ),
        ("v,w\n1,1\n3,3\n", {"lower": 0}, av.empirical([1, 3], 0, weights=[1, 3])),
        ("v,w\n0-5,10\n5-10,30\n10-20,10\nTotal,50\n", {}, BINS),
        ("v,w,percent\n10 to 20 min,10,20\n0 – 5,10,20\n5-<10,30,60\n", {}, BINS),
        ('v,w\n"[0, 5)",10\n"[5,10)",30\n"(10.0, 20.0]",10\n', {}, BINS),
        ("v w\n0 - 5 10\n5 - 10 30\n10 - 20 10\n", {}, BINS),
        ("v,w\n0 ≤ x < 5,10\n5 ≤ x < 10,30\n10 ≤ x < 20,10\n", {}, BINS),
        ("v,w\nunder 5,10\n5-10,30\n10-20,10\n", {"lower": 0}, BINS),
        ("from,to,w\n0,5,10\n5,10,30\n10,20,10\n", {}, BINS),
        ("v;w\n-1,5--0,5;1\n-0,5-2;3\n", {}, av.histogram([-1.5, -0.5, 2], [1, 3])),
        ("v,w\n10-19,1\n20-29,3\n", {}, av.histogram([9.5, 19.5, 29.5], [1, 3])),
        ("v,w\n0-1,1\n3-4,3\n", {}, av.histogram([0, 1, 3, 4], [1, 0, 3])),
        ("v,w\n0,1\n1-2,4\n3-5,3\n", {"discrete": True}, av.table(range(6), [1, 2, 2, 1, 1, 1])),
        ("v,w\nheads,3\ntails,1\nTotal,4\n", {}, av.table({"heads": 3, "tails": 1})),
        ("v\nred\nNone\nred\n", {"discrete": True, "weights": None}, av.table({"red": 2, "None": 1})),
        ("id,v\n1,red\n2,blue\n3,red\n", {"discrete": True, "weights": None}, av.table({"red": 2, "blue": 1})),
    ],
)
def test_frequency_tables(read, text, options, expected):
    assert same_law(read(text, **{"weights": "w"} | options)[0], expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("minutes,frequency\n0-5,12\n5-10,30\n", {}, "--weights 'frequency'"),
        ("value,probability\n500,20%\n600,80%\n", {}, "--weights 'probability'"),
        ("id,t\na,timeout\nb,failed\nd,1.5\ne,2.5\n", {"discrete": True}, "line 2: 'timeout'"),
        ("id,t\n1001,about 5\n1007,long\n1002,short\n", {}, "seems to number the rows"),
        ("who,t\nAl,2,76\nBo,1,83\n", {"column": "t"}, "line 2 has 3 cells"),
        ("# wait time service time\n1.5 2.5\n", {"column": "wait"}, "no header fits"),
        ("m\n5 kg\n700 g\n", {}, "different units"),
        ("m\n5%\n0.2\n", {}, "Give every row a unit"),
        ("day\n14 Mar\n15 Mar\n", {}, "not a number"),
        ("month,w\n2024-03,1\n2024-04,2\n", {"column": "month"}, "not a number"),
        ("wait time cost\n1.5 2\n2.5 3\n", {"column": "time"}, "3 headings for 2 columns"),
        ("a b c\n1.5   2.5 3\n4.5      6\n1  2 3\n", {"column": "b"}, "line 3 has 2 of 3 cells"),
        (repr(np.arange(2000.0)), {}, "omits some values"),
        (str(pd.Series(np.arange(2000.0))), {}, "omits some values"),
        ("[1.5, 2.5,\n3.5", {}, "never closed"),
        ("v,w\n0-5,1\n5+,2\n", {"weights": "w"}, "line 3: '5\\+' has no upper end"),
        ("v,w\n0-5,1\n4-9,2\n", {"weights": "w"}, "overlap"),
        ("v,w\n1,1\n2,-2\n", {"weights": "w"}, "line 3: the weight '-2' is negative"),
        ("v,w\n1,1\n2,2\n", {"weights": "w", "column": "2"}, "the same column"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), {}, "Save it as .xlsx"),
        ('[{"t": 1.5}, {"t": 2.5}]', {}, "JSON"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(av.AutovariateError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.2,3.5,0.7", {"lower": 0}, av.empirical([1.2, 3.5, 0.7], 0)),
        ("1.2 3.5", {}, av.empirical([1.2, 3.5])),
        ("-1,5", {}, av.empirical([-1, 5])),
        ("[1.2, 3.5]", {}, av.empirical([1.2, 3.5])),
        ("1,2; 3,5", {}, av.empirical([1.2, 3.5])),
        ("1/4,2,pi", {}, av.empirical([0.25, 2, np.pi])),
        ("1:30,2:00", {}, av.empirical([90, 120])),
        ("500,600,700", {"weights": "20%,30%,50%", "discrete": True}, DEMAND),
        ("0-5,5-10,10-20", {"weights": "10,30,10"}, BINS),
        ("[0,5),[5,10),[10,20)", {"weights": "1/5,3/5,1/5"}, BINS),
        ("heads,tails", {"weights": "3,1"}, av.table({"heads": 3, "tails": 1})),
    ],
)
def test_typed_lists(text, options, expected):
    assert same_law(read_data(text, Options(**options))[0], expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1.2,3.5x,4", {}, "item 2"),
        ("1,000,2,500", {}, "thousands"),
        ("1,2", {"weights": "1"}, "2 values, but --weights lists 1"),
        ("2024,1.csv", {}, "No such file"),
    ],
)
def test_faulty_typed_lists(text, options, message):
    with pytest.raises(av.AutovariateError, match=message):
        read_data(text, Options(**options))


@pytest.mark.parametrize(
    ("text", "column", "heights"),
    [
        ("energy;flux\n0;0\n1;2,0\n3;0\n", None, [0, 2, 0]),
        ("0,1\n1,2\n3,3\n", None, [1, 2, 3]),
        ("# E flux error\n0 0 .1\n1 2 .1\n3 0 .1\n", "flux", [0, 2, 0]),
        ("y,z,x\n5,9,0\n2,9,1\n0,9,3\n", "x,y", [5, 2, 0]),
        ("x,y\n0,5\n1,2\n3,\n", None, [5, 2]),
    ],
)
def test_curves(tmp_path, text, column, heights):
    (path := tmp_path / "curve.csv").write_text(text)
    x, y, _ = read_curve(str(path), Options(column), None, binned=True)
    assert (x.tolist(), y.tolist()) == ([0, 1, 3], heights)


def test_a_workbook_is_read_from_the_sheet_that_has_the_data(read):
    rows = [["Waits", 2024], [], [None, "who", "wait"], *([None, "x", wait] for wait in WAITS), [None, "Sum", 16.09]]
    book = workbook(Notes=[["Version", 2]], Data=rows, More=[["t"], [1], [1.234]])
    model, said = read(book)
    assert model == av.empirical(WAITS)
    assert all(part in said for part in ("column 'wait' on sheet 'Data'", "line 7", "'More'"))
    assert read(book, sheet="more", decimal=",")[0] == read(book, column="t")[0] == av.empirical([1, 1.234])
    with pytest.raises(av.AutovariateError, match="Did you mean 'Data'"):
        read(book, sheet="Dta")


def test_times_in_a_workbook_are_seconds(read):
    times = [datetime.time(0, 3, 25), datetime.timedelta(hours=26, seconds=0.5), datetime.datetime(1900, 1, 1, 1)]
    assert read(workbook(S=[["t"], *([t] for t in times)]))[0] == av.empirical([205, 93600.5, 90000])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml[: len(xml) - 60], "damaged"),
        (lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * 10**7), "unpack to"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2000000000"'), "too far out"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "aa">]>' + xml, "damaged"),
    ],
)
def test_a_damaged_or_swollen_workbook_is_refused(read, change, message):
    with pytest.raises(av.AutovariateError, match=message):
        read(repacked(workbook(S=[["t"], [1], [2]]), "sheet1.xml", change))
