"""The user's workbook comes back with our columns added, and all else as it was."""

import io
import shutil
import zipfile

import openpyxl
import pytest
from helpers import topic_rows
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font
from serving import app_on

ROWS = topic_rows(20)


def workbook(path, change=lambda book: None):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Answers"
    for row in [("Spring survey",), (), ("comment", "score", "double")]:
        sheet.append(row)
    for number, (_, text) in enumerate(ROWS, 4):
        sheet.append((text, number, f"=B{number}*2"))
    sheet["A1"].font, sheet["A4"].hyperlink = Font(bold=True), "https://example.org/"
    sheet.auto_filter.ref, sheet.freeze_panes = "A3:C63", "A4"
    book.create_sheet("Notes").append(("total", "=SUM(Answers!B4:B63)"))
    change(book)
    book.save(path)
    return path


def cells(book, columns):
    return {sheet.title: [row[:columns] for row in sheet.values] for sheet in book}


def test_the_coded_workbook_is_the_users_with_columns_added(cli, tmp_path):
    source = workbook(tmp_path / "survey.xlsx")
    folder = cli(source, "k=3", "export=true").folder
    coded = openpyxl.load_workbook(folder / "clustered.xlsx")
    assert cells(coded, 3) == cells(openpyxl.load_workbook(source), 3)
    sheet = coded["Answers"]
    assert [cell.value for cell in sheet[3]][3:] == ["cluster", "cluster_name", "probability"]
    assert len({(label, sheet.cell(number, 4).value) for number, (label, _) in enumerate(ROWS, 4)}) == 3
    assert sheet["A1"].font.bold and sheet["A4"].hyperlink.target == "https://example.org/"
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == ("A3:F63", "A4")
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(folder / "findings.xlsx").namelist()


def test_a_workbook_that_a_copy_would_spoil_gets_its_codes_in_a_file_of_their_own(cli, tmp_path):
    def add_chart(book):
        (chart := BarChart()).add_data(Reference(book["Answers"], 2, 4, 2, 9))
        book["Notes"].add_chart(chart)

    done = cli(workbook(tmp_path / "survey.xlsx", add_chart), "k=3", "export=true")
    coded = openpyxl.load_workbook(done.folder / "clustered.xlsx")
    assert "would lose a chart" in done.err and "would lose a chart" in str(list(coded["About this file"].values))
    assert [row[0] for row in coded.worksheets[0].values][1:] == [text for _, text in ROWS]


def test_text_on_another_sheet_is_mentioned_in_the_app(cli, tmp_path):
    def add_sheet(book):
        sheet = book.create_sheet("Autumn")
        for text in ["comment", *(text for _, text in ROWS)]:
            sheet.append((text,))

    with app_on(cli(workbook(tmp_path / "survey.xlsx", add_sheet), "k=3").folder) as app:
        assert b"Autumn" in app.send("")[1]


@pytest.mark.parametrize("keeps_hidden_files", [True, False])
def test_the_workbook_comes_back_from_another_folder_and_from_a_copy(cli, tmp_path, monkeypatch, keeps_hidden_files):
    workbook(tmp_path / "survey.xlsx")
    ignore = None if keeps_hidden_files else shutil.ignore_patterns(".*")
    folder = shutil.copytree(cli("survey.xlsx", "k=3").folder, tmp_path / "elsewhere" / "copy", ignore=ignore)
    monkeypatch.chdir(folder.parent)
    with app_on(folder) as app:
        app.post("do/edit", edit={"rename": {0: "=Renamed"}})
        coded = openpyxl.load_workbook(io.BytesIO(app.send("file/coded")[1]))
        assert [app.send(f"file/{name}")[0] for name in ("workbook", "report", "model")] == [200] * 3
    assert coded.sheetnames == ["Answers", "Notes"]
    assert {cell.data_type for cell in coded["Answers"]["E"] if cell.value == "=Renamed"} == {"s"}


def test_the_codes_are_in_view_and_in_the_filter_below_a_wide_title(cli, tmp_path):
    def hide_the_rest(book):
        book.active.merge_cells("A1:H1")
        book.active.column_dimensions.group("D", "XFD", outline_level=0, hidden=True)

    folder = cli(workbook(tmp_path / "survey.xlsx", hide_the_rest), "k=3", "export=true").folder
    sheet = openpyxl.load_workbook(folder / "clustered.xlsx").active
    assert sheet["D3"].value == "cluster" and sheet.auto_filter.ref == "A3:F63"
    assert [(each.min, each.max) for each in sheet.column_dimensions.values() if each.hidden] == [(7, 16384)]
