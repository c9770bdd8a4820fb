"""Tables whose header is one name short, as R's write.table and pandas' to_string leave it."""

import pytest

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io import read
from tests.io.checks import check, stamps, table

DAYS = stamps("2024-01-01", 3)
HOURS = stamps("2024-01-01 01:00", 3, "h")
RAIN, FLOW = [4, 0, 2], [1.5, 2.5, 3.5]


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
@pytest.mark.parametrize(("times", "step"), [(DAYS, "D"), (HOURS, "h")])
@pytest.mark.parametrize("numbers", [None, [1, 2, 3], [366, 367, 370]])
def test_row_names_are_dates_or_numbers(numbers, times, step, delimiter, write):
    names = ['"rain"', '"flow"'] if numbers is None else ['"date"', '"rain"', '"flow"']
    first = [] if numbers is None else [[f'"{number}"' for number in numbers]]
    text = table(delimiter.join(names), *first, times, RAIN, FLOW, delimiter=delimiter)
    check(read(write(text)), times[0], step, rain=RAIN, flow=FLOW)


@pytest.mark.parametrize("start", [0, 1, 366])
def test_row_numbers_without_dates(start, write):
    text = table("rain\tflow", range(start, start + 3), RAIN, FLOW, delimiter="\t")
    with pytest.warns(SwrWarning, match="plain steps"):
        check(read(write(text)), rain=RAIN, flow=FLOW)


def test_a_counter_with_a_name_is_no_row_name(write):
    text = table("no,date,rain,flow", [1, 2, 3], DAYS, RAIN, FLOW, [""] * 3)
    check(read(write(text)), DAYS[0], rain=RAIN, flow=FLOW)


@pytest.mark.parametrize(
    "text",
    [
        table("no,date,rain", [1, 2, 3], DAYS, ["1,5", "0,0", "2,5"]),
        table("t,rain", DAYS, ["1,5", "0,0", "2,5"]),
        table("rain,flow", [1, 2, 3], ["1,5", "0,0", "2,5"]),
        table("year rain flow", [2001, 2002, 2003], RAIN, FLOW, FLOW, delimiter=" "),
    ],
)
def test_a_surplus_value_elsewhere_is_refused(text, write):
    with pytest.raises(DataError, match="more values than"):
        read(write(text))
