"""Brings the gettext catalogues in line with the source, and lists what is untranslated."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, pofile

from saemap.drafts.settings import all_settings
from saemap.locales import LANGUAGES

ROOT = Path(__file__).parents[1]
TRANSLATED = [code for code in LANGUAGES if code != "en"]

_PLACE_OF_TEMPLATE = {"_": 0, "N_": 0, "Message": 1, "InputError": 1, "ModelError": 1}
_HEADER = "# The texts of saemap. These translations are model-made; corrections are welcome."


def source_texts() -> dict[str, str]:
    """Each English text, with the file or setting where it first stands."""
    texts: dict[str, str] = {}
    for text, place in (*_marked(), *_declared()):
        if text:
            texts.setdefault(text, place)
    return texts


def templates() -> Iterator[tuple[ast.expr, str]]:
    """The template of each call that marks a text, with its file.

    Babel's own extractor loses calls inside f-strings and beside nested calls.
    """
    for module in sorted(
        file for name in ("saecore", "app") for file in (ROOT / name).rglob("*.py")
    ):
        calls = (n for n in ast.walk(ast.parse(module.read_bytes())) if isinstance(n, ast.Call))
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            place = _PLACE_OF_TEMPLATE.get(getattr(call.func, "id", ""))
            if place is not None and place < len(call.args):
                yield call.args[place], module.relative_to(ROOT).as_posix()


def _marked() -> Iterator[tuple[str, str]]:
    return ((str(node.value), file) for node, file in templates() if isinstance(node, ast.Constant))


def _declared() -> Iterator[tuple[str, str]]:
    for setting in all_settings():
        for text in (setting.info.title, setting.info.description, *setting.hints.choices.values()):
            yield text or "", setting.key


def catalogue_path(code: str) -> Path:
    """Where a language's catalogue lies."""
    return ROOT / "app" / "locales" / f"{code}.po"


def translations(code: str) -> dict[str, str]:
    """What a catalogue holds now."""
    with catalogue_path(code).open("rb") as stored:
        return {str(entry.id): str(entry.string) for entry in pofile.read_po(stored) if entry.id}


def write_catalogue(code: str, known: dict[str, str]) -> list[str]:
    """Write an entry for each source text, and return the texts that have no translation."""
    texts = source_texts()
    catalogue = Catalog(code, header_comment=_HEADER, project="saemap", fuzzy=False)
    for text, place in texts.items():
        catalogue.add(text, known.get(text, ""), auto_comments=[place]).flags.clear()
    with catalogue_path(code).open("wb") as target:
        # Babel's own header holds dates, and placeholders for people.
        header = f'{_HEADER}\nmsgid ""\nmsgstr ""\n"Language: {code}\\n"\n'
        target.write(f'{header}"Content-Type: text/plain; charset=utf-8\\n"\n\n'.encode())
        pofile.write_po(target, catalogue, width=0, omit_header=True)
    return [text for text in texts if not known.get(text)]


if __name__ == "__main__":
    for language in TRANSLATED:
        for missing in write_catalogue(language, translations(language)):
            print(f"{language}.po lacks: {missing}")
