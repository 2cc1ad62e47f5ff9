"""What a sheet hides, and cells far from its table."""

import shutil
import subprocess
import zipfile

import openpyxl
import pytest

import heliofit
from heliofit.data.options import ReadOptions
from heliofit.data.workbook import read_sheet
from tests.helpers import CONSTANT_FLUID, steady_table

POINTS = steady_table().round(3)
ROW = "<table:table-row{}>{}</table:table-row>"
CELL = '<table:table-cell{} office:value-type="float" office:value="1.5"/>'


@pytest.fixture
def xlsx(tmp_path):
    def write(change):
        book = openpyxl.Workbook()
        book.active["A1"] = "Notes"
        sheet = book.create_sheet("Points")
        for row in (["A title"], list(POINTS), *POINTS.values.tolist()):
            sheet.append(row)
        change(sheet)
        book.save(tmp_path / "points.xlsx")
        return tmp_path / "points.xlsx"

    return write


def hide(sheet):
    for number in (1, 5, 6, 7, 11, 40):
        sheet.row_dimensions[number].hidden = True
    sheet.column_dimensions["C"].hidden = True


def ods(tmp_path, rows):
    with zipfile.ZipFile(tmp_path / "book.ods", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<doc><table:table table:name="a">{rows}</table:table></doc>')
    return (tmp_path / "book.ods").read_bytes()


def test_hidden_rows_are_a_doubt_until_the_study_decides(xlsx):
    def prepared(**settings):
        test = heliofit.prepare(heliofit.SST(area_m2=2), xlsx(hide), fluid=CONSTANT_FLUID, **settings)
        return test.rows["t_in"].tolist(), [
            w.values["where"] for w in test.warnings if w.code == "rows-hidden"
        ]

    everything, visible = POINTS["t_in [degC]"], POINTS["t_in [degC]"].drop([2, 3, 4, 8])
    assert prepared() == (everything.tolist(), ["5–7, 11"])
    assert prepared(hidden_rows="read") == (everything.tolist(), [])
    assert prepared(hidden_rows="skip") == prepared(exclude_rows=[3, 4, 5, 9]) == (visible.tolist(), [])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice writes this workbook")
def test_what_an_xls_file_hides(xlsx, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--convert-to", "xls", xlsx(hide)], cwd=tmp_path, check=True)
    columns, rows = read_sheet((tmp_path / "points.xls").read_bytes(), ReadOptions()).warnings
    assert (columns.values["columns"], rows.values["where"]) == (["t_amb [degC]"], "5–7, 11")


def test_filtered_rows_of_an_ods_file(tmp_path):
    kinds = ' table:number-rows-repeated="3"', ' table:visibility="filter" table:number-rows-repeated="2"', ""
    raw = ods(tmp_path, "".join(ROW.format(kind, CELL.format("")) for kind in kinds))
    assert read_sheet(raw, ReadOptions(hidden_rows="skip")).left_out == {"hidden in the workbook": [4, 5]}


def test_empty_cells_far_out_are_no_matter(xlsx):
    def style(sheet):
        sheet.row_dimensions[1048576].height = 13
        sheet["XFD1048575"].number_format = "0.0"

    plain = read_sheet(xlsx(lambda _: None).read_bytes(), ReadOptions())
    assert read_sheet(xlsx(style).read_bytes(), ReadOptions()) == plain


def test_a_far_cell_is_refused_by_its_address(xlsx, tmp_path):
    gap = ROW.format(' table:number-rows-repeated="999998"', "<table:table-cell/>")
    far = ROW.format("", '<table:table-cell table:number-columns-repeated="9"/>' + CELL.format(""))
    for raw in (
        xlsx(lambda sheet: sheet.cell(1_000_000, 10, "x")).read_bytes(),
        ods(tmp_path, ROW.format("", CELL.format("")) + gap + far),
        ods(tmp_path, ROW.format(' table:number-rows-repeated="1000000"', CELL.format("") * 10)),
    ):
        with pytest.raises(heliofit.InputError, match="column J and row 1000000"):
            read_sheet(raw, ReadOptions())


def test_a_workbook_that_unpacks_beyond_reason(tmp_path):
    with pytest.raises(heliofit.InputError, match="hundreds of times its size"):
        read_sheet(ods(tmp_path, " " * 60_000_000), ReadOptions())
