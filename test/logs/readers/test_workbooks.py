import io
import re
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from support.tables import as_csv, assert_same_flight, gps_rows, read_table

HEADER = ["time", "lat", "lon", "alt", "temp"]


def table():
    return [HEADER, *gps_rows()]


def workbook(formats=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for column, form in dict(formats).items():
            for cell in sheet[column]:
                cell.number_format = form
    book.save(file)
    return file.getvalue()


def edited(content, pattern, replacement):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return file.getvalue()


def moment(seconds):
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def with_formulas(result=None):
    """The value is worked out from another column. `result` is what is stored for its formula."""
    rows = [[*row[:4], f"={4 * row[4]}/4"] for row in gps_rows()]
    content = workbook(Log=[HEADER, *rows])
    stored = rb"<f>([\d.]+)/4</f><v ?/?>(</v>)?"
    if result is None:
        return content
    return edited(content, stored, lambda f: b"<f>%s/4</f><v>%r</v>" % (f[1], result(float(f[1]))))


@pytest.mark.parametrize(
    "content",
    [
        lambda: workbook(Log=table()),
        lambda: workbook(Log=[["Survey of 3 July"], [], ["Pilot", "Sam"], [], *table(), []]),
        lambda: workbook(Log=[[None, None, *row] for row in table()]),
        lambda: workbook(Notes=[["Windy"]], Log=table(), Sums=[["a", "b"], [1, 2]], Empty=[]),
        lambda: workbook(Log=[HEADER, *([moment(t), *rest] for t, *rest in gps_rows())]),
        lambda: workbook(
            Log=[
                ["date", *HEADER],
                *([moment(t).date(), moment(t).time(), *rest] for t, *rest in gps_rows()),
            ],
            formats={"B": "mm:ss.0", "C": "0.0"},
        ),
        lambda: workbook(Log=[[str(cell).replace(".", ",") for cell in row] for row in table()]),
        lambda: workbook(Log=[[";".join(map(str, row))] for row in table()]),
        lambda: workbook(
            Log=[HEADER, *([*row[:4], row[4] / 100] for row in gps_rows())], formats={"E": "0%"}
        ),
        lambda: workbook(Log=[*table(), ["Mean", None, None, None, "=AVERAGE(E2:E41)"]]),
        lambda: with_formulas(lambda number: number / 4),
        lambda: edited(workbook(Log=table()), rb'dimension ref="[^"]*"', b'dimension ref="A1"'),
    ],
)
def test_a_workbook_gives_what_its_table_does(tmp_path, content):
    assert_same_flight(read_table(tmp_path, content(), "log.xlsx"), as_csv(tmp_path))


@pytest.mark.parametrize("sheet", ["Second", "second", "2"])
def test_one_of_several_tables_must_be_chosen(tmp_path, sheet):
    content = workbook(First=table(), Second=table()[:31])
    with pytest.raises(ValueError, match="sheets 'First', 'Second'; choose with --sheet"):
        read_table(tmp_path, content)
    assert len(read_table(tmp_path, content, sheet=sheet)) == 30
    with pytest.raises(ValueError, match="--sheet 'Third' is none of 'First', 'Second'"):
        read_table(tmp_path, content, sheet="Third")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_formulas, "E2 .*formulas whose results were not saved; open it"),
        (lambda: with_formulas(lambda _: 0), "E2 .*formulas whose results were not saved"),
        (lambda: workbook(Log=table())[:3000], "cut short"),
        (lambda: edited(workbook(Log=table()), b"</sheetData>", b"<"), "damaged workbook"),
        (lambda: edited(workbook(Log=table()), b"</sheetData>", bytes(70_000_000)), "64 MB"),
    ],
)
def test_a_workbook_is_refused_by_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"log.xlsx: .*{message}"):
        read_table(tmp_path, content(), "log.xlsx")
