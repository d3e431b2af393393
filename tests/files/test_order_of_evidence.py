"""Test that an option outranks the header, and that the header outranks a guess from the values."""

import datetime
import warnings

import numpy as np
import pytest
from pytest import approx

from mcmf import files
from mcmf.files.taps import read_named_taps

pytestmark = pytest.mark.filterwarnings("error")  # An unexpected warning makes a test fail.

PULSE = [3, 41, 25, 12, 7, 5, 2, 1]
TAPS = [PULSE[:4], PULSE[4:]]
TIMES = np.arange(8) / 2


def table(header, *columns):
    return header + "".join("\n" + ",".join(map(str, row)) for row in zip(*columns)) + "\n"


@pytest.mark.parametrize("header", ["early,late\n", "a,b\n", "Run 1, day 2\nx,y\n"])
@pytest.mark.parametrize("rows", ["07,30\n60,04\n", "17,03\n60,04\n"])
def test_a_header_with_two_names_outranks_leading_zeros(header, rows, save):
    expected = np.loadtxt(rows.splitlines(), delimiter=",").tolist()
    assert files.read_taps(save(header + rows)).tolist() == expected


@pytest.mark.parametrize("header", ["", "level\n", "Level, in volts\n", '"level,V"\n'])
def test_a_leading_zero_otherwise_shows_a_decimal_comma(header, save):
    assert files.read_trace(save(header + "7,30\n60,04\n"), 1)[1].tolist() == [7.3, 60.04]


def test_a_leading_zero_that_may_be_padding_gives_a_warning(save):
    with pytest.warns(UserWarning, match="--decimal.* point"):
        assert files.read_taps(save("17,30\n60,04\n")).tolist() == [[17.3], [60.04]]


@pytest.mark.parametrize("content", ["x,y,z\n1,7,8\n4,1,5\n", "20 80\n3 1\n23 81\n"])
def test_a_sum_without_a_label_gives_only_a_warning(content, save):
    with pytest.warns(UserWarning, match="sum of the others"):
        assert files.read_taps(save(content)).size == 6


@pytest.mark.parametrize("unit", ["molecules", "Moleküle", "n"])
def test_a_repeated_word_does_not_name_the_samples(unit, save):
    path = save(f"start,end\n{unit},{unit}\n4,9\n3,1\n")
    assert read_named_taps(path, None, None, sheet=None, skip_rows=None).names == ["start", "end"]


@pytest.mark.parametrize("delay", [4, 12])
def test_a_late_pulse_gives_a_warning_whose_advice_works(delay, save):
    counts = [0, 1] * (delay // 2) + PULSE
    path = save(table("Title\ntime,count", np.arange(len(counts)) / 10, counts))
    with pytest.warns(UserWarning, match=f"tap {delay // 4 + 1}.*--skip-rows.* {delay + 2},"):
        files.read_taps(path, samples=4)
    assert files.read_taps(path, samples=4, skip_rows=delay + 2).tolist() == TAPS
    with pytest.warns(UserWarning, match="delete the values before row 2"):
        files.read_taps(save(np.array([[0, 0, 1, 0], *TAPS])))


@pytest.mark.parametrize("header", ["t,probe (1),probe (2)", "t,c (1),x (1)", "t,c [2],2 m"])
def test_a_number_is_a_column_number(header, save):
    path = save(table(header, TIMES, PULSE, 2 * np.array(PULSE)))
    assert files.read_taps(path, samples=4, columns=["2"]).tolist() == TAPS
    assert files.read_trace(path, columns=["1", "2"])[1].tolist() == PULSE


def test_a_column_that_is_named_by_a_number(save):
    path = save(table("t,v,2,532,x", TIMES, PULSE, TIMES, PULSE[::-1], TIMES))
    assert files.read_trace(path, columns=["t", "532"])[1].tolist() == PULSE[::-1]
    with pytest.warns(UserWarning, match="column number, not as the name of column 3"):
        assert files.read_trace(path, columns=["t", "2"])[1].tolist() == PULSE


@pytest.mark.parametrize(
    "name", ["Flux (1/s)", "molecules per second", "rate [s^-1]", "counts/min", "hits_per_ms"]
)
@pytest.mark.parametrize("columns", [None, ["2"], ["1", "2"]])
def test_a_rate_is_not_a_time(name, columns, save):
    path = save(table(f"Time (s),{name}", TIMES, PULSE))
    assert files.read_taps(path, samples=4, columns=columns).tolist() == TAPS
    assert files.read_taps(save(table(name, PULSE)), samples=4).tolist() == TAPS


def test_a_chosen_column_holds_counts_whatever_its_name(save):
    path = save(table("time,count in 10 ms", TIMES, PULSE))
    assert files.read_taps(path, samples=4).tolist() == TAPS
    assert files.read_taps(path, samples=4, columns=["2"]).tolist() == TAPS


@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f"])
def test_a_response_with_clock_times(form, save):
    start = datetime.datetime(2025, 1, 9, 23, 59, 58)
    stamps = [f"{start + datetime.timedelta(seconds=t):{form}}" for t in TIMES]
    path = save(table("when,count", stamps, PULSE))
    assert files.read_taps(path, samples=4).tolist() == TAPS
    with pytest.raises(ValueError, match="--samples"):
        files.read_taps(path)
    with pytest.raises(ValueError, match="not evenly spaced"):
        files.read_taps(save(table("when,count", stamps[:2] + stamps[3:], PULSE)), samples=4)


@pytest.mark.parametrize("setting", ["Minutes,(not set)", "Day,Monday", "hours,all", "Mode,fast"])
@pytest.mark.parametrize("above", ["", "Name,Value\n"])
def test_a_setting_above_the_header_is_not_a_unit(above, setting, save):
    warnings.filterwarnings("ignore", ".*stands above its name")
    path = save(table(f"{above}{setting}\nTime,level", TIMES, PULSE))
    assert files.read_trace(path)[0] == approx(TIMES)


@pytest.mark.parametrize("row", [0, 1, 7])
@pytest.mark.parametrize("note", ['"open\nvalve"', '"a,\n\n""b"",2\n3"'])
def test_a_line_break_in_a_quoted_cell(row, note, save):
    notes = [note if k == row else '""' for k in range(8)]
    path = save(table('"Time\n(ms)",note,level', 1000 * TIMES, notes, PULSE))
    assert np.array(files.read_trace(path)) == approx(np.array([TIMES, PULSE]))


def test_serial_dates_give_a_warning_but_seconds_of_the_day_do_not(save):
    path = save(table("Date,level", 45_700.25 + TIMES / 86_400, PULSE))
    with pytest.warns(UserWarning, match="--time-unit.* d"):
        files.read_trace(path)
    assert np.diff(files.read_trace(path, time_unit="d")[0]) == approx([0.5] * 7, rel=1e-4)
    assert files.read_trace(save(table("time,level", 45_700 + TIMES, PULSE)))[0][1] == 45_700.5


def test_the_option_time_unit_outranks_a_column_of_units(save):
    path = save(table("time,,level", TIMES, ["ms"] * 8, PULSE))
    assert files.read_trace(path, time_unit="s")[0] == approx(TIMES)


@pytest.mark.parametrize("n_rows", [2, 3, 4, 9])
@pytest.mark.parametrize("mark", ",;\t ")
def test_named_columns_of_bits_are_not_joined(n_rows, mark, save):
    path = save(f"tx{mark}rx\n" + f"1{mark}0\n" * n_rows)
    with pytest.raises(ValueError, match="--bits-column"):
        files.read_bits(path)
    assert files.read_bits(path, column="rx").tolist() == [0] * n_rows


@pytest.mark.parametrize("header", ["k,h[k]", "x,h(t)", "tau,h (tau)", "n,h_mean", "x,d [counts]"])
def test_the_letter_h_may_name_a_response(header, save):
    assert files.read_taps(save(table(header, TIMES, PULSE)), samples=4).tolist() == TAPS
    assert files.read_taps(save(table(header.split(",")[1], PULSE)), samples=4).tolist() == TAPS


@pytest.mark.parametrize("title", ["Konz. (0,1 M)", "# dt=0,1 s", "c(x,t)"])
def test_a_comma_in_a_title_does_not_make_two_columns(title, save):
    assert files.read_trace(save(f"{title}\n2,05\n12,50\n"), 1)[1].tolist() == [2.05, 12.5]


def test_a_row_of_units_below_any_name(save):
    path = save(table("Duration,Signal\n[msec],[RFU]\nraw,filtered", 1000 * TIMES, PULSE))
    assert files.read_trace(path)[0] == approx(TIMES)


def test_a_title_above_rows_of_bits_is_not_a_header(save):
    assert files.read_bits(save("# Training bits, run 1\n0 1 1 0 1\n1 0 0 1 1\n")).size == 10
    with pytest.raises(ValueError, match="--bits-column"):  # The 0 and the 1 are not row numbers.
        files.read_bits(save("sent,received\n0,1\n1,0\n"))


@pytest.mark.parametrize("names", ["10 ms,20 ms,30 ms", "t_1,t_2,t_3", "early,20 ms,30 ms"])
@pytest.mark.parametrize("start", [0, 1])
def test_row_numbers_beside_samples_that_are_named_by_times(names, start, save):
    taps = [[4, 12, 9], [5, 3, 2], [1, 0.5, 0.2]]
    path = save(table(f"symbol,{names}", start + np.arange(3), *np.transpose(taps)))
    with pytest.warns(UserWarning, match=r"1 \(symbol\).*row numbers"):
        files.read_taps(path)
    assert files.read_taps(path, columns=["2", "3", "4"]).tolist() == taps


@pytest.mark.parametrize("names", ["Time,pH", "t,counts", "Zeit,V", "timestamp,ppm", "Date time,T"])
@pytest.mark.parametrize("above", ["Key,Content\nHours,(off)", "Interval (min),auto", "Day,Monday"])
def test_a_name_that_is_also_a_unit_does_not_make_a_row_of_units(above, names, save):
    warnings.filterwarnings("ignore", ".*stands above its name")
    path = save(table(f"{above}\n{names}", TIMES, PULSE))
    assert files.read_trace(path)[0] == approx(TIMES)
    assert files.read_trace(path, columns=names.split(","))[1].tolist() == PULSE


@pytest.mark.parametrize(
    "header", ["t_ms,B\ntime,mV", "Dauer (ms),B\nelapsed,mV", "Dauer,B\nms,T", "B,t\nT,ms"]
)
def test_a_row_of_units_may_have_a_word_for_time(header, save):
    columns = [PULSE, 1000 * TIMES] if header.startswith("B") else [1000 * TIMES, PULSE]
    times, readings = files.read_trace(save(table(header, *columns)))
    assert (times.tolist(), readings.tolist()) == (approx(TIMES), PULSE)


@pytest.mark.parametrize("corner, below", [("tap", ""), ("tap", "-"), ("symbol", ""), ("", "")])
@pytest.mark.parametrize("unit", ["molecules", "n"])
def test_a_repeated_unit_beside_row_numbers(corner, below, unit, save):
    path = save(f"{corner},A,B,C\n{below},{unit},{unit},{unit}\n0,4,30,22\n1,11,5,2\n")
    found = read_named_taps(path, None, None, sheet=None, skip_rows=None)
    assert found.names == ["A", "B", "C"]
    assert found.taps.tolist() == [[4, 30, 22], [11, 5, 2]]


@pytest.mark.parametrize(
    "header",
    [
        "counts,time (s)",
        "total,t",
        "rate (1/s),Zeit",
        ",seconds",
        "sum,T [s]",
        "N,t_sec",
        "N,Sekunden",
        "N,Times",
    ],
)
@pytest.mark.parametrize("rising", [np.cumsum(PULSE), np.arange(8)])
@pytest.mark.parametrize("rate", [None, 2])
def test_the_column_named_as_time_outranks_readings_that_rise(header, rising, rate, save):
    times, readings = files.read_trace(save(table(header, rising, TIMES)), rate)
    assert (times.tolist(), readings.tolist()) == (TIMES.tolist(), rising.tolist())


@pytest.mark.parametrize(
    "name",
    [
        *["T", "T (°C)", "t/°C", "T_in", "T_min", "T cells", "Timer counts", "times hit"],
        *["Conductivity (mS)", "EC_uS", "Total in 10 ms", "min level", "Second sensor"],
    ],
)
@pytest.mark.parametrize("first, rate", [("x", None), ("Dauer", 2)])
def test_rising_readings_whose_name_only_resembles_time(first, rate, name, save):
    times, readings = files.read_trace(
        save(table(f"{first},{name}", TIMES, np.cumsum(PULSE))), rate
    )
    assert (times.tolist(), readings.tolist()) == (TIMES.tolist(), np.cumsum(PULSE).tolist())


def test_the_first_of_two_columns_named_as_time_holds_the_times(save):
    path = save(table("time,count in 10 ms", TIMES, np.cumsum(PULSE)))
    assert files.read_trace(path)[0] == approx(TIMES)


@pytest.mark.parametrize(
    "name",
    [
        *["time 10 ms", "Time 5 ms", "t 100 us", "time_10_ms", "Zeit, 2.5 ms", "time x10 ms"],
        *["time in 10 ms", "time in units of 10 milliseconds", "Run time 15 min", "10 ms"],
    ],
)
def test_a_scale_factor_without_brackets_is_not_ignored(name, save):
    path = save(table(f'"{name}",level', 500 * TIMES, PULSE))
    with pytest.raises(ValueError, match="--sample-rate"):
        files.read_trace(path)
    assert files.read_trace(path, 2)[0] == approx(TIMES)
    assert files.read_trace(path, time_unit="ms")[0] == approx(TIMES / 2)


@pytest.mark.parametrize("name", ["time 500 ms", "Time 1 MS", "t_2_ms", "time run 12 ms"])
def test_a_step_or_a_label_is_no_scale_factor(name, save):
    assert files.read_trace(save(table(f"{name},level", 1000 * TIMES, PULSE)))[0] == approx(TIMES)


@pytest.mark.parametrize("read", [files.read_trace, files.read_taps])
@pytest.mark.parametrize("skip_rows", [-3, -1, 1.5])
def test_skip_rows_must_be_a_number_of_rows(read, skip_rows, save):
    with pytest.raises(ValueError, match=f"skip_rows.* 0 .*{skip_rows}"):
        read(save(table("time,level", TIMES, PULSE)), skip_rows=skip_rows)


@pytest.mark.parametrize("names", ["t,V", "time,mV", "Time,level", "x,pH"])
@pytest.mark.parametrize("above", ["Minutes,Signal", "Dauer (min),U", "minutes,signal"])
def test_a_unit_above_the_names_is_used_or_pointed_out(above, names, save):
    path = save(table(f"{above}\n{names}", TIMES, PULSE))
    with warnings.catch_warnings(record=True, action="always") as caught:
        times = files.read_trace(path)[0]
    assert times == approx(60 * TIMES) or "--time-unit" in str(caught[0].message)
    with warnings.catch_warnings(action="error"):
        assert files.read_trace(path, time_unit="min")[0] == approx(60 * TIMES)
