import gzip
import io
import json
import tarfile
from datetime import datetime
from decimal import Decimal

import pytest
import xlwt

from apps.tabular import intake
from apps.tabular.intake.formats import delimited
from tests.tabular.intake.helpers import MOSCOW, batches, kind_of, read, refusal, workbook, zipped

CLEAN = "time,ticker,price,quantity,name\n2024-10-01 10:05:00,AAA,1100.5,10,Ромашка\n2024-10-01 10:06:00,BBB,2,2000,\n"
RUSSIAN = (
    "Сделки за день;;;;\r\n\r\nВРЕМЯ;Код бумаги;Цена, руб.;кол-во;Наименование\r\n"
    "01.10.2024 10:05:00;aaa ;1\xa0100,50;10;Ромашка\r\n;;;;\r\n\r\n01.10.2024 10:06;BBB;2,00;2 000;\r\n"
)
CELLS = [
    ["Trades"],
    [],
    ["Time", "Ticker", "Price", "Quantity", "Name"],
    [datetime(2024, 10, 1, 10, 5), "AAA", 1100.5, 10, "Ромашка"],
    ["01.10.2024 10:06", "BBB", "2,00", 2000.0],
]


@pytest.fixture(autouse=True, params=["python", "arrow"])
def either_csv_reader(request, monkeypatch):
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 0)


def old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Лист1")
    for row, cells in enumerate(CELLS):
        for place, cell in enumerate(cells):
            sheet.write(row, place, cell, xlwt.easyxf(num_format_str="DD.MM.YYYY hh:mm" if place == 0 else "General"))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("../days/1.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return saved.getvalue()


def test_the_clean_file():
    assert read(CLEAN)[0] == {
        "trade": None,
        "time": datetime(2024, 10, 1, 10, 5, tzinfo=MOSCOW),
        "ticker": "AAA",
        "price": Decimal("1100.5"),
        "quantity": 10,
        "mode": "book",
        "name": "Ромашка",
    }


SAVED = {
    **{name: lambda name=name: RUSSIAN.encode(name) for name in ("cp1251", "utf-8-sig", "utf-16", "utf-16-be")},
    "tabs": lambda: RUSSIAN.replace(";", "\t"),
    "old mac lines": lambda: CLEAN.replace("\n", "\r"),
    "sep line": lambda: "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": lambda: CLEAN.replace(",", " , "),
    "quoted": lambda: "\n".join('"' + line.replace(",", '", "') + '"' for line in CLEAN.splitlines()),
    "margins": lambda: "\n".join(f",{line},," for line in CLEAN.splitlines()),
    "trailing cells left out": lambda: CLEAN.replace(",\n", "\n"),
    "header repeated": lambda: CLEAN + CLEAN.splitlines()[0],
    "totals": lambda: CLEAN + "Итого:,,,2010,\n",
    "dos end": lambda: CLEAN + "\x1a",
    "xlsx": lambda: workbook(About=[["Nothing here"]], Trades=CELLS),
    "xls": old_excel,
    "gz": lambda: gzip.compress(RUSSIAN.encode("cp1251")),
    "zip": lambda: zipped({"a/b.xlsx": workbook(A=CELLS), "__MACOSX/._b": b"\0", "README.txt": "Hello"}),
    "tar.gz": lambda: tarred(CLEAN.encode()),
    "json": lambda: json.dumps([dict(zip(CELLS[2], map(str, row), strict=False)) for row in CELLS[3:]]),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved_it_gives_the_clean_files_rows(how):
    assert read(SAVED[how]()) == read(CLEAN)


@pytest.mark.parametrize("encoding", ["cp866", "koi8-r"])
def test_another_code_page_is_asked_for_and_not_guessed(encoding):
    assert "--encoding" in str(refusal(CLEAN.encode(encoding)))
    assert read(CLEAN.encode(encoding), encoding=encoding) == read(CLEAN)


def named(*names):
    return "time,ticker,price,quantity,name\n" + "".join(f"2024-10-01 10:00,A,1,1,{name}\n" for name in names)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("gbk", ["中国石油", "工商银行", "贵州茅台"]), ("cp949", ["삼성전자", "현대자동차", "한국전력"])],
)
def test_chinese_and_korean_do_not_pass_for_russian(encoding, names):
    for above in ([], ["plain"] * 3000):
        assert "--encoding" in str(refusal(named(*above, *names).encode(encoding)))
    assert [row["name"] for row in read(named(*names).encode(encoding), encoding=encoding)] == names


@pytest.mark.parametrize("name", ["РусГидро", "ТамбЭнСб", "АвтоВАЗ", "«Полюс»", "ОФЗ-ПД №26", "кВт·ч", "Объём", "ао"])
def test_an_odd_russian_name_alone_is_still_cp1251(name):
    assert read(named(name).encode("cp1251"))[0]["name"] == name


def test_every_bad_cell_is_listed_with_the_row_that_a_spreadsheet_shows():
    error = refusal(
        "Title\n\nВремя;Тикер;Цена;Количество;Имя\n"
        '2024-02-30 10:00;A;-5,00;1;"two\nlines"\n\n2024-10-01 10:00;;1;many;\n2024-10-01 10:00;A;1;1;\n'
    )
    assert [bad[:4] for bad in error] == [
        ("f.csv", 4, "Время", "2024-02-30 10:00"),
        ("f.csv", 4, "Цена", "-5,00"),
        ("f.csv", 6, "Тикер", ""),
        ("f.csv", 6, "Количество", "many"),
    ]
    assert "f.csv, row 4, column “Цена”: found “-5,00”, expected a number above 0" in str(error)


def test_a_long_list_of_bad_rows_is_whole_though_its_message_is_short():
    error = refusal("time,ticker,price,quantity\n" + "2024-10-01 10:00,A,x,1\n" * 3000)
    assert [bad.row for bad in error] == list(range(2, 3002))
    assert len(str(error).splitlines()) == 22


def test_broken_rows():
    [bad] = refusal("time,ticker,price,quantity\n2024-10-01 10:00,A,1,5,10\n")
    assert (bad.row, bad.value) == (2, "2024-10-01 10:00,A,1,5,10")
    assert "cut short" in str(refusal(CLEAN + "2024-10-01 10:07:00,BBB,2,20"))
    assert len(read("time,ticker,price,quantity,name\n2024-10-01 10:07:00,BBB,2,20")) == 1
    assert "Row 2 has a quotation mark" in str(refusal(CLEAN.replace("Ромашка", '"Ромашка')))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "f.csv: The file is empty."),
        ("time,ticker,quantity\n", "f.csv: These columns are missing: price. The header has: time, ticker, quantity."),
        ("time,ticker,price,Price,quantity\n", "ambiguous which column holds price: “price” (3), “Price” (4)"),
        ('time,ticker,price,"Количество, лотов"\n', "missing: quantity"),
        ("1,10:00,A\n", "No header was found"),
        (b"%PDF-1.7\0\0\1", "not a table"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (zipped({}), "no files"),
        (b"Rar!\x1a\x07\x00", "Use .zip"),
        ('{"a": [', "JSON is broken at line 1"),
        ("<?xml version='1.0'?><a>", "XML is broken at line 1"),
        (CLEAN.encode() + "x,Лютик".encode("cp1251"), "partly UTF-8"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, said):
    assert said in str(refusal(content))


def test_a_mapping_by_header_or_number():
    assert read(CLEAN.replace("price", "P"), mapping={"price": "p"}) == read(CLEAN)
    numbers = {"time": 1, "ticker": 2, "price": 3, "quantity": 4, "name": 5}
    assert read(CLEAN.split("\n", 1)[1], mapping=numbers) == read(CLEAN)
    assert read("a,b,c,d,e\n" + CLEAN.split("\n", 1)[1], mapping=numbers) == read(CLEAN)
    assert read(CLEAN, mapping={"name": ""})[0]["name"] is None
    assert "“9”" in str(refusal(CLEAN, mapping={"price": 9}))
    assert "colour" in str(refusal(CLEAN, mapping={"colour": 1}))


def test_an_unread_column_is_remarked_on():
    [batch] = batches(CLEAN.replace("name", "nmae"))
    assert [str(remark) for remark in batch.remarks] == ["These columns were not read: nmae."]
    assert batch.has("price") and not batch.has("name")


def test_the_first_of_a_publishers_columns_that_is_filled_in_is_read():
    kind = kind_of(intake.Number("close", "Close", published=("LEGALCLOSEPRICE", "CLOSE")))
    assert read("CLOSE,LEGALCLOSEPRICE\n1,2\n3,\n", kind) == [{"close": 2}, {"close": 3}]


def test_a_key_reads_repeats_once_and_refuses_clashes():
    kind = kind_of(intake.Code("a", "A", blank=True), intake.Number("b", "B"), key=("a",))
    assert len(read("a,b\nx,1\ny,2\nX,1.0\n,3\n,4", kind)) == 4
    assert [bad.row for bad in refusal("a,b\nx,1\ny,2\nX,3", kind)] == [2, 4]


def test_a_kinds_refusals_name_the_files_rows_after_others_were_dropped():
    def check(actor, batch):
        batch.keep([row["a"] != 1 for row in batch.rows])
        batch.refuse([row["a"] == 3 for row in batch.rows], "a", "not three")

    error = refusal("a\n1\nx\n2\n03\n", kind_of(intake.Integer("a", "A"), check=check))
    assert [(bad.row, bad.value) for bad in error] == [(3, "x"), (5, "03")]


def test_two_fitting_sheets_are_ambiguous():
    book = workbook(One=CELLS, Two=CELLS[:4])
    assert "ambiguous which sheet to read: One, Two" in str(refusal(book))
    assert len(read(book, sheet="two")) == 1


def test_excels_per_cents_errors_and_floats():
    kind = kind_of(intake.Number("a", "A", percent=True), intake.Number("b", "B", required=False))
    book = workbook({"A2": "0.0%"}, S=[["a", "b"], [0.255, 6094466502708.839], [25, 1.1 * 1.1]])
    assert read(book, kind) == [
        {"a": Decimal("25.5"), "b": Decimal("6094466502708.839")},
        {"a": 25, "b": Decimal("1.21")},
    ]
    assert [bad.value for bad in refusal(workbook(S=[["a", "b"], [1, "#N/A"]]), kind)] == ["#N/A"]
