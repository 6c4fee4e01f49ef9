from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pytest
from babel.dates import format_date
from dateutil import parser
from hypothesis import given
from hypothesis import strategies as st

from domainclust.corpus.dates.columns import days_if_dates
from domainclust.corpus.dates.parsing import read_dates
from domainclust.errors import DomainclustError


def read(*cells, day_first=None):
    return [str(date.fromordinal(day)) if day else None for day in read_dates(cells, day_first).days.tolist()]


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-14", "2025-03-14T23:30:00-08:00", "2025-03-14 01:00:00.123Z", "2025/3/14", "2025年3月14日 10:30"),
        *("14/03/2025", "3/14/2025 10:05 PM", "14.3.25", "14-03-2025 10:00:00 +0100", "20250314", "20250314103000"),
        *("March 14th, 2025", "14 Mar 2025", "14-MAR-25", "Fri, 14 Mar 2025 10:00:00 +0100 (CET)", "2025 Mar 14"),
        *("Fri Mar 14 10:00:00 +0000 2025", "Mar 14, 2025 at 3 pm", "14. März 2025", "14 марта 2025 г."),
        *(1741953600, "1741953600.5", 1741953600000, 1741953600000000000, 45730, "45730.75", 20250314),
        *(date(2025, 3, 14), datetime(2025, 3, 14, 9), np.datetime64("2025-03-14T10:00")),
    ],
)
def test_one_day_however_it_is_written(cell):
    assert read(cell) == ["2025-03-14"]


def test_months_and_years_start_on_their_first_day():
    assert read("2025-03", "03/2025", "March 2025", "202503", "3.2025", 2025) == ["2025-03-01"] * 5 + ["2025-01-01"]


@pytest.mark.parametrize("style", ["medium", "long", "full"])
@pytest.mark.parametrize("language", ["en", "de", "fr", "es", "it", "pt", "nl", "pl", "ru", "tr", "ja", "zh", "ko"])
def test_a_year_in_the_language_of_its_writer(language, style):
    days = [date(2025, month, day) for month in range(1, 13) for day in (4, 17)]
    assert read(*(format_date(day, style, language) for day in days)) == list(map(str, days))


@given(st.lists(st.datetimes(datetime(1980, 1, 1), datetime(2020, 1, 1)), max_size=5), st.data())
def test_it_agrees_with_dateutil_when_that_is_told_the_order(moments, data):
    form = data.draw(st.sampled_from(["%d/%m/%Y", "%m/%d/%y %I:%M %p", "%d.%m.%y", "%b %d, %Y", "%d %B %Y %H:%M"]))
    cells = [moment.strftime(form) for moment in [*moments, datetime(2001, 1, 31)]]
    assert read(*cells) == [str(parser.parse(cell, dayfirst=form.startswith("%d")).date()) for cell in cells]


def test_one_late_cell_settles_day_against_month_for_all():
    assert read(*["01/02/2025"] * 500, "13/02/2025")[0] == "2025-02-01"
    assert read(*["01/02/2025"] * 500, "02/13/2025")[0] == "2025-01-02"
    assert read("01/02/2025", day_first=False) == ["2025-01-02"]
    assert read_dates(["01.02.2025"]).guesses == ["day first"]


@pytest.mark.parametrize(
    ("cells", "day_first", "cause"),
    [
        (["01/02/2025", "03/02/2025"], None, "trends.day_first=true"),
        (["13/02/2025", "02/13/2025"], None, "Some dates have the day first"),
        (["13/02/2025"], False, "cannot be read as trends.day_first says"),
    ],
)
def test_an_order_in_doubt_is_refused(cells, day_first, cause):
    with pytest.raises(DomainclustError, match=cause):
        read_dates(cells, day_first)


def test_what_is_no_date_is_counted_and_shown():
    dates = read_dates(["2025-03-14", "", None, float("nan"), "soon", "2025-02-30", "31/31/2025", "9" * 5000])
    assert (np.count_nonzero(dates.days), dates.filled, dates.unread) == (1, 5, "soon")


def test_ids_prices_and_versions_are_not_taken_for_dates():
    assert days_if_dates("created", ["1741953600", "1741953700"]) is not None
    for cells in (["1741953600", "1741953700"], ["19999.5", "45000"], ["1.2.3", "1.2.4"], ["May I", "March on"], [""]):
        assert days_if_dates("x", cells) is None


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        *((cell, "2025-04-01") for cell in ("2025-Q2", "Q2 2025", "2025Q2", "2Q2025", "Quarter 2, 2025")),
        *((cell, "2025-03-10") for cell in ("Week 11 2025", "2025-W11", "KW 11/2025", "2025W11")),
        *((cell, "2025-03-14") for cell in ("202503141030", "2025031410", "2025-W11-5", "Fri 14.3.2025")),
        *((cell, "2025-03-14") for cell in ("2025/03/14 3:45:12 PM GMT+1", "2025/03/14 3:45:12 p. m. GMT-3:30")),
        *((cell, "2025-01-14") for cell in ("mar. 14 janv. 2025", "mar, 14 ene 2025", "14/01/2025 um 9:30 Uhr")),
        *(
            (cell, None)
            for cell in ("9999-12-31", "0001-01-01", "H1 2025", "FY25 Q2", "Week 60 2025", "Jan to Mar 2025")
        ),
        *((cell, None) for cell in ("U04KQ7ZL12", "Sprint 11 2025", "Build 3.14.25", "v1.2.25", "Week 2 March 2025")),
        *((cell, None) for cell in ("2020 Mar-Apr", "March/April 2020")),
        *((cell, "2025-03-14") for cell in ("2025-03-14Z", "14/03/2025 UTC", "2025_03_14")),
    ],
)
def test_a_spelling_is_understood_or_gives_no_date(cell, day):
    assert read(cell) == [day]


def test_each_spelling_in_a_column_is_settled_by_itself():
    cells = "14.03.2025", "3/14/2025", "14 März 2025", "14 mars 2025", "Mar 14, 2025", 1741953600, 1741953600000
    assert read(*cells) == ["2025-03-14"] * len(cells)
    assert read("14.03.2025", "03/04/2025", day_first=False) == ["2025-03-14", "2025-03-04"]
    with pytest.raises(DomainclustError, match="trends.day_first=true"):
        read("14.03.2025", "03/04/2025")


def test_a_programs_first_day_counts_only_among_dates_of_its_time():
    assert read("1970-01-01", "1900-01-01 00:00", "2025-03-14")[:2] == [None, None]
    assert read("1970-01-01", "1971-06-02")[0] == read("1970", "1990", "2010")[0] == "1970-01-01"


@given(st.lists(st.sampled_from([*"0123456789/-.: QWT", "2025", "Mar", "pm", "年"]), max_size=14).map("".join))
def test_any_cell_gives_a_real_day_or_none_or_a_refusal(cell):
    with suppress(DomainclustError):
        assert read(cell)[0] is None or "1000" <= read(cell)[0] < "2200"
