"""Compiling the translations: locale/ru/ holds a .po file for each app, and Django reads them as one .mo."""

import os
from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parent.parent
RUSSIAN = ROOT / "locale" / "ru"
COMPILED = RUSSIAN / "LC_MESSAGES" / "django.mo"
HEADER = {
    "Language": "ru",
    "Content-Type": "text/plain; charset=UTF-8",
    "Plural-Forms": (
        "nplurals=4; plural=(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : "
        "n%10==0 || (n%10>=5 && n%10<=9) || (n%100>=11 && n%100<=14)? 2 : 3);"
    ),
}


def catalogues() -> dict[str, polib.POFile]:
    return {path.stem: polib.pofile(str(path), encoding="utf-8", wrapwidth=0) for path in sorted(RUSSIAN.glob("*.po"))}


def compile_catalogues() -> None:
    merged = polib.POFile(encoding="utf-8")
    merged.metadata = HEADER
    entries = {(e.msgctxt, e.msgid): e for each in catalogues().values() for e in each.translated_entries()}
    merged.extend(entries.values())
    COMPILED.parent.mkdir(parents=True, exist_ok=True)
    draft = COMPILED.with_name(f"{os.getpid()}.mo")
    merged.save_as_mofile(str(draft))
    draft.replace(COMPILED)
