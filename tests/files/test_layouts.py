"""Test that all common file layouts give the same values, or an error that says what to do."""

import contextlib
import datetime
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mcmf import files
from mcmf.files.taps import read_named_taps

T = np.arange(24) * 0.5
V = np.round(np.random.default_rng(0).normal(3, 4, 24), 2)
TAPS = [[0.5, 12.25, 7], [3, 1.5, 0.25]]
BITS = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1]


def lines(form, **options):
    return "".join(
        form.format(t=t, v=v, i=i, **options) + "\n" for i, (t, v) in enumerate(zip(T, V))
    )


def stamps(form):
    start = datetime.datetime(2024, 3, 1, 23, 59, 55)
    return "".join(f"{start + datetime.timedelta(seconds=t):{form}},{v}\n" for t, v in zip(T, V))


CLEAN = lines("{t},{v}")
COLUMN = lines("{v}")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Run 3, 2024\nRate,2\n\ntime,signal\ns,mV\n" + CLEAN + "\n,\n",
        "2024-03-01\nTime,CH1\n" + CLEAN,
        "# time signal\n" + lines("  {t:.6e}   {v:.6e} "),
        "Zeit;Wert\n" + lines("{t};{v}").replace(".", ","),
        "sep=;\n" + lines("{t};{v};"),
        lines("{t}\t{v}").replace(".", ","),
        lines("{t} {v}").replace(".", ","),
        lines('"{t}","{v}"').replace(".", ","),
        lines("{t}, {v}\n"),
        ",time,signal\n" + lines("{i},{t},{v}"),
        "signal,time\n" + lines("{v},{t}"),
        "time,signal,state\n" + lines("{t},{v},ok"),
        "time (ms),signal\n" + "".join(f"{t * 1000},{v}\n" for t, v in zip(T, V)),
        CLEAN.replace("-", "−").replace("0.0,", "０．０,"),
        "time," + ",".join(map(str, T)) + "\nsignal," + ",".join(map(str, V)),
        stamps("%H:%M:%S.%f"),
        stamps("%M:%S.%f"),
        stamps("%I:%M:%S.%f %p"),
        stamps("%Y-%m-%dT%H:%M:%S.%fZ"),
        stamps("%d/%m/%Y %H:%M:%S.%f"),
        stamps("%m/%d/%Y %H:%M:%S.%f"),
        stamps("%d.%m.%Y,%H:%M:%S.%f"),
        np.c_[T, V],
        np.array([T, V]),
        {"Notes": [["Read me"]], "Data": [["Title"], [], ["time", "signal"], *zip(T, V)]},
    ],
    ids=lambda content: repr(content)[:30],
)
def test_traces_with_times(content, save):
    assert np.array(files.read_trace(save(content))) == approx(np.array([T, V]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings(encoding, end, save):
    path = save(("Durée,µA\n" + CLEAN).replace("\n", end), encoding)
    assert files.read_trace(path)[1] == approx(V)


@pytest.mark.parametrize(
    "content",
    [
        COLUMN,
        "Sensor 1\n\n" + COLUMN + "\n\n",
        lines("{v}\n"),
        lines("{v:.2f}").replace(".", ","),
        COLUMN.replace("\n", ","),
        "A title\n" + COLUMN.replace("\n", " "),
        COLUMN.replace("\n", ";").replace(".", ","),
        ",0\n" + lines("{i},{v}"),
        CLEAN,
        V,
        {"a": [V]},
        {"a": V[:, None]},
    ],
    ids=lambda content: repr(content)[:30],
)
def test_traces_with_a_rate(content, save):
    assert np.array(files.read_trace(save(content), 2)) == approx(np.array([T, V]))


@pytest.mark.parametrize(
    "content, options",
    [
        ("1.5\nNaN\n2\n", {}),
        ('1.5\n""\n2\n', {}),
        ("1.5\n\n2\n", {"blank_rows": "missing"}),
        ("0,1.5\n1,\n\n2,2\n", {}),
        ({"a": [[1.5], ["NaN"], [2]]}, {}),
        ({"a": [[1.5], [None], [2]]}, {}),
    ],
)
def test_missing_readings_keep_their_place(content, options, save):
    found = files.read_trace(save(content), 1, **options)
    np.testing.assert_equal(found, ([0, 1, 2], [1.5, np.nan, 2]))


@pytest.mark.parametrize(
    "content, message, options, readings",
    [
        ("1,5\n2,5\n3,5\n", "--decimal", {"decimal": "comma"}, [1.5, 2.5, 3.5]),
        ("1,5\n2,6\n3,5\n", "--decimal", {"decimal": "point"}, [5, 6, 5]),
        ("0\t1,234\n1\t2,000\n", "--decimal", {"decimal": "point"}, [1234, 2000]),
        ("0;1.234\n1;999\n", "--decimal", {"decimal": "comma"}, [1234, 999]),
        ("1\n2\n\n3\n", "line 3.*--blank-rows", {"blank_rows": "skip"}, [1, 2, 3]),
        ("t,a,b\n0,1,2\n1,3,4\n", r"--columns.*3 \(b\)", {"columns": ["t", "b"]}, [2, 4]),
        ({"a": [[1], [2]], "b": [[3], [4]]}, "--sheet", {"sheet": "b"}, [3, 4]),
    ],
)
def test_an_ambiguity_names_its_option(content, message, options, readings, save):
    with pytest.raises(ValueError, match=message):
        files.read_trace(save(content), 1)
    assert files.read_trace(save(content), 1, **options)[1] == approx(readings)


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN + "13,oops\n", "line 25: 'oops'"),
        ("t,v\nabout 0,1\n" + CLEAN, "line 2: 'about 0'"),
        ("t,v\n#DIV/0!,1\n" + CLEAN, "line 2: '#DIV/0!'"),
        ("0,inf\n" + CLEAN, "line 1: 'inf'"),
        (CLEAN + "3,1\n", "line 25.*backwards"),
        (COLUMN, "--sample-rate"),
        ("", "no numbers"),
        ("PK\3\4 damaged", "xlsx"),
        (np.array([{}]), "Python objects"),
    ],
    ids=lambda content: repr(content)[-30:],
)
def test_errors_say_where(content, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_trace(save(content))


def test_size_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(700_000_000)
    with pytest.raises(ValueError, match="600 MB"):
        files.read_trace(tmp_path / "big.csv")


@pytest.mark.parametrize(
    "content",
    [
        "0.5,12.25,7\n3,1.5,0.25",
        "My taps\nm1;m2;m3\n0,5;12,25;7\n\n3;1,5;0,25\n",
        "tap,1,2,3\n1,0.5,12.25,7\n2,3,1.5,0.25\n",
        "tap 1,0.5,12.25,7\ntap 2,3,1.5,0.25\n",
        pd.DataFrame(TAPS).to_csv(),
        np.array(TAPS),
        str(TAPS),
        str(np.array(TAPS)),
        "c = [0.5 12.25 7; 3 1.5 0.25];",
        {"a": [[], [None, "a", "b", "c"], *([None, *row] for row in TAPS)]},
    ],
)
def test_taps(content, save):
    assert files.read_taps(save(content)).tolist() == TAPS


@pytest.mark.parametrize(
    "content, message",
    [
        (pd.DataFrame(TAPS).to_csv(index=False), "--skip-rows. to 1"),
        ("1,5,6\n2,3,4\n3,1,1\n", "--columns"),
        ("a,b,c\nabout 5,6,7\n1,1,1\n", "line 2"),
        ("5,6,7\n1,,1\n", "line 2: column 2"),
        ("5,6,7\n1,x,1\n", "line 2: 'x'"),
        ("5,6,7\n1,-1,1\n", "negative"),
        ("time,0,0.1,0.2\ncount,5,6,7\n", "--samples"),
    ],
)
def test_doubtful_taps(content, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_taps(save(content))


@pytest.mark.parametrize(
    "content",
    [
        *(mark.join(map(str, BITS)) for mark in ["", "\n", "\r\n\r\n", ", ", ";", " "]),
        "Run 1\n01101000\n11101\n",
        str(BITS),
        str(np.array(BITS, float)),
        "\n".join(str(b == 1) for b in BITS),
        "\n".join(f"{b:.3e}" for b in BITS),
        "\n".join(f"{b},0" for b in BITS),
        pd.DataFrame({"bit": BITS}).to_csv(),
        np.array(BITS, bool),
        {"a": [["".join(map(str, BITS))]]},
        {"a": [["bit"], *([b] for b in BITS)]},
    ],
)
def test_bits(content, save):
    assert files.read_bits(save(content)).tolist() == BITS


@pytest.mark.parametrize(
    "content, message",
    [
        ("0\n1\n2\n", "line 3"),
        ("bit\nNaN\n0\n1\n", "line 2"),
        ("bit,index\n,0\n1,1\n0,2\n1,3\n", "line 2: the cell is empty"),
        ("n;sent;remark\n1;0;\n2;1;\n3;;resync\n4;1;\n", "line 4: the cell is empty"),
        ({"a": [["n", "sent"], [1, 0], [2, None], [3, 1]]}, "line 3: the cell is empty"),
        ("0110100011101O1\n0110", "line 1: 'O'"),
        ("0110100011101\n0110x", "line 2: 'x'"),
        ("sent,got\n" + "1,1\n0,1\n" * 5, "--bits-column"),
    ],
)
def test_bad_bits(content, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_bits(save(content))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_text_gives_only_values_written_in_it_or_an_error_that_names_the_file(save):
    pieces = ["1", "0", "2.5", "1,5", "-3e2", "a", "nan", "12:30:01", "sep=", *',;\t \n\n"#.|']
    rng, accepted = np.random.default_rng(1), 0
    for _ in range(150):
        text = "".join(rng.choice(pieces, rng.integers(25))) * rng.integers(1, 4)
        path, written = save(text), numbers_in(text)
        for read in (lambda p: files.read_trace(p, 1)[1], files.read_taps, files.read_bits):
            try:
                values = np.ravel(read(path))
            except ValueError as error:
                assert str(error).startswith(str(path))
            else:
                accepted += 1
                assert values.size and set(values[~np.isnan(values)]) <= written, text
    assert accepted > 30


def numbers_in(text):
    """Return every number that a substring of `text` could mean, with either decimal mark."""
    bare = text.replace('"', "")
    parts = {bare[i : i + n] for i in range(len(bare)) for n in range(1, 30)}
    forms = {re.sub(f"[ {group}]", "", part).replace(",", ".") for part in parts for group in ",."}
    return {float(x) for x in forms if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)(e\d+)?", x)}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_corrupt_line_changes_no_other_reading(save):
    rng, rows = np.random.default_rng(2), CLEAN.splitlines()
    for _ in range(60):
        k, junk = rng.integers(2, 22), "".join(rng.choice([*'abc#,;" -.:', "ms", "nan"], 4))
        path = save("\n".join([*rows[:k], junk, *rows[k:]]))
        for skip_text in (False, True):
            with contextlib.suppress(ValueError):
                times, readings = files.read_trace(path, skip_text=skip_text)
                known = ~np.isnan(readings)
                assert np.array([times[known], readings[known]]) == approx(np.array([T, V])), junk


MILLIS = "".join(f"{t * 1000:.0f},{v}\n" for t, v in zip(T, V))


@pytest.mark.parametrize(
    "content, options",
    [
        *(
            (f"{name},adc\n" + MILLIS, {})
            for name in ["millis", "millis()", "ms", "timeMs", "Time [milliseconds]"]
        ),
        ("time,signal\nms,mV\n" + MILLIS, {}),
        (MILLIS, {"time_unit": "ms"}),
        ("Time (ms) Level (mV)\n" + MILLIS.replace(",", " "), {}),
        ("% t v\n" + lines("{t} {v}") + "\0\0", {}),
        *(
            (lines(form), {})
            for form in ["t:{t},level:{v}", "t={t} v={v}", '{{"t": {t}, "v": {v}}}', "({t}, {v})"]
        ),
        ("".join(f"{t / 86_400:.15f},{v}\n" for t, v in zip(T, V)), {"time_unit": "d"}),
        ("time,level\n" + lines("{t} s,{v} mV"), {}),
        (lines("{t}s;{v}mV").replace(".", ","), {}),
        (lines("{t} s {v} mV").replace("0.5 s", "500 ms", 1), {}),
        (lines("{t} s,{v} V").replace(f"{V[3]} V", f"{1000 * V[3]:.0f} mV"), {}),
        ("t,v\n" + CLEAN.replace("0.0,", ",", 1).replace("11.5,", ","), {}),
        ("".join(f"14:0:{t // 1:.0f}:{t % 1 * 1000:03.0f} -> {v}\n" for t, v in zip(T, V)), {}),
    ],
    ids=lambda content: repr(content)[:30],
)
def test_times_and_units(content, options, save):
    assert np.array(files.read_trace(save(content), **options)) == approx(np.array([T, V]))


@pytest.mark.parametrize(
    "footer, where",
    [("DONE", "line 25"), ("\n-----\nStopped at 12:30, after 24 readings\n\n", "lines 26 to 27")],
)
def test_footer_is_ignored_with_a_warning(footer, where, save):
    with pytest.warns(UserWarning, match=where):
        assert files.read_trace(save(CLEAN + footer))[1] == approx(V)
    with pytest.warns(UserWarning, match="line 2"):
        assert files.read_bits(save("".join(map(str, BITS)) + "\nEND")).tolist() == BITS
    with pytest.raises(ValueError, match="line 25: 'DONE'"):
        files.read_trace(save(CLEAN + "DONE\n12,1\n"))


@pytest.mark.parametrize("step", [125, 500])
def test_unpadded_milliseconds(step, save):
    millis = 30 + step * np.arange(24)
    text = "".join(f"14:00:{ms // 1000:02}.{ms % 1000},{v}\n" for ms, v in zip(millis, V))
    with pytest.warns(UserWarning, match="30 milliseconds"):
        assert files.read_trace(save(text))[0] == approx((millis - 30) / 1000)
    # Fractions without trailing zeros (.125, .25, .5) also vary in length, but need no padding.
    stripped = "".join(f"14:00:0{k / 8},{v}\n" for k, v in enumerate(V))
    assert files.read_trace(save(stripped))[0] == approx(np.arange(24) / 8)


@pytest.mark.parametrize(
    "content, message",
    [
        (lines("{t} s,{v} mV") + "12 s,3 mA\n", "line 25: '3 mA'"),
        (lines("{t} s,{v} mV") + "12 s,3\n", "line 25: '3'"),
        ("time,level\n" + lines("{t},"), r"2 \(level\) should hold the readings, but it is empty"),
        (lines("{t},NaN"), "is empty"),
    ],
    ids=lambda content: repr(content)[-30:],
)
def test_unusable_readings(content, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_trace(save(content))


@pytest.mark.parametrize("header", ["time count\n", ""])
def test_a_response_over_time(header, save):
    path = save(header + "".join(f"{i / 10} {c}\n" for i, c in enumerate(np.ravel(TAPS))))
    with pytest.raises(ValueError, match="--samples"):
        files.read_taps(path)
    assert files.read_taps(path, samples=3).tolist() == TAPS
    with pytest.warns(UserWarning, match="only 2 of the 4 samples in the last tap"):
        assert files.read_taps(path, samples=4)[1].tolist() == [1.5, 0.25, 0, 0]


def test_a_response_needs_counts(save):
    with pytest.raises(ValueError, match="no column of counts"):
        files.read_taps(save("time,count\n0,\n0.1,\n0.2,\n"), samples=3)


def test_round_off_below_zero(save):
    assert files.read_taps(save("-3e-90,14\n9,5\n")).tolist() == [[0, 14], [9, 5]]


def test_workbooks_that_programs_wrote(save, tmp_path):
    with pytest.raises(ValueError, match="cell A2 has no stored value"):
        files.read_taps(save({"a": [[5, 9], ["=A1/2", "=B1/2"], [1, 1]]}))
    with zipfile.ZipFile(save({"a": TAPS})) as good, zipfile.ZipFile(tmp_path / "b", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(b"</fills>", b"<fill/></fills>"))
    with pytest.raises(ValueError, match=r"\A.*save it again.*\Z"):
        files.read_taps(tmp_path / "b")


@pytest.mark.parametrize(
    "content, options",
    [
        *(("time,sensor,value\n" + lines("{t},{x},{v}", x=x), {}) for x in ["d", "h", "ms", "min"]),
        ("time,unit,value\n" + MILLIS.replace(",", ",ms,"), {}),
        (lines("{t},d,{v}"), {"time_unit": "s"}),
        *(
            (f"{name},level\n" + CLEAN, {})
            for name in [
                "seconds_of_day",
                "time_of_day",
                "Day 2 time",
                "d_time",
                "day (s)",
            ]
        ),
        ("ms_since_day_start,level\n" + MILLIS, {}),
        *((f"s,{name}\n" + CLEAN, {}) for name in ["uS", "mS", "T", "secondary", "ms_signal"]),
        ("X,CH1,Step,\nSequence,Volt,0.5,\n" + lines("{i},{v},"), {"sample_rate": 2}),
        (lines("temp:21.{i}^C  pH:7.0{i}  EC:{v}ms/cm"), {"sample_rate": 2, "columns": ["EC"]}),
        (lines("{t},{v} bubbles"), {}),
        (lines("{t} s,{v} mV"), {"sample_rate": 2}),
        ("Frame,Mean\n" + lines("1{i:02},{v}"), {"sample_rate": 2}),
        (" ,Mean\n" + lines("{i},{v}"), {"sample_rate": 2}),
        ("Time,A,B\n(s),(mV),(mV)\n" + lines("{t},{v},1"), {"columns": ["Time", "A"]}),
        ("Time,A,B\ns,mV,V\n" + lines("{t},1,{v}"), {"columns": ["s", "B (V)"]}),
        ("Version\t2\nSeparator\tTab\nSamples\t24\n" + lines("\t{v}"), {"sample_rate": 2}),
        (stamps("%Y-%m-%d %H:%M:%S.%f").replace(",", ", Level: ").replace("\n", " °C\n"), {}),
        (stamps("%Y-%m-%d %H:%M:%S.%f").replace(",", " level="), {}),
        ("Logger ready\n" + lines("level: {v}"), {"sample_rate": 2}),
        ("\0" * 600 + CLEAN.replace("\n", "\0\0\r\n\0", 5), {}),
    ],
    ids=lambda content: repr(content)[:40],
)
def test_misleading_names_and_labels(content, options, save):
    with warnings.catch_warnings(action="error"):
        assert np.array(files.read_trace(save(content), **options)) == approx(np.array([T, V]))


@pytest.mark.parametrize(
    "content, options, message",
    [
        (lines("{t},d,{v}"), {}, "'d' and 's'.*--time-unit"),
        ("day_hour,level\n" + CLEAN, {}, "'day' and 'hour'.*--time-unit"),
        (lines("pH=7.{i}, EC={v}"), {"sample_rate": 2}, r"`columns` to READING.*2 \(EC"),
        (lines("temp:21.{i}^C  pH:7.0{i}  EC:{v}ms/cm"), {"sample_rate": 2}, r"--columns.*3 \(EC"),
        ("t,A,B\ns,mV,mV\n" + lines("{t},{v},1"), {"columns": ["t", "mV"]}, "several columns"),
        (lines("t:{t},level:{v}") + "t:12,level:oops\nt:13,level:1\n", {}, "line 25: 'level:oops'"),
        (CLEAN.replace("1.5,", "1\0.5,"), {}, "not a text file"),
    ],
    ids=lambda content: repr(content)[:40],
)
def test_ambiguous_traces_are_rejected(content, options, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_trace(save(content), **options)


@pytest.mark.parametrize("message", ["Pump on", "# 1, 2, 3, go", "{:.1f},valve 3 open", "-----"])
@pytest.mark.parametrize("place", [3, 500])
def test_a_loggers_message_is_left_out_only_when_asked(message, place, save):
    rows = [f"{k / 2},{k % 7}" for k in range(600)]
    path = save("\n".join(["t,v", *rows[:place], message.format(place / 2 - 0.2), *rows[place:]]))
    with pytest.raises(ValueError, match=f"line {place + 2}.*--skip-text"):
        files.read_trace(path)
    with pytest.warns(UserWarning, match=rf"\(1 in total\).* line {place + 2}"):
        times, readings = files.read_trace(path, skip_text=True)
    assert (times.tolist(), readings.tolist()) == tuple(np.loadtxt(rows, delimiter=",").T.tolist())


def test_it_says_what_it_read(save):
    said = []
    files.read_trace(save("time (ms),level\n" + MILLIS), say=said.append)
    assert said == [
        "Read 24 readings from column 2 (level), 0.5 s apart, with times in ms from column 1 "
        "(time (ms))"
    ]


@pytest.mark.parametrize(
    "content, message",
    [
        ("tap,a,b\none,20,80\ntwo,3,1\nAll,23,81\n", "line 4: 'All'.*row of totals"),
        ("tap,a,b\nMean,11.5,40.5\none,20,80\ntwo,3,1\n", "line 2: 'Mean'"),
        ("a,b,all\n20,80,100\n3,1,4\n", "last column.*--columns"),
    ],
)
def test_totals_are_rejected(content, message, save):
    with pytest.raises(ValueError, match=message):
        files.read_taps(save(content))


def test_letters_that_are_also_units_of_time_may_name_samples(save):
    assert files.read_taps(save("s,h,d\n0.5,12.25,7\n3,1.5,0.25\n")).tolist() == TAPS
    assert files.read_taps(save("t,h\n0,4\n0.1,9\n0.2,3\n"), samples=3).tolist() == [[4, 9, 3]]


@pytest.mark.parametrize("header, width", [("", 4), ("a,b,c,d\n", 4), ("a,b,c,d,e,f,g,h\n", 8)])
def test_bits_side_by_side(header, width, save):
    path = save(header + "".join(f"{b}{',1' * (width - 1)}\n" for b in BITS))
    with pytest.raises(ValueError, match="--bits-column"):
        files.read_bits(path)
    assert files.read_bits(path, column="1").tolist() == BITS


def test_bits_before_their_index_or_in_bytes(save):
    assert files.read_bits(save("".join(f"{b},{i}\n" for i, b in enumerate(BITS)))).tolist() == BITS
    assert files.read_bits(save("0 1 1 0 1 0 0 1\n" * 6)).tolist() == [0, 1, 1, 0, 1, 0, 0, 1] * 6


@pytest.mark.parametrize("name", ["", "index", "n", "Symbol"])
@pytest.mark.parametrize("bits", [BITS, [0, 1]])
def test_bits_after_their_index(name, bits, save):
    path = save(f"{name},bit\n" + "".join(f"{i},{b}\n" for i, b in enumerate(bits, 1)))
    assert files.read_bits(path).tolist() == bits


@pytest.mark.parametrize("dashes", ["-,-,-", "---,---,---", "–,–,–", "-,,-"])
def test_a_row_of_dashes_does_not_name_the_samples(dashes, save):
    path = save(f"early,middle,late\n{dashes}\n0.5,12.25,7\n3,1.5,0.25\n")
    taps, names, _ = read_named_taps(path, None, None, sheet=None, skip_rows=None)
    assert (taps.tolist(), names) == (TAPS, ["early", "middle", "late"])


@pytest.mark.parametrize("first", [0, 1])
def test_only_its_name_shows_whether_a_column_numbers_the_taps(first, save):
    rows = [[first, 40, 31], [first + 1, 12, 9], [first + 2, 5, 4]]
    texts = [",".join(map(str, row)) + "\n" for row in rows]
    with warnings.catch_warnings(action="error"):
        for name in ["tap", "", "#", "No.", "lag"]:
            taps = files.read_taps(save(f"{name},b,c\n" + "".join(texts)))
            assert taps.tolist() == [row[1:] for row in rows]
        assert files.read_taps(save("early,b,c\n" + "".join(texts[:2]))).tolist() == rows[:2]
    last = save("b,c,tap\n" + "".join(f"{b},{c},{k}\n" for k, b, c in rows))
    assert files.read_taps(last).tolist() == [row[1:] for row in rows]
    path = save("k,b,c\n" + "".join(texts))
    with pytest.warns(UserWarning, match="looks like row numbers.*--columns"):
        assert files.read_taps(path).tolist() == rows
    assert files.read_taps(path, columns=["b", "c"]).tolist() == [row[1:] for row in rows]


@pytest.mark.parametrize("prefix, size", [*zip("pnumkM", [1e-12, 1e-9, 1e-6, 1e-3, 1e3, 1e6])])
def test_each_prefix_of_a_unit(prefix, size, save):
    readings = files.read_trace(save(f"1 V\n2 {prefix}V\n3 V\n"), 1)[1]
    assert readings == approx([1, 2 * size, 3], abs=0)


def test_a_sample_rate_may_differ_from_the_times_by_one_percent(save):
    assert files.read_trace(save(CLEAN), 2.01)[0] == approx(T)
    with pytest.raises(ValueError, match="disagrees"):
        files.read_trace(save(CLEAN), 2.04)


def test_a_small_negative_count_is_not_taken_for_round_off(save):
    with pytest.raises(ValueError, match="negative"):
        files.read_taps(save("-0.001 14\n9 5\n"))


@pytest.mark.parametrize("text", ["0\t1,234,567\n1\t2,500\n", "0;1.234.567\n1;2.500\n"])
def test_a_repeated_mark_separates_thousands(text, save):
    assert files.read_trace(save(text), 1)[1].tolist() == [1_234_567, 2500]


def test_durations_in_a_workbook(save):
    seconds = 86_399 + T
    rows = [(datetime.timedelta(seconds=t), v) for t, v in zip(seconds, V)]
    assert files.read_trace(save({"a": rows}))[0] == approx(seconds, abs=1e-3)
