import re
import warnings
import zipfile

import openpyxl
import pytest

from pysot_mopls.files import workbooks, writing


def workbook(path, cells, **calculation):
    """A sheet whose second row is the XML `cells`."""
    book = openpyxl.Workbook()
    book.active.append(["a", "b"])
    book.active.append([1, 2])
    book.calculation = openpyxl.workbook.properties.CalcProperties(**{"fullCalcOnLoad": None} | calculation)
    book.save(path / "plain.xlsx")
    with zipfile.ZipFile(path / "plain.xlsx") as plain, zipfile.ZipFile(path / "book.xlsx", "w") as edited:
        for name in plain.namelist():
            edited.writestr(name, re.sub(rb'<c r="A2".*?(?=</row>)', cells.encode(), plain.read(name)))
    return path / "book.xlsx"


ZEROS = '<c r="A2"><v>0</v></c><c r="B2"><f>A2+3</f><v>0</v></c>'
ARRAY = '<c r="A2"><f t="array" ref="A2:B2">C1:D1</f><v>0</v></c><c r="B2"><v>0</v></c>'


@pytest.mark.parametrize(
    ("cells", "calculation", "row"),
    [
        (ZEROS, {"fullCalcOnLoad": True}, ["0", "=A2+3"]),
        (ZEROS, {"calcMode": "manual", "calcOnSave": False}, ["0", "=A2+3"]),
        (ARRAY, {"fullCalcOnLoad": True}, ["=C1:D1", "=C1:D1"]),
        ('<c r="B2"><f>1+2</f><v></v></c>', {}, ["", "=1+2"]),
    ],
)
def test_a_formula_that_was_never_calculated_gives_no_number(tmp_path, cells, calculation, row):
    with pytest.warns(UserWarning, match="Sheet![AB]2 was never calculated"):
        assert workbooks.read(workbook(tmp_path, cells, **calculation)) == [[["a", "b"], row]]


@pytest.mark.parametrize(
    ("cells", "calculation", "row"),
    [
        (ZEROS, {}, ["0", "0"]),
        (ARRAY, {}, ["0", "0"]),
        ('<c r="B2"><f>1+2</f><v>3</v></c>', {"fullCalcOnLoad": True}, ["", "3"]),
        ('<c r="A2" t="str"><f>""</f><v></v></c><c r="B2" t="str"><f>" "</f><v> </v></c>', {}, ["", ""]),
    ],
)
def test_a_stored_result_is_read(tmp_path, cells, calculation, row):
    with warnings.catch_warnings(action="error"):
        assert workbooks.read(workbook(tmp_path, cells, **calculation)) == [[["a", "b"], row]]


def test_a_table_at_excels_limits_comes_back_whole(tmp_path):
    header = ["=1+1", "x" * 32_767, "a\x00b\uffff"] + [0.1 + 0.2] * 16_381
    writing.write(tmp_path / "wide.xlsx", header, [])
    expected = [*header[:2], "a b"] + ["0.30000000000000004"] * 16_381
    assert workbooks.read(tmp_path / "wide.xlsx") == [[expected]]


@pytest.mark.parametrize(
    ("header", "count", "limit"),
    [([1] * 16_385, 0, "16,384 columns"), (["🌧" * 16_384], 0, "32,767 characters"), ([1], 2**20, "576 rows")],
)
def test_a_table_beyond_them_is_refused_and_the_old_file_stays(tmp_path, header, count, limit):
    (tmp_path / "t.xlsx").write_text("old")
    with pytest.raises(ValueError, match=f"{limit}.*csv"):
        writing.write(tmp_path / "t.xlsx", header, [[]] * count)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
