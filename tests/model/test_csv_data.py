import numpy as np
import pytest

from autovariate import AutovariateError
from autovariate.model.reading.csv_data import read_column

TIMES = [2.76, 1.83, 1234.5]


def read(tmp_path, text, column=None, encoding="utf-8", **options):
    path = tmp_path / "data.csv"
    path.write_bytes(text.encode(encoding))
    return read_column(path, column, **options).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2.76\n1.83\n1234.5",
        "time\r\n2.76\r\n1.83\r\n1234.5\r\n",
        "time\n2,76\n1,83\n1234,5\n",
        'time\n2.76\n1.83\n"1,234.5"\n',
        "Service times, 2024\n\nname;time\nAl;2,76\n;\nBo;1,83\nCy;1.234,5\n",
        "sep=;\nname;time\nAl;2,76\nBo;1,83\nCy;1 234,5\n",
        "name\ttime\t\nAl\t 2.76 \t\nBo\t1.83\t\nCy\t1.2345E+03\t\n",
        ",time\n0,2.76\n1,1.83\n2,1234.5\n",
        "# made in 2024\nname time\nAl 2.76\nBo   1.83\nCy 1234.5\n",
        'name,time\n"Al\nJr",2.76\nname,time\n#2,1.83\nCy,1234.5\n',
        "2.76, 1.83, 1234.5\n",
        "time\n２．７６\n1.83\n1234.5\n",
    ],
)
def test_files_as_people_save_them_read_as_a_clean_one(tmp_path, text):
    assert read(tmp_path, text) == TIMES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_column_is_found_by_name_in_any_encoding_and_case(tmp_path, encoding):
    text = "Durée\nid;Durée \n1;2,76\n2;1,83\n3;1234,5\n"
    assert read(tmp_path, text, "durée", encoding) == TIMES
    assert read(tmp_path, text, 2, encoding) == TIMES


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ('n\n"1,234"\n15\n', None, "line 2: '1,234' is ambiguous"),
        ("n\n1,234\n2,345\n7,000\n", None, "line 2: '1,234' is ambiguous"),
        ("a;n\nx;1.234\ny;15\n", None, "line 2: '1.234' is ambiguous"),
        ("2,76\n1,83\n", None, "one number or two columns"),
        ("1 234\n2 345\n", None, "one number or two columns"),
        ("id n\n1 234\n2 345\n", None, "'id', 'n'"),
        ("x,1.5\ny,2,5\nz,3.5\n", None, "line 2 has 3 cells"),
        ("a;n\nx;1.5\ny;2,5\n", None, "different decimal marks"),
        ("a,n\nx,1.5\ny,2,5\nz,3.5\n", "n", "line 3 has 3 cells"),
        ("a,b\n1,2.5\n4,3.5\n", None, "'a', 'b'"),
        ("id,time\n1,2 min\n2,3 h\n3,4 min\n", None, "seems to number the rows"),
        ("id,time\n1,2.5\n", "tme", "Did you mean 'time'"),
        ("t,t\n1,2.5\n", "t", "several columns"),
        ("time\n1.5\n2.5x\n3\n", None, "line 3: '2.5x' is not a number"),
        ("time\nabout 2.76\n1.5\n3\n", None, "line 2: 'about 2.76'"),
        ("time\n#DIV/0!\n1.5\n3\n", None, "line 2: '#DIV/0!'"),
        ("time\ninf\n1.5\n3\n", None, "line 2: 'inf'"),
        ("time\n1.5\n1e999\n", None, "too large"),
        ("a,n\nx,1\ny,5\nTotal,6\n", None, "line 4 is labelled 'Total'"),
        ('n,a\n1.5,x\n2.5,"y\n3.5,z\n', "n", "never closed"),
        ("", None, "empty"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, text, column, message):
    with pytest.raises(AutovariateError, match=message):
        read(tmp_path, text, column)


def test_the_decimal_mark_comes_from_the_user_or_from_other_columns(tmp_path):
    assert read(tmp_path, "n\n1,234\n15\n2,500\n", decimal=",") == [1.234, 15, 2.5]
    assert read(tmp_path, 'n\n"1,234"\n15\n', decimal=".") == [1234, 15]
    assert read(tmp_path, "n;m\n1,234;0,5\n15;2\n", "n") == [1.234, 15]
    assert read(tmp_path, "n\n1.234\n15\n") == [1.234, 15]


def test_missing_values_are_left_out_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="2 missing value.*line 3"):
        assert read(tmp_path, "a,n\nx,1.5\ny,NA\nz,\nw,2\n") == [1.5, 2]


def test_a_long_file_is_read_to_its_end(tmp_path):
    numbers = np.random.default_rng(0).exponential(size=20_000).tolist()
    assert read(tmp_path, "a;t\n" + "".join(f"x;{v!r}\n".replace(".", ",") for v in numbers)) == numbers
