import ast
import string

import pytest

from saemap.cli import main
from saemap.locales import number, speaking, system_dialect, translate
from tools.catalogues import TRANSLATED, source_texts, templates, translations


@pytest.fixture(scope="module")
def texts():
    return source_texts()


def fields(template):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(template) if name}


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_text_is_translated_with_its_fields(language, texts):
    known = translations(language)
    assert [text for text in texts if not known.get(text)] == [], "run python -m tools.catalogues"
    assert [text for text in known if text not in texts] == [], "run python -m tools.catalogues"
    assert [text for text in texts if fields(text) != fields(known[text])] == []


def test_no_template_is_built_at_run_time():
    made = ast.JoinedStr | ast.BinOp | ast.IfExp
    assert [(file, node.lineno) for node, file in templates() if isinstance(node, made)] == []


@pytest.mark.parametrize(
    ("language", "written"),
    [("en", "12,345.68"), ("es", "12.345,68"), ("es-419", "12,345.68"), ("pt", "12.345,68")],
)
def test_numbers_follow_the_language(language, written):
    with speaking(language):
        assert number(12345.678, ",.2f") == written


@pytest.mark.parametrize(("language", "figure"), [("es", "99,8%"), ("es-419", "99.8%")])
def test_figures_inside_a_text_take_the_same_decimal_mark(language, figure):
    with speaking(language):
        assert translate("99.8% limits") == f"Límites del {figure}"
        assert translate("Comma: 1,5") == "Coma (1,5)"


@pytest.mark.parametrize(
    ("name", "spoken"),
    [
        ("es_PE.UTF-8", "es-419"),
        ("es_CO.UTF-8", "es"),
        ("es:en", "es"),
        ("Spanish_Mexico", "es-419"),
        ("Spanish_Chile", "es"),
        ("Portuguese_Brazil", "pt"),
        ("C.UTF-8", "en"),
    ],
)
def test_the_system_gives_the_language_and_the_decimal_mark(name, spoken, monkeypatch):
    monkeypatch.setenv("LANGUAGE", name)
    assert system_dialect() == spoken


def test_the_command_line_speaks_the_language_asked_for(tmp_path, capsys):
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path), "--language", "es"]) == 2
    assert "archivo de análisis" in capsys.readouterr().err
