"""A table gives the same samples however it was saved."""

import bz2
import gzip
import lzma
import random
import unicodedata

import pytest

from kfgp_ros.logs.tables import TableOptions, read_tables
from support.tables import assert_same_samples, read_table

HEADER = "time,source,x,y,value\n"
BODY = "0.5,Zoé,1416.5,-2.25,21.5\n1.5,bob,155.75,412,-1200\n2,Zoé,183,328.5,0.125\n"
CLEAN = HEADER + BODY
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")

FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,\n  \n"),
    "power cut padding": CLEAN + "\0" * 4096,
    "semicolons": SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "aligned": "# " + CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "padded cells": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "decimal comma": COMMAS,
    "quoted decimal comma": '"' + COMMAS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": COMMAS.replace("1416", "1.416").replace("1200", "1.200"),
    "thousands spaces": COMMAS.replace(";", "\t").replace("1416", "1\u202f416"),
    "thousands commas": CLEAN.replace("-1200", '"-1,200"'),
    "a mark per column": SEMICOLONS.replace("21.5", "21,5").replace("0.125", "0,125"),
    "minus sign": CLEAN.replace("-", "−"),
    "brackets": CLEAN.replace("-1200", "(1200)").replace("-2.25", "2.25-"),
    "exponent": CLEAN.replace("-1200", "-1.2E+03"),
    "wide digits": CLEAN.replace("183", "１８３"),
    "title rows": "Flight report,,,,\nOrigin,47.3,5.0\nTime,Drone\n1,2\n\n" + CLEAN,
    "group row": "When,,Where,,What\n" + CLEAN,
    "comments": "# made by hand\n#" + HEADER + "# take-off, at last\n" + BODY + "# landed\n",
    "ruled header": HEADER + "----,----,----,----,----\n" + BODY,
    "no units": HEADER + ",,-,-,-\n" + BODY,
    "padded name": CLEAN.replace("Zoé", "Zoé\0\0", 1),
    "coloured name": CLEAN.replace("bob", "\x1b[32mbob\x1b[0m"),
    "header again": HEADER + BODY.replace("\n", "\n" + HEADER),
    "other names": "Time Stamp,Drone ID,pos_x,Position.Y,ozone\n" + BODY,
    "units row": HEADER + "s,-,m,m,1\n" + BODY,
    "unused notes": HEADER[:-1] + ",notes\n" + BODY.replace("21.5", '21.5,"two\nlines"'),
    "unused code page": CLEAN.encode().replace(b"\n", b",caf\xe9\n"),
    "row numbers": "," + CLEAN.replace("value", "ozone").replace("\n", "\n7,")[:-2],
    "unsorted": HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
}


def test_the_clean_table(tmp_path):
    log = read_table(tmp_path, CLEAN)
    assert log.times.tolist() == [0.5, 1.5, 2]
    assert log.positions.tolist() == [[1416.5, -2.25], [155.75, 412], [183, 328.5]]
    assert log.values.tolist() == [21.5, -1200, 0.125]
    assert log.variances.tolist() == [0, 0, 0]
    assert [log.source_names[source] for source in log.sources] == ["Zoé", "bob", "Zoé"]
    assert (log.datum, log.dated, log.skipped) == (None, False, {})


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_samples(tmp_path, form):
    log = read_table(tmp_path, FORMS[form])
    assert_same_samples(log, read_table(tmp_path, CLEAN))
    assert sum(log.skipped.values()) == 0


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (CLEAN.encode("cp1252"), "line 2: 'Zo\ufffd'.*--encoding", {"encoding": "cp1252"}),
        (CLEAN.replace(",", "~"), "--separator", {"separator": "~"}),
        (BODY, "no header.*--time", {"time": 1, "source": "2", "x": 3, "y": 4}),
        (CLEAN.replace("time", "Zeit"), "no time column.*'Zeit'.*--time", {"time": "zeit"}),
    ],
)
def test_the_named_flag_settles_it(tmp_path, content, message, options):
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path, content)
    assert_same_samples(read_table(tmp_path, content, **options), read_table(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_three_digits_after_a_mark_need_proof_or_a_flag(tmp_path, cell, point, comma):
    table = f"time;x;value\n1;2;{cell}\n"
    with pytest.raises(ValueError, match=f"log.csv, line 2: '{cell}'.*--decimal"):
        read_table(tmp_path, table)
    assert read_table(tmp_path, table, decimal="point").values[0] == point
    assert read_table(tmp_path, table, decimal=",").values[0] == comma
    far_below = table + "2;2;5\n" * 6000
    assert read_table(tmp_path, far_below + "3;2,5;1\n").values[0] == comma


def test_a_degree_sign_in_a_code_page_needs_no_flag(tmp_path):
    log = read_table(tmp_path, "t,x,Temp (°C)\n1,2,3\n".encode("cp1252"))
    assert (log.quantity, log.unit) == ("Temp", "°C")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no rows of numbers"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (gzip.compress((HEADER + BODY * 3000).encode())[:-4], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"PK\x03\x04" + bytes(40), "xlsx.*save the table as CSV"),
        (bytes(range(256)), "binary"),
        (b"1," * 600_000, "line of over"),
        (CLEAN.replace("bob", '"bob'), "line 3: a quote"),
        (HEADER + BODY.replace(".", ","), "line 2: 9 cells.*header of 5"),
        (CLEAN + "time,source,y,x,value\n" + BODY, "line 5: a different header"),
        (SEMICOLONS.replace("21.5", "21,5"), "line 4: '0.125'.*'21,5' on line 2.*--decimal"),
        ("t x air temp\n1 2 3\n", "3 cells.*header of 4"),
        ("t,x,value\n1,2,low\n2,2,high\n", "line 2: no row.*value is not a finite number: 'low'"),
    ],
    ids=lambda given: given if isinstance(given, str) and "\n" not in given else "",
)
def test_a_broken_file_is_refused_by_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"log.csv.*{message}"):
        read_table(tmp_path, content)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: cannot be read"):
        read_tables(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="is a folder"):
        read_tables(tmp_path)


def test_bad_rows_are_counted_by_cause(tmp_path):
    rows = ["3,a,1,1,", "3,a,1,1,NaN", "3,a,1,1,inf", "3,a,1,1,1_0", "3,a,1,1,10³", "3,a,1,1,-9999"]
    rows += [
        "#N/A,a,1,1,1",
        "Total,,1,1,1",
        "3,a,1 km,1,1",
        "3,a,1",
        "3,a,1,1,5,5",
        "9,Total,9,9,9",
    ]
    log = read_table(tmp_path, CLEAN + BODY * 3 + "\n".join(rows))
    assert len(log) == 12
    assert log.source_names == ("Zoé", "bob")
    assert log.skipped == {
        "value is missing": 2,
        "value is not a finite number": 3,
        "value is a no-data marker such as -9999": 1,
        "time is missing": 1,
        "the row sums up others": 1,
        "time is not a number or a date": 1,
        "x is not a finite number": 1,
        "the row has too few cells": 1,
        "the row has too many cells": 1,
    }
    assert "  x is not a finite number, first on line 22: '1 km'" in log.describe()
    assert "skipped 2 rows: value is missing" in log.describe()


@pytest.mark.parametrize(
    "option",
    ["encoding", "separator", "decimal", "date_order", "time_unit", "time_zone", "length_unit"],
)
def test_a_bad_option_is_called_by_its_flag(option):
    with pytest.raises(ValueError, match=f"--{option.replace('_', '-')}.*'nonsense'"):
        TableOptions(**{option: "nonsense"})


def test_damage_gives_samples_or_a_one_line_message(tmp_path):
    rng = random.Random(0)
    dated = "date;time;lat;lon;alt_ft;v\n13/02/2024;10:00:00;47°19'N;5,1;7;1\n"
    messages = []
    for _ in range(300):
        data = bytearray(rng.choice([CLEAN, COMMAS, dated, BODY]).encode())
        for _ in range(rng.randint(1, 6)):
            start = rng.randrange(len(data))
            data[start : start + rng.randint(0, 3)] = [rng.choice(b',;"\n\0\xb0 .:-/#e90(')]
        try:
            assert abs(read_table(tmp_path, bytes(data)).positions).max() < float("inf")
        except ValueError as error:
            messages.append(str(error))
    assert 0 < len(messages) < 300
    assert all(text.startswith(str(tmp_path)) and text.isprintable() for text in messages)
