"""The SWAT2012 model of Town Brook as an external command, with the paper's 15 parameters.

The user's TxtInOut folder is only read. A copy of it gets placeholders, and serves as the template.
"""

import re
import shutil
import subprocess
from datetime import date, timedelta
from pathlib import Path

import daily_data
import hydrology
import numpy as np

from pysot_mopls import ExternalCommand, Names, metrics

# name: bounds, and the line of each kind of file in which the value stands
REPLACED = {
    "SFTMP": ((-5, 5), {"bsn": 4}),
    "SMTMP": ((-5, 5), {"bsn": 5}),
    "SMFMX": ((1.5, 8), {"bsn": 6}),
    "TIMP": ((0.01, 1), {"bsn": 8}),
    "SURLAG": ((1, 24), {"bsn": 20}),
    "GW_DELAY": ((0.001, 500), {"gw": 4}),
    "GWQMN": ((0.001, 500), {"gw": 6}),
    "ALPHA_BF": ((0.001, 1), {"gw": 5}),
    "LAT_TTIME": ((0.001, 180), {"hru": 6}),
    "ESCO": ((0.01, 1), {"bsn": 13, "hru": 10}),
}
# name: bounds of the factor on every layer, and the line of the soil files
SOIL = {
    "SOL_Z": ((0.75, 1.25), 8),
    "SOL_BD": ((0.9, 1.1), 9),
    "SOL_AWC": ((0.75, 1.25), 10),
    "SOL_K": ((0.5, 1.5), 11),
}
BOUNDS = {name: entry[0] for name, entry in (REPLACED | SOIL).items()} | {"CN2": (0.75, 1.25)}

# By HRU. They cannot be read from the model's files, which hold them times a calibrated factor.
CURVE_NUMBERS = [77] * 4 + [70] * 4 + [72] * 4 + [79] * 3 + [83] * 4
HIGHEST_CURVE_NUMBER = 99.61
HIGH_FLOW = 4.0  # m³/s
OBJECTIVES = {
    "TBROOK1": ["low-flow error", "high-flow error"],
    "TBROOK2": ["correlation", "variability", "bias"],
}
DATABASES = ["crop.dat", "fert.dat", "till.dat"]  # without one, SWAT gives another flow and no error


class Gauge:
    """The observed flow, and how to find its days in the output of the model in `folder`."""

    def __init__(self, folder, observed, decimal=None):
        lines = _lines(Path(folder, "file.cio"))
        year, first_day, daily, skipped = (
            _setting(lines, name) for name in ("IYR", "IDAF", "IPRINT", "NYSKIP")
        )
        if daily != 1:
            raise ValueError("file.cio: IPRINT must be 1, for daily output")
        start = np.datetime64(date(year + skipped, 1, 1) + timedelta(0 if skipped else max(first_day - 1, 0)))
        days, series = daily_data.read(observed, ["flow"], decimal)
        known = np.isfinite(series["flow"])
        self.flow, self._rows = series["flow"][known], (days[known] - start).astype(int)
        self.labels = [f"flow: {day}" for day in days[known]]
        if len(self.flow) < 2 or self._rows[0] < 0:
            raise ValueError(f"{observed}: there must be flows, and none before the output starts on {start}")

    def TBROOK1(self, x, flow):
        return hydrology.low_and_high(flow, self.flow, HIGH_FLOW)

    def TBROOK2(self, x, flow):
        return hydrology.components(flow, self.flow)

    def simulated(self, output):
        """The outflow of the first reach on the observed days, from the text of output.rch."""
        rows = [line for line in output.splitlines() if line.startswith("REACH    1 ")]
        header = re.search(r"^.*?AREAkm2(.*?)FLOW_OUTcms", output[:9999], re.MULTILINE)
        if header is None or len(rows) <= self._rows[-1]:
            raise ValueError(f"expected FLOW_OUT for {self._rows[-1] + 1} days, found {len(rows)} rows")
        column = 5 + len(header[1]) // 12
        return np.array([float(rows[i].split(None, column + 1)[column]) for i in self._rows])


class TownBrook(ExternalCommand):
    """Returns the flow on the observed days.

    `template` is a folder that does not exist yet. `options` are those of `ExternalCommand`.
    """

    def __init__(self, swat, folder, gauge, template, **options):
        self._products = {}  # placeholder: its factor's name, its base value, its highest value
        copy_model(folder, template)
        self._insert_placeholders(Path(template))
        names = Names(variables=list(BOUNDS))
        super().__init__(
            [Path(swat).resolve()],
            list(BOUNDS.values()),
            names=names,
            template=template,
            output="output.rch",
            parse=gauge.simulated,
            **options,
        )

    def _insert_placeholders(self, folder):
        for name, (_, places) in REPLACED.items():
            for suffix, line in places.items():
                for path in _files(folder, suffix):
                    _replace_value(path, line, name, f"{{{{{name}:16.10f}}}}")
        for path, base in zip(_files(folder, "mgt", len(CURVE_NUMBERS)), CURVE_NUMBERS):
            _replace_value(path, 11, "CN2", self._product("CN2", base, 16, HIGHEST_CURVE_NUMBER))
        for path in _files(folder, "sol"):
            lines = _lines(path)
            for name, (_, line) in SOIL.items():
                label, layers = lines[line - 1][:27], lines[line - 1][27:].split()
                lines[line - 1] = label + "".join(self._product(name, float(base), 12) for base in layers)
            _write(path, lines)

    def _product(self, name, base, width, highest=np.inf):
        self._products[f"{name} * {base}"] = name, base, highest
        return f"{{{{{name} * {base}:{width}.5f}}}}"

    def placeholders(self, x):
        values = dict(zip(BOUNDS, x))
        products = {key: min(values[name] * base, top) for key, (name, base, top) in self._products.items()}
        return {name: values[name] for name in REPLACED} | products


def unedited_efficiency(swat, folder, gauge, copy):
    """The Nash-Sutcliffe efficiency of the model as it came, run in the new folder `copy`."""
    copy_model(folder, copy)
    subprocess.run([Path(swat).resolve()], cwd=copy, check=True, capture_output=True)
    return metrics.nse(gauge.simulated(Path(copy, "output.rch").read_text("latin-1")), gauge.flow)


def copy_model(folder, target):
    """Copy the model, with settings that leave the flow as it is, and that every build of SWAT accepts."""
    for name in DATABASES:
        if not Path(folder, name).is_file():
            raise ValueError(f"{Path(folder, name)} is missing; SWAT would give a wrong flow and no error")
    Path(target).mkdir(parents=True)
    for path in Path(folder).iterdir():
        if path.is_file() and path.stem != "output":
            shutil.copyfile(path, Path(target, path.name))
    _replace_value(_files(Path(target), "bsn", 1)[0], 22, "PRF", f"{3:16}")  # some builds read an integer
    lines = _lines(Path(target, "file.cio"))
    lines[64] = lines[66] = "   0" * 20  # some fail on a partial list of reach or subbasin outputs
    lines[70] = "   1" + "   0" * 19  # printing one HRU, not all, halves the time
    _write(Path(target, "file.cio"), lines)


def _files(folder, suffix, count=None):
    """In order of HRU."""
    paths = sorted(folder.glob(f"*.{suffix}"))
    if not paths or count not in (None, len(paths)):
        raise ValueError(f"the model must have {count or 'some'} .{suffix} files, found {len(paths)}")
    return paths


def _lines(path):
    return [line.decode("latin-1") for line in path.read_bytes().splitlines()]


def _write(path, lines):
    end = "\r\n" if b"\r\n" in path.read_bytes() else "\n"
    path.write_bytes("".join(line + end for line in lines).encode("latin-1"))


def _setting(lines, name):
    for line in lines:
        if found := re.match(rf"\s*(\d+)\s*\|\s*{name}\b", line):
            return int(found[1])
    raise ValueError(f"file.cio has no {name}")


def _replace_value(path, number, name, value):
    lines = _lines(path)
    description = lines[number - 1].partition("|")[2] if number <= len(lines) else ""
    if not re.match(rf"\s*{name}\b", description):
        raise ValueError(f"{path.name}, line {number}: expected {name}")
    lines[number - 1] = f"{value}    |{description}"
    _write(path, lines)
