import openpyxl
import pytest

from heliofit.data.laboratories import read_laboratories
from heliofit.errors import InputError


def read(tmp_path, text):
    (path := tmp_path / "labs.csv").write_text(text, encoding="utf-8")
    return read_laboratories(path)


@pytest.mark.parametrize(
    "text",
    [
        "lab,us [W/K],u\nA,4.0,0.1\nB,5.0,0.2\n",
        "Round robin\n\nLabor;Land;us (W/K);U(us)\nA;DE;4,0;0,2\nB;ES;5,0;0,4\nMittelwert;;4,5;\n",
        "name,U_us,us [W/K],k\nA,0.3,4.0,3\nB,0.4,5.0,\n",
        "lab\tus [W/K]\tU (k=4)\nA\t4.0\t±0.4\nB\t5.0\t±0.8\n",
        'lab,us [W/K],us_U [%],remarks\nA,4.0,5,"two\nlines"\nB,5.0,8\n',
        "lab,us,u(us)\n,W/K,W/K\nA,4.0,0.1\nB,5.0,0.2\n",
        "lab,date,us ［W/K］,u\nA,2024-05-01,4.0e+00,1.0e-01\nB,2024-05-02,5.0e+00,2.0e-01\n",
        "who,us [W/K],u,U\nA,4.0,0.1,\nB,5.0,,0.4\n",
        "lab,quantity,value,unit,u\nA,us,4.0,W/K,0.1\nB,us,5.0,W/K,0.2\n",
    ],
)
def test_ways_to_write_one_table(tmp_path, text):
    rows, _ = read(tmp_path, text)
    assert [(row.laboratory, row.figures) for row in rows] == [
        ("A", {("us", "W/K"): pytest.approx((4.0, 0.1, 0.2))}),
        ("B", {("us", "W/K"): pytest.approx((5.0, 0.2, 0.4))}),
    ]


def test_a_workbook_keeps_sparse_rows_and_numbered_laboratories(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Lab", "eta0", "U", "a1", "U"], [1, 0.78, 0.02, 3.5, 0.2], [2, None, None, 3.6], [3, 0.77]):
        book.active.append(row)
    book.save(tmp_path / "labs.xlsx")
    rows, _ = read_laboratories(tmp_path / "labs.xlsx")
    assert {row.laboratory: {key[0]: one[:2] for key, one in row.figures.items()} for row in rows} == {
        "1": {"eta0": (0.78, 0.01), "a1": (3.5, 0.1)},
        "2": {"a1": (3.6, 0)},
        "3": {"eta0": (0.77, 0)},
    }


def test_no_laboratory_is_lost_in_silence(tmp_path):
    rows, notes = read(tmp_path, "lab,a,u,b,u\nA,1,1,2,1\na,2,1,2,1\nC,,,,\nMax Planck,3,,,\nMean,2,,2,\n")
    assert [row.laboratory for row in rows] == ["A", "A", "Max Planck"]
    assert [note.values["lines"] for note in notes] == [[4, 6]]


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("lab,x\nA,1\nB,0.7x\n", "laboratory-cell-unreadable", "line 3, column 'x'"),
        ("lab,x,u\nA,1,1\nB,2,-1\n", "laboratory-cell-impossible", "line 3, column 'u'"),
        ("lab,x,U,k\nA,1,1,2\nB,2,1,95\n", "laboratory-cell-impossible", "line 3, column 'k'"),
        ("lab,x,U(y)\nA,1,1\nB,2,1\n", "laboratory-column-unclear", "column 3, 'U(y)'"),
        ("lab,x,U [W/K]\nA,1,1\nB,2,1\n", "laboratory-column-unclear", "column 3, 'U [W/K]'"),
        ("lab,x,uncertainty\nA,1,1\nB,2,1\n", "laboratory-column-unclear", "column 3, 'uncertainty'"),
        ("lab,x,x\nA,1,1\nB,2,1\n", "laboratory-column-unclear", "column 2, 'x'"),
        ("lab,x\nA,1\n,2\nB,2\n", "laboratory-unnamed", "line 3"),
        ("lab,x,y\nA,1,2\nB,2\nC,1,2\n", "row-width-wrong", "line 3"),
        ("x,y\n1,2\n3,4\n", "laboratory-column-missing", None),
        ("no table\n", "laboratories-not-found", None),
    ],
)
def test_bad_tables_are_refused_at_their_place(tmp_path, text, code, place):
    with pytest.raises(InputError) as refused:
        read(tmp_path, text)
    assert (refused.value.code, refused.value.place) == (code, place)
