"""A reader gives the newest result, or fails. It never gives another number."""

import json
import random
import re
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest

from pysot_mopls.simulators.outputs import Reader
from pysot_mopls.simulators.outputs.lines import Style

NAMES = ["cost", "risk"]
PATTERN = r"cost\s*=\s*([-+.\deE]+)\s+risk\s*=\s*([-+.\deE]+)"


@pytest.fixture
def read(tmp_path):
    def values(*texts, parse="numbers", pattern=None, names=NAMES, **style):
        paths = [tmp_path / f"out{i}.txt" for i in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return [found.value for found in Reader(parse, pattern, Style(names, **style))(paths)]

    return values


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("step 1 of 2\n9 9\n1.5 -2\ndone in 3 s\n", {}),
        ("1.5\r\n-2\r\n", {}),
        ("  0.15D+01 -0.2Q+01\n", {}),
        ("1.50000-2.00000\n", {}),
        ("9 9\n\x1b[32m1.5 -2\x1b[0m\n", {}),
        ("1.5;-2\n".encode("utf-16"), {}),
        ("[1]  1.5 -2.0\n", {}),
        ("1,5; -2,0\n", {"decimal": ","}),
        ("1.5 -2\n7 7\n", {"trailing": 1}),
        ("step,risk,cost\n1,9,9\n2,-2,1.5\n", {}),
        ("Risk: -2\nCOST = 1.5 EUR\n", {}),
        ("risk =\n\n    -2\n\ncost =\n\n    1.5000\n\n", {}),
        ('log\n{"cost": 9, "risk": 9}\n{"result": {"risk": -2, "cost": 1.5}}\nbye\n', {"parse": "json"}),
        ("[\n 1.5,\n -2\n]", {"parse": "json"}),
        ("cost=9 risk=9\ncost=1.5 risk=-2\n", {"parse": "regex", "pattern": PATTERN}),
        ("r -2\nc 1.5\n", {"parse": "regex", "pattern": r"c (?P<cost>\S+)|r (?P<risk>\S+)"}),
        ("f 9\nf 9\nf 1.5\nf -2\n", {"parse": "regex", "pattern": r"f (\S+)"}),
        ("-2 1.5", {"parse": lambda text: [float(word) for word in text.split()[::-1]]}),
    ],
)
def test_ordinary_outputs(read, text, options):
    assert read(text, **options) == [1.5, -2]


def test_several_files(read):
    assert read("risk = -2\n", "cost = 1.5\n") == read("1.5\n", "-2\n") == [1.5, -2]
    with pytest.raises(ValueError, match="different values"):
        read("risk = -2\ncost = 1\n", "cost = 1.5\n")


@pytest.mark.parametrize(
    "last", ["1.5 ******", "1.5 -1.#IND", "1.5 -nan(ind)", "1.50002.0000", "1.5 2.0e", "1.5 (2.0)"]
)
def test_a_spoilt_line_is_named(read, last):
    with pytest.raises(ValueError, match=re.escape(last)):
        read(f"9.0 9.0000\n{last}\n")


@pytest.mark.parametrize("word", ["(2.25)", "2.25-", "2.25%", "error"])
def test_a_table_never_falls_back_to_an_older_row(read, word):
    with pytest.raises(ValueError, match=re.escape(word)):
        read(f"step,risk,cost\n1,9.25,9.5\n2,{word},1.5\n")


WRAPPED = [
    "(1.5, -2.0)",
    "[[ 1.5 -2. ]]",
    "[[ 1.5]\n [-2. ]]",
    "| 1.5 | -2.0 |",
    "1.5 │ -2.0",
    "{1.5, -2.0}",
    "['1.5', '-2.0']",
    "np.float64(1.5) np.float64(-2.0)",
    "np.float64(1.5)\nnp.float64(-2.0)",
    "[np.float32(1.5), np.float32(-2.0)]",
    "array([ 1.5, -2. ], dtype=float32)",
    "tensor([ 1.5000, -2.0000], device='cuda:0', grad_fn=<StackBackward0>)",
    "tf.Tensor([ 1.5 -2. ], shape=(2,), dtype=float32)",
    "Float32[1.5, -2.0]",
]
EARLIER = {
    "rows": ("9.5 9.5\n8.5 8.5\n", {}),
    "rows, no names": ("9.5 9.5\n", {"names": ()}),
    "a column": ("9.5\n9.5\n", {}),
    "table": ("cost risk\n9.5 9.5\n", {}),
    "table by names": ("cost,risk\n9.5,9.5\n", {"parse": "names"}),
    "rows and names": ("7.5 7.5\ncost = 9.5\nrisk = 9.5\n", {}),
    "JSON": ("[9.5, 9.5]\n", {"parse": "json"}),
    "regex": ("9.5 9.5\n", {"parse": "regex", "pattern": r"^([-.\d]+)\s([-.\d]+)$"}),
}


@pytest.mark.parametrize("earlier", EARLIER)
def test_a_last_result_in_other_wrapping_is_read_or_refused(read, earlier):
    text, options = EARLIER[earlier]
    for last in WRAPPED:
        with suppress(ValueError):
            assert read(f"{text}{last}\ndone\n", **options) == [1.5, -2], last


@pytest.mark.parametrize("last", WRAPPED)
def test_a_result_in_wrapping_is_read_where_no_plain_row_rivals_it(read, last):
    assert read(f"starting (2 threads)\n{last}\ndone\n[100]\n") == [1.5, -2]


def test_wrapping_around_named_values(read):
    assert read("cost = 9\nrisk = 9\ncost = tensor([1.5], grad_fn=<A>)\nrisk = np.float64(-2.0)\n") == [
        1.5,
        -2,
    ]
    with pytest.raises(ValueError, match="newer result"):
        read("cost=9 risk=9\ncost=np.float64(1.5) risk=[2]\n", parse="regex", pattern=PATTERN)


@pytest.mark.parametrize("last", [r"1.5 & -2.0 \\", "1.5f -2.0f", "1.5% -2.0%", "1.5/2.0", "1.5 m3/s 2.0 kg"])
def test_a_last_result_among_signs_or_units_is_not_passed_over(read, last):
    with pytest.raises(ValueError, match="trailing = 0"):
        read(f"9.5 9.5\n{last}\n")


def test_other_numbers_after_the_result(read):
    with pytest.warns(UserWarning, match="passed over"):
        assert read("1.5 -2\n0.52 user 0.01 system\n") == [1.5, -2]
    assert read("1.5 -2\n[0.3 0.4]\n", trailing=0) == read("1.5 -2\n[7]\nsteps: 12\n") == [1.5, -2]
    with pytest.raises(ValueError, match="trailing = 0"):
        read("9 9\nFinal result: [1.5, -2]\n")
    with pytest.warns(UserWarning, match="passed over"):
        assert read("1.5 -2\nbest x: 0.3 0.4\n") == [1.5, -2]


@pytest.mark.parametrize(
    "text",
    [
        "risk [%];cost [EUR]\n9,5;9,5\n-2,0;1,5\n",
        "risk (m3/s)  cost (EUR/a)\n-2  1,5\n",
        "risk\tcost\n%\tEUR\n-2,000\t1,50\n",
        "risk, %;cost, EUR\n-2;1,5\n",
        "risk in %;cost/EUR\n9,5;9\n-2,000;1,500\n",
        "Kosten [EUR];Risiko [%]\n1,5;-2,0\n",
    ],
)
def test_a_header_settles_that_commas_are_decimal_marks(read, text):
    assert read(text) == [1.5, -2]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("cost [EUR];risk\n1,500;2\n", "set decimal"),
        ("risk_pct;cost_EUR\n-2;1.5\n", "another order"),
        ("step,risk\n3,-2\n", "counter"),
    ],
)
def test_a_header_that_leaves_a_doubt_is_refused(read, text, cure):
    with pytest.raises(ValueError, match=cure):
        read(text)


def test_a_second_reading_gets_a_warning_that_a_setting_settles(read):
    with pytest.warns(UserWarning, match="decimal"):
        read("9,5\n1,5\n")
    with warnings.catch_warnings(action="error"):
        assert read("9,5\n1,5\n", decimal=",") == [9.5, 1.5]


def test_a_long_log_costs_no_memory(read):
    log = b"iteration 7 has a residual of 0.001 and goes on for a long while, as logs do\n" * 20_000
    text = log + b"1.5 -2\n"
    tracemalloc.start()
    values, peak = read(text), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values == [1.5, -2] and peak < len(text) / 3


# header, a result from its two words, reader's options
LAYOUTS = {
    "C": ("", "{} {}\n", {}),
    "Fortran": ("", "{:>14}{:>14}\n", {}),
    "CSV": ("step,risk,cost\n", "7,{1},{0}\n", {}),
    "table": ("  cost   risk\n", "  {}  {}\n", {}),
    "assignments": ("", "cost = {}\nrisk = {}\n", {}),
    "R": ("", "[1] {} {}\n", {}),
    "MATLAB": ("", "cost =\n\n   {}\n\nrisk =\n\n   {}\n\n", {}),
    "JSON": ("", '{{"run": {{"risk": {1}, "cost": {0}}}}}\n', {"parse": "json"}),
    "regex": ("", "cost = {} risk = {}\n", {"parse": "regex", "pattern": PATTERN}),
}
SPOILT = ["NaN", "nan", "-nan(ind)", "1.#QNAN", "-1.#INF", "Infinity", "Inf", "NA", "********"]
LOGS = ["", "Reading input file 3\n", "Elapsed time: 12.5 s\n", "Normal termination\n", "-" * 20 + "\n"]


@pytest.mark.filterwarnings("ignore:.*has no line end")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_number_but_the_true_one(read, layout):
    """NaN and infinity may come back as such, since `ExternalCommand` makes them a failure."""
    (header, form, options), rng = LAYOUTS[layout], random.Random(0)
    for _ in range(300):
        spec, harm = rng.choice([".4f", ".6e", ".5E"]), rng.choice(["none", "spoil", "cut"])
        rows = [[format(rng.uniform(-99, 99), spec) for _ in NAMES] for _ in range(rng.randint(4, 6))]
        true = [json.loads(word) for word in rows[-1]]
        if harm == "spoil":
            rows[-1][rng.randrange(2)] = rng.choice(SPOILT)
        *older, last = (form.format(*row) for row in rows)
        digit = re.search(r"\d\.", last).end() if harm == "cut" else 0
        last = last[: rng.randrange(digit, len(last))] if harm == "cut" else last + rng.choice(LOGS)
        text = (rng.choice(LOGS) + header + "".join(older) + last).replace("\n", rng.choice(["\n", "\r\n"]))
        with suppress(*[ValueError] * (harm != "none")):
            values = read(text, **options)
            assert not np.isfinite(values).all() if harm == "spoil" else values == true, text


@pytest.mark.parametrize(
    ("printed", "given", "expected"),
    [
        ("4.7Meg", "", 4.7e6),
        ("4.7MEG", "ohm", 4.7e6),
        ("4.7k", "", 4700),
        ("4.7 k", "", 4700),
        ("4.7K", "Hz", 4700),
        ("4.7K", "degC", -268.45),
        ("4.7u", "", 4.7e-6),
        ("4.7µ", "", 4.7e-6),
        ("4.7m", "V", 4.7e-3),
        ("4.7m", "mm", 4700),
        ("4.7f", "F", 4.7e-15),
        ("4.7pF", "F", 4.7e-12),
        ("41 F", "degC", 5),
        ("4.7 p", "", 4.7),
        ("4.7x", "x", 4.7),
        ("4.7mV", "V", 4.7e-3),
        ("4.7uF", "nF", 4700),
        ("4.7MegHz", "kHz", 4700),
        ("4.7 million", "EUR", 4.7e6),
        ("4.7 ms (best so far)", "s", 4.7e-3),
        ("4.7 [min]", "s", 282),
        ("4.7 m s-1", "km/h", 16.92),
        ("4.7 ± 0.2 mm", "m", 4.7e-3),
        ("4.7 mm", "", 4.7),
        ("4.7 in 3 steps", "m", 4.7),
        ("4.7 n = 3", "", 4.7),
        ("4.7 min 0.2 max 9", "s", 4.7),
        ("4.7 a.u.", "m", 4.7),
        ("4.7 kN m", "N m", 4700),
        ("4.7 m / s", "km/h", 16.92),
        ("4.7 mm per hour", "mm/d", 112.8),
        ("4.7 converged", "m", 4.7),
    ],
)
@pytest.mark.parametrize("pattern", [None, r"y = ([\d.]+)"])
def test_a_suffix_or_a_unit_counts(read, printed, given, expected, pattern):
    options = {"parse": "regex", "pattern": pattern} if pattern else {}
    values = read(f"y = 900\ny = {printed}\n", names=["y"], units={"y": given}, **options)
    assert values == [pytest.approx(expected, rel=1e-14)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("y [ms] = 250\n", {}),
        ("y 250ms\n", {}),
        ("step y (ms)\n1 250\n", {}),
        ("step;y, ms\n1;250\n", {}),
        ("step,y\n-,ms\n1,250\n", {}),
        ('{"y": {"value": 250, "unit": "ms"}}\n', {"parse": "json"}),
        ("y is 250ms\n", {"parse": "regex", "pattern": r"is (\S+)"}),
        ("y is 250 ms\n", {"parse": "regex", "pattern": r"is (\d+) \w+"}),
    ],
)
def test_a_unit_counts_wherever_it_stands(read, text, options):
    assert read(text, names=["y"], units={"y": "s"}, **options) == [0.25]


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("y = 4.7M", "Hz", "'M' is a suffix with several meanings"),
        ("y = 4k7", "", "'k7' has several meanings"),
        ("y = 4.7m", "s", "'m' is a suffix.* or another unit than s"),
        ("y = 4.7f", "EUR", "'f' is a suffix"),
        ("y = 4.7Meg", "kHz", "may count kHz or Hz"),
        ("y = 4.7 kg", "m", "kg cannot be converted to m"),
        ("y = 4.7f-3", "", "'f-3' has several meanings"),
        ("900\n4.7k", "", "4.7k"),
        ("4.7k", "", "suffixes.*4.7k"),
    ],
)
def test_a_suffix_or_a_unit_in_doubt_is_named(read, text, given, message):
    with pytest.raises(ValueError, match=message):
        read(f"{text}\n", names=["y"], units={"y": given})


@pytest.mark.parametrize(
    "case",
    [
        "K,",
        "m,",
        "M,",
        "x,",
        "g,",
        "m,min",
        "M,mol/l",
        "k,kHz",
        "K,kHz",
        "G,GB",
        "million,M€",
        "million,Mio EUR",
        "°,°C",
        "tons,t",
        "mm,mm/d",
        "€/yr,€",
        "masl,m",
        "MS,s",
    ],
)
def test_what_may_be_the_output_s_unit_leaves_the_number_with_a_warning(read, case):
    printed, given = case.split(",")
    with pytest.warns(UserWarning, match=f"'{printed}'.*{given}"):
        assert read(f"y = 4.7{printed}\n", names=["y"], units={"y": given}) == [4.7]


@pytest.mark.filterwarnings("ignore:.*is counted in")
@pytest.mark.parametrize("runs", ["900m 1.2", "1.2 900m", "900m 4.7k", "800u 900m", "900K 1.2M"])
def test_a_letter_that_comes_and_goes_is_no_unit(read, runs):
    memory = {"first_units": {}, "unitless": set()}
    first, second = runs.split()
    read(f"y = {first}\n", names=["y"], **memory)
    with pytest.raises(ValueError, match="in doubt"):
        read(f"y = {second}\n", names=["y"], **memory)


@pytest.mark.parametrize("given", ["", "m"])
@pytest.mark.parametrize(
    "text", ["y(k) = 1.5", "y[n] = 1.5", "y(1) = 1.5", "y (min) = 1.5", "i y(t)\n1 1.5", "i,y\n1,N/A\n2,1.5"]
)
def test_an_argument_or_a_gap_is_no_unit(read, text, given):
    assert read(f"{text}\n", names=["y"], units={"y": given}) == [1.5]


def test_a_letter_that_may_be_an_argument_is_converted_with_a_warning(read):
    with pytest.warns(UserWarning, match="'t' is taken for a unit"):
        assert read("y(t) = 1.5\n", names=["y"], units={"y": "kg"}) == [1500]


@pytest.mark.parametrize("printed", ["250 ms", "250k"])
def test_a_conversion_beside_results_that_had_none_is_questioned(read, printed):
    options = {"names": ["y"], "units": {"y": "s"}, "follows_unconverted": True}
    with warnings.catch_warnings(action="error"):
        assert read("y = 250 s\n", **options) == [250]
    with pytest.warns(UserWarning, match="give a new journal"):
        read(f"y = {printed}\n", **options)


def test_a_unit_that_is_given_later_does_not_mix_scales(read):
    with pytest.raises(ValueError, match="earlier runs are counted in ms, not in s"):
        read("y = 250 ms\n", names=["y"], units={"y": "s"}, first_units={"y": "ms"})


def test_an_output_without_a_unit_of_its_own_keeps_the_first(read):
    first = {}
    assert read("y = 250 ms\n", names=["y"], first_units=first) == [250]
    with pytest.warns(UserWarning, match="counted in 'ms'"):
        assert read("y = 1.5 s\n", names=["y"], first_units=first) == [1500]
    with pytest.raises(ValueError, match="kg cannot be converted to ms"):
        read("y = 1.5 kg\n", names=["y"], first_units=first)


def test_the_name_that_is_missing_is_the_one_named(read):
    with pytest.raises(ValueError, match="no value for risk$"):
        read("cost = 1.5\n")


@pytest.mark.parametrize(
    "text", ['cost,risk\n"1,250.5",-2\n', "cost;risk\n1.250,5;-2\n", "cost;risk\n1 250,5;-2\n"]
)
def test_a_printed_table_takes_the_numbers_of_any_table(read, text):
    assert read(text) == [1250.5, -2]


def test_a_time_after_the_result_is_passed_over_with_a_warning(read):
    with pytest.warns(UserWarning, match="passed over"):
        assert read("1.5\n3s\n", names=["y"]) == [1.5]
