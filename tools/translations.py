"""`python -m tools.translations [APP...]` brings locale/ru/APP.po up to date with the source, and compiles.

It adds each text that no catalogue has, with an empty `msgstr` to fill in, drops those that nothing uses or that an
earlier catalogue has, and prints what is still untranslated.
"""

import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import polib
from babel.messages.extract import extract_python
from django.conf import settings
from django.utils.translation.template import templatize

from tools.catalogues import HEADER, ROOT, RUSSIAN, catalogues, compile_catalogues

Key = tuple[str | None, str]
#: Lower layers first: a text that several apps use belongs to the lowest.
APPS = (
    "tenants", "tabular", "intake", "duties", "market", "disclosure",
    "prices", "indices", "liquidity", "surveillance", "brokers", "funds", "operations",
)  # fmt: skip
FUNCTIONS = ("_", "gettext", "gettext_lazy", "ngettext", "ngettext_lazy", "pgettext", "pgettext_lazy", "npgettext")
PLACEHOLDER = re.compile(r"%\(\w+\)")


def _app_of(path: Path) -> str:
    parts = path.relative_to(ROOT).parts
    if parts[:3] == ("apps", "market", "kinds"):
        return "intake"
    return next((part for part in reversed(parts) if part in APPS), "tenants")


def _entries(path: Path) -> Iterator[polib.POEntry]:
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        source = "\n".join(line.lstrip() for line in templatize(source).splitlines())
    found = extract_python(io.BytesIO(source.encode()), dict.fromkeys(FUNCTIONS), [], {"encoding": "utf-8"})
    for _line, function, arguments, _comments in found:
        texts = [text for text in ([arguments] if isinstance(arguments, str) else arguments or []) if text]
        context = texts.pop(0) if texts and "pgettext" in function else None
        if texts and str(function).startswith("n"):
            plurals = dict.fromkeys(range(4), "")
            yield polib.POEntry(msgctxt=context, msgid=texts[0], msgid_plural=texts[1], msgstr_plural=plurals)
        elif texts:
            yield polib.POEntry(msgctxt=context, msgid=texts[0])


def source_texts() -> dict[Key, tuple[str, polib.POEntry]]:
    """Each text in the source, with the app that it belongs to."""
    if not settings.configured:
        settings.configure(USE_I18N=True)
    paths = [*(ROOT / "apps").rglob("*.py"), *(path for path in (ROOT / "templates").rglob("*") if path.is_file())]
    texts: dict[Key, tuple[str, polib.POEntry]] = {}
    for path in sorted(paths, key=lambda path: (APPS.index(_app_of(path)), path)):
        for entry in _entries(path):
            texts.setdefault((entry.msgctxt, entry.msgid), (_app_of(path), entry))
    return texts


def faults() -> list[str]:
    """Texts that have no translation, two translations, or one with other placeholders."""
    found = []
    seen: dict[Key, list[str]] = {}
    for app, catalogue in catalogues().items():
        for entry in catalogue.translated_entries():
            words = [entry.msgstr] if entry.msgstr else list(entry.msgstr_plural.values())
            if seen.setdefault((entry.msgctxt, entry.msgid), words) != words:
                found.append(f"{app}: translated differently elsewhere: {entry.msgid!r}")
            wanted = set(PLACEHOLDER.findall(entry.msgid_plural or entry.msgid))
            if any(set(PLACEHOLDER.findall(word)) != wanted for word in words):
                found.append(f"{app}: other placeholders: {entry.msgid!r}")
    return found + [f"{app}: untranslated: {key[1]!r}" for key, (app, _) in source_texts().items() if key not in seen]


def update(apps: list[str]) -> None:
    texts, existing = source_texts(), catalogues()
    for app in apps:
        keys = {name: {(e.msgctxt, e.msgid) for e in each.translated_entries()} for name, each in existing.items()}
        earlier = {key for name in APPS[: APPS.index(app)] for key in keys.get(name, ())}
        others = {key for name in APPS if name != app for key in keys.get(name, ())}
        own: dict[Key, polib.POEntry] = {(entry.msgctxt, entry.msgid): entry for entry in existing.get(app, ())}
        catalogue = existing[app] = polib.POFile(encoding="utf-8", wrapwidth=0)
        catalogue.metadata = HEADER
        for key, (owner, blank) in texts.items():
            if key in keys.get(app, ()) and key not in earlier:
                catalogue.append(own[key])
            elif owner == app and key not in others:
                catalogue.append(blank)
        RUSSIAN.mkdir(parents=True, exist_ok=True)
        catalogue.save(str(RUSSIAN / f"{app}.po"))


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(APPS)
    update(chosen)
    compile_catalogues()
    print("\n".join(fault for fault in faults() if fault.partition(":")[0] in chosen))
