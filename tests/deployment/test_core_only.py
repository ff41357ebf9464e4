import ast
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_it_asks_for_what_the_core_imports_at_the_versions_of_the_whole():
    core, whole = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT / "core_only", ROOT)
    )
    assert set(core["dependencies"]) < set(whole["dependencies"])
    assert all(core[key] == whole[key] for key in ("version", "requires-python", "license"))
    names = {line.partition(">")[0] for line in core["dependencies"]}
    imported = set()
    for module in (ROOT / "scdf_core").rglob("*.py"):
        for node in ast.walk(ast.parse(module.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    needed = imported - sys.stdlib_module_names - {"scdf_core"}
    assert {name.replace("cv2", "opencv-python-headless") for name in needed} == names
