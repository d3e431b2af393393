"""Test the unit that each name of a time column gives.

Earlier releases read nearly all of these names correctly, so they must stay readable. If a user
reports another name, add it here.
"""

import re

import numpy as np
import pytest

from mcmf import files

# The names, under the length of their unit in seconds.
NAMES = {
    1: """
        time | Time | t | T | TIME | x | Zeit | temps | tiempo | timestamp | timestamps
        time_steps | elapsed | Elapsed Time | time (s) | Time [s] | t/s | t_s | time_s
        time_sec | Time (sec) | Time (secs) | seconds | Seconds | s | sec | Time, s | time in s
        Time in seconds | Time (second) | timeS | timeSec | elapsed_seconds | seconds_of_day
        time_of_day | Time of day | Time of day (s) | seconds since midnight
        Seconds since start of day | time since start of the day | Time since start of test day
        time_since_start_of_test_day | Time since previous day | Time since last hour
        Time from first minute | time after the hour | Time during the day | Test day time
        Time on test day | Day 2 time | Time day 2 | Time (day 2) | Time (day 2) (s) | d_time
        day (s) | Time (s) day 3 | Time (analysis) | Time (results) | Time (all runs)
        Time (process) | Time (series) | Time (x axis) | Time/analysis | Time (corrected)
        Time (UTC) | Time (abs) | Time (rel) | Date/Time | Zeit (Sekunden) | temps (secondes)
        time (s, 4 Hz) | time (0.25 s) | Time (s) (10 ms) | Time (s) [10 min run]
        Time [s] (every 250 ms) | time_s (10 min) | Time (since start of day)
        Time (start of test day) | Time (s since 1970) | Unix time | epoch | Time (stamps)
        Time (s) ticks removed | Time second run | Time (first day) | Time (one hour run)
        Time (24 h clock) | Time (24h) | Time 24 h test | t_10s | Time (min. delay)
        Time (previous hour) | sample time | Frame time (s) | Time (s/frame) | t (1 s)
        time stamp | Time (lab) | h_time | Time of arrival
    """,
    0.001: """
        time (ms) | Time [ms] | Time(ms) | t/ms | Time / ms | t_ms | time_ms | timeMs | TimeMS
        TIME_MS | Time (MS) | time.ms | time-ms | time ms | Time, ms | Time in ms
        Time in ms after start | ms | millis | millis() | Millis | msec | Time (msec)
        milliseconds | Time [milliseconds] | Time (millisecond) | Time (millisecs) | elapsed_ms
        ms_elapsed | ms since start | ms_since_day_start | time_since_start_ms
        Time since start (ms) | Time since start of test day (ms)
        Time since start of test day ms | Time of day in ms | t_ms_1 | time_ms_corrected
        timestamp_ms | uptime_ms | Dauer/ms | Dauer [ms] | Zeit in ms | time (1 ms)
        time (250ms) | time (250 ms) | Time (ms) (10 s) | Time [ms] (0.5 s steps)
        Time (ms) (run 2) | Time (analysis) (ms) | Time (ms) (samples) | Time (ms since start)
        Time (ms, UTC) | Time (in ms) | Time (ms) day 2 | Day 2 time (ms) | Time (day 2) (ms)
        Time (10 s) (ms) | ticks (ms) | ticks_ms | Time (ticks of ms) | Time {ms} | Time <ms>
        time:ms | Time (unit: ms) | time run 2 ms | Time (ms) (1/60 s)
    """,
    1e-06: """
        time (us) | Time (µs) | Time [μs] | t_us | micros | micros() | usec | microseconds
        time of flight us | timeUs | t_us_raw
    """,
    1e-09: """
        time (ns) | t_ns | nanoseconds | timestamp_ns | nanos
    """,
    60: """
        time (min) | t/min | t_min | min | mins | minutes | Minutes | minute | Minute
        Time (minutes) | Time (minute) | Time [mins] | Time (min.) | number of minutes
        minutes elapsed | Elapsed minutes | minutes since start | Day 2, min | Time in minutes
        time_minute | time minute | Retention time (min) | R.Time (min) | Time (min) (1 h)
        minute of day | minutes_of_day | Time since start, min | Time since start, minute
    """,
    3600: """
        Zeit h | Time - h | time.h | elapsed h | Runtime h | time_of_day_h | Time (h since start)
        time (h) | t/h | t_h | Time [hr] | time_hr | hr | hrs | h | hours | Hours | hour
        Time (hour) | Time (hours) | time_from_start_hour | time (fraction of hour)
        hour of day | Time in h | Time h | Time/hour | decimal hour | elapsed_hour
        hours since start of day | timeHour
    """,
    86400: """
        Time (decimal day) | elapsed d | Dauer/d
        time (d) | t/d | t_d | days | day | Day | Time (days) | Time [day] | fraction of day
        Fraction_of_a_day | day fraction | day_fraction | decimal day | Julian day
        day of year | days since start | time_day | Time in days | Time since start in days
        Time since start (day)
    """,
}
CASES = [(n.strip(), unit) for unit, text in NAMES.items() for n in re.split("[|\n]", text.strip())]


@pytest.mark.filterwarnings("ignore:.*its name has an unknown word")
@pytest.mark.parametrize("name, seconds", CASES)
def test_the_name_gives_the_unit(name, seconds, save):
    rows = "".join(f"{k / 4 / seconds!r},{k * 7 % 5}\n" for k in range(24))
    times, _ = files.read_trace(save(f'"{name}",level\n{rows}'))
    assert times == pytest.approx(np.arange(24) / 4)
