"""Puts templates, static files and compiled translations inside the wheel's package."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AssetsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        runpy.run_path(str(Path(self.root, "tools", "catalogues.py")))["compile_catalogues"]()
        if version != "editable":
            for folder in ("templates", "static", "locale/ru/LC_MESSAGES"):
                build_data["force_include"][folder] = f"portal/{folder}"
