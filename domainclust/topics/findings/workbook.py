"""findings.xlsx is written here, with a sheet for each table and a last one on the method."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from domainclust.rendering.drawing import COLOURS
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import workbook_cell

WORKBOOK = "findings.xlsx"
_PERCENTS = ("share", "low", "high", "earlier share")
_NARROWEST, _WIDEST = 9, 60  # In characters.
_MOST_BARS = 30
_MOST_ROWS = 1_048_575  # What Excel holds.
Records = Sequence[Mapping[str, Any]]


def write_workbook(folder: Path, sheets: Mapping[str, Records], method: Sequence[str]) -> None:
    """Writes findings.xlsx.

    Args:
        folder: Where it goes.
        sheets: Each sheet's records, by its title. A sheet without records is left out.
        method: The lines of the last sheet, which say how the figures were made.
    """
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "domainclust"
    for title, records in sheets.items():
        if records:
            _fill(book.create_sheet(title), records[:_MOST_ROWS], _WIDEST)
    _add_chart(book, sheets["Topics"])
    _fill(book.create_sheet("Method"), [{"How these figures were made": line} for line in method], 2 * _WIDEST)
    with atomic_file(folder / WORKBOOK, "wb") as file:
        book.save(file)


def _add_chart(book: Any, topics: Records) -> None:
    """Puts a chart of the largest shares below the table of topics. It is Excel's own, and follows the cells."""
    from openpyxl.chart import BarChart, Reference, Series

    sheet, header, shown = book["Topics"], list(topics[0]), min(len(topics), _MOST_BARS)
    names, shares = (Reference(sheet, header.index(name) + 1, 2, max_row=shown + 1) for name in ("name", "share"))
    chart = BarChart(barDir="bar", gapWidth=50, varyColors=False)
    chart.series.append(Series(shares, title="share"))
    chart.series[0].graphicalProperties.solidFill = COLOURS[0].removeprefix("#")
    chart.set_categories(names)
    chart.title = "Each topic's share" if shown == len(topics) else f"The shares of the {shown} largest topics"
    chart.legend, chart.title.overlay = None, False
    chart.x_axis.scaling.orientation, chart.y_axis.number_format = "maxMin", "0%"
    chart.x_axis.delete = chart.y_axis.delete = False  # Or Excel shows no axes.
    chart.width, chart.height = 22, 3 + 0.6 * shown  # In centimetres.
    sheet.add_chart(chart, f"B{len(topics) + 3}")


def _fill(sheet: Any, records: Records, widest: int) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    header = list(dict.fromkeys(name for record in records for name in record))
    for position, name in enumerate(header, 1):
        longest = max(len(str(value)) for value in (name, *(record.get(name, "") for record in records)))
        sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 2, _NARROWEST), widest)
    sheet.freeze_panes, sheet.page_setup.orientation = "A2", "landscape"
    bold, wrapped = Font(bold=True), Alignment(vertical="top", wrap_text=True)
    titles = [workbook_cell(sheet, name) for name in header]
    for cell in titles:
        cell.font = bold
    sheet.append(titles)
    for record in records:
        cells = [workbook_cell(sheet, record.get(name)) for name in header]
        for name, cell in zip(header, cells, strict=True):
            cell.alignment = wrapped
            if name in _PERCENTS and isinstance(cell.value, float) and sheet.title != "Quotations":
                cell.number_format = "0.0%"
        sheet.append(cells)
