"""Test that the times of a trace are read correctly, or that a message says what to do."""

import numpy as np
import pytest
from pytest import approx

from mcmf import files

K = np.arange(24)
T = K / 4
V = np.round(np.random.default_rng(0).normal(3, 4, 24), 2)
TRACE = approx(np.array([T, V]))
COUNTERS = ["index,v", ",v", "Sample,v", "Frame #,v", "n,v", "Messpunkt,v", "frames,v", ""]

pytestmark = pytest.mark.filterwarnings("error")  # An unexpected warning makes a test fail.


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]).lstrip("\n")


def read(path, *rate, **options):
    return np.array(files.read_trace(path, *rate, **options))


@pytest.mark.parametrize(
    "header, seconds",
    [
        ("fraction of day,v", 86_400),
        ("Fraction_of_a_day,v", 86_400),
        ("time (fraction of hour),v", 3600),
        ("number of minutes,v", 60),
        ("time_since_start_ms,v", 1e-3),
        ("time_from_start_hour,v", 3600),
        ("time of flight us,v", 1e-6),
        ("t_ms_1,v", 1e-3),
        ("t/min,v", 60),
        ("time (1 ms),v", 1e-3),
        ("time (250ms),v", 1e-3),  # The 250 is the step between the times, not a scale factor.
        ("Time,v\nms,mV\nclock,probe A", 1e-3),
        ("Time,v\nMilliseconds,raw\n,probe A", 1e-3),
        ("Time,v\n[min],[mV]\nclock,probe A", 60),
        ("Time,v\nclock,probe A\nms,mV", 1e-3),
        ("Time,v\nms,mV\n--,--", 1e-3),
        ("ms,mV\nTime,v", 1e-3),
        ("Device,logger\nUnit,mV\ntime,v", 1),
        ("Time,v\n-,mV", 1),
        *(
            (f"{name},v", 1)
            for name in [
                "time (elapsed)",
                "Time (UTC)",
                "Time (abs)",
                "Date/Time",
                "timestamps",
                "time_steps",
                "Zeit (Sekunden)",
                "temps (secondes)",
                "time (0.25 s)",
                "time (s, 4 Hz)",
                "time since start of the day",
                "time (stamps)",
            ]
        ),
    ],
)
def test_units_that_are_understood(header, seconds, save):
    assert read(save(table(header, T / seconds, V))) == TRACE


@pytest.mark.parametrize("columns", [["Time", "B"], ["clock", "probe 2"]])
def test_three_header_rows_keep_their_names(columns, save):
    path = save(table("Time,A,B\nms,mV,mV\nclock,probe 1,probe 2", 1000 * T, -V, V))
    assert read(path, columns=columns) == TRACE


@pytest.mark.parametrize(
    "header",
    [
        *(f"{name},v" for name in ["time (ticks)", "Time [cycles]", "t/samples", "time (a.u.)"]),
        *(f"{name},v" for name in ["time_ticks", "elapsedTicks", "ticks", "t_ps", "t (jiffies)"]),
        *(f"time ({unit}),v" for unit in ["0.001 s", "1e-3 s", "10⁻³ s", "1/1000 s", "s/1000"]),
        *(f"time [{unit}],v" for unit in ["1000 us", "1000µs", "x1000 us", "us x 1000"]),
        "time 0.001 s,v",
        "Time,v\nticks,mV",
        "Time,v\nticks,mV\nclock,probe",
    ],
)
def test_an_unknown_unit_is_not_taken_for_seconds(header, save):
    path = save(table(header, 250 * K, V))
    with pytest.raises(ValueError, match=r"unknown unit.*--sample-rate.*--time-unit"):
        read(path)
    assert read(path, time_unit="ms") == TRACE
    assert read(path, 4) == TRACE
    assert read(path, 4, columns=["1", "2"]) == TRACE


@pytest.mark.parametrize(
    "name",
    [
        *["time (corrected)", "Zeit [Minuten]", "Zeit Minuten", "t/PST", "time_samples", "t_10s"],
        *["t_h_1", "time_10ms", "t_h2o", "sample", "jiffies", "Time,v\njiffies,raw\nclock"],
    ],
)
def test_a_doubtful_unit_gives_a_warning(name, save):
    path = save(table(f"{name},v", T, V))
    with pytest.warns(UserWarning, match="in seconds.*--time-unit"):
        assert read(path) == TRACE
    assert read(path, time_unit="min")[0] == approx(60 * T)
    assert read(path, 4) == TRACE


@pytest.mark.parametrize("header", ["timestamp,v", "Time (UTC),v", ""])
@pytest.mark.parametrize("unit, per_second", [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_times_since_1970(header, unit, per_second, save):
    start = 1_700_000_000
    assert read(save(table(header, start + T, V)))[0] - start == approx(T)
    path = save(table(header, start * per_second + K * per_second // 4, V))
    with pytest.raises(ValueError, match=f"--time-unit.* {unit}"):
        read(path)
    assert read(path, time_unit=unit)[0] - start == approx(T, abs=1e-5)


@pytest.mark.parametrize("header", COUNTERS)
@pytest.mark.parametrize("start", [0, 1, 100])
def test_a_counter_is_read_as_seconds_unless_a_rate_is_given(header, start, save):
    path = save(table(header, start + K, V))
    with pytest.warns(UserWarning, match="steps of 1.*--sample-rate"):
        assert read(path) == approx(np.array([start + K, V]))
    assert read(path, 4) == TRACE
    assert read(path, 4, columns=["1", "2"]) == TRACE
    assert read(path, time_unit="min")[0] == approx(60 * (start + K))


@pytest.mark.parametrize("name", ["time", "t", "s", "Zeit", "seconds", "x (s)"])
def test_whole_seconds_that_are_named_as_time(name, save):
    path = save(table(f"{name},v", 100 + K, V))
    assert read(path)[0] == approx(100 + K)
    with pytest.raises(ValueError, match="disagrees with the sample rate"):
        read(path, 4)


@pytest.mark.parametrize("header, start, first_time", [("", 100, 100), ("index,v", 1, 0)])
def test_the_first_time_of_a_counter_at_1_hz(header, start, first_time, save):
    assert read(save(table(header, start + K, V)), 1)[0] == approx(first_time + K)


def test_a_rate_does_not_hide_lost_frames(save):
    with pytest.raises(ValueError, match="disagrees with the sample rate"):
        read(save(table("Frame,v", 100 + K + 5 * (K > 10), V)), 4)


@pytest.mark.parametrize("name", ["", "index", "Sample", "n"])
@pytest.mark.parametrize("start", [0, 1, 100])
def test_a_counter_beside_real_times_is_left_out(name, start, save):
    assert read(save(table(f"{name},time,v", start + K, T, V))) == TRACE
    assert read(save(table(f"{name},v,time", start + K, V, T)), 4) == TRACE
    assert read(save(table(f"v,time,{name or 'row'}", V, T, start + K))) == TRACE


@pytest.mark.parametrize("other", [-V, 0 * K], ids=["sensor", "constant"])
def test_a_counter_beside_two_sensors(other, save):
    path = save(table("Sample,a,b", K, other, V))
    with pytest.raises(ValueError, match="--columns.* TIME,READING.* READING, .*--sample-rate"):
        read(path)
    assert read(path, 4, columns=["b"]) == TRACE


@pytest.mark.slow
def test_the_command_prints_the_warning_as_one_line(command, save, tmp_path):
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=64)
    counts = rng.poisson(20 + np.kron(bits, [40, 90, 50, 20]))
    (tmp_path / "bits.txt").write_text("".join(map(str, bits)))
    path = save(table("n,level", 100 + np.arange(len(counts)), counts))
    arguments = ["decode", path, "--bits", "bits.txt", "--symbol-duration"]
    warned = command(*arguments, 4, cwd=tmp_path)
    line = warned.stderr.splitlines()[0]
    assert line.startswith("Warning: column 1 (n)") and "--sample-rate" in line
    with_rate = command(*arguments, 1, "--sample-rate", 4, cwd=tmp_path)
    assert "0.25 s apart" in with_rate.stdout and "steps of 1" not in with_rate.stderr


@pytest.mark.parametrize("am, pm", [("AM", "PM"), ("am", "pm"), ("Am", "Pm")])
def test_clock_times_across_noon(am, pm, save):
    times = [f"11:59:58 {am}", f"11:59:59 {am}", f"12:00:00 {pm}", f"12:00:01 {pm}"]
    assert read(save(table("time,v", times, V)))[0] == approx([0, 1, 2, 3])
