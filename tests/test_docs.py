import re
from pathlib import Path

import pytest
from docutils.core import publish_doctree
from helpers import ROOT, python

from pysot_mopls.cli import first_guess, main, series_calibration, study, variables
from pysot_mopls.cli.study import Study

PAGES = [ROOT / "README.rst", *sorted(p for p in ROOT.glob("docs/*.rst") if p.stem not in ("api", "index"))]
COMMAND_LINE = (ROOT / "docs/command_line.rst").read_text("utf-8")
STUDY = "max_evals = 9\nvariables.a = { low = 0, high = 1 }\nobjectives.f = {}\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_well_formed_and_its_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"halt_level": 2, "syntax_highlight": "none"}
    nodes = [
        node
        for node in publish_doctree(page.read_text("utf-8"), settings_overrides=settings).findall()
        if hasattr(node, "get")
    ]
    for target in (node.get("refuri") or node.get("uri") for node in nodes):
        assert not target or "://" in target or (page.parent / target).exists()
    scope = {"__name__": "__main__"}
    for node in nodes:
        if node.tagname == "literal_block" and "python" in node["classes"]:
            exec(node.astext(), scope)
        elif node.tagname == "literal_block" and "toml" in node["classes"]:
            days = [f"{year}-03-{day},{day}\n" for year in (1999, 2002) for day in (14, 15)]
            Path("gauge.csv").write_text("date,flow\n" + "".join(days))
            Path("study.toml").write_text(STUDY * ("max_evals" not in node.astext()) + node.astext())
            assert Study(Path("study.toml")).bounds


def help_of(capsys, *words):
    with pytest.raises(SystemExit):
        main([*words, "--help"])
    return capsys.readouterr().out


def test_the_command_line_page_names_every_command_and_flag(capsys):
    commands = re.findall(r"^    (\w+) ", help_of(capsys), re.MULTILINE)
    assert "run" in commands
    for command in commands:
        assert f"``mopls {command} " in COMMAND_LINE
        flags = re.findall(r"--[a-z-]+", help_of(capsys, command))
        assert not [flag for flag in flags if flag not in COMMAND_LINE]


def test_the_command_line_page_names_every_key_of_a_study():
    tables = [study._TOP, study._COMMAND, study._STALL, study._OBJECTIVE, study._CONSTRAINT]
    tables += [variables.KEYS, series_calibration._SERIES, first_guess._PRIOR]
    named = re.findall(r"(?:``\[?|\*\*)(\w+)", COMMAND_LINE)
    assert not {key for table in tables for key in table} - set(named)


def test_sphinx_builds_the_site_without_warnings(tmp_path):
    python("-m", "sphinx", "-W", "-q", ROOT / "docs", tmp_path)
    assert 'href="journal.html"' in (tmp_path / "tutorial.html").read_text("utf-8").partition("Run it")[2]
    assert "input_constraints" in (tmp_path / "api.html").read_text("utf-8")
