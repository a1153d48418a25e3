"""Finds each place where a reader refuses data and names an option."""

import ast
import re
from pathlib import Path

import etec._io

FOLDER = Path(etec._io.__file__).parent
ADVISES = re.compile(r"option\(|both_ways\(|options_for\(|as_flags\(|_ways\(|[ (]--[a-z]")


def sites():
    """As "file:function", each with the lines of its refusals."""
    found = {}
    for path in sorted(FOLDER.rglob("*.py")):
        text = path.read_text("utf-8")
        for function in ast.walk(ast.parse(text)):
            if isinstance(function, ast.FunctionDef):
                for node in ast.walk(function):
                    if isinstance(node, ast.Call) and ast.unparse(node.func) == "InputError":
                        source = ast.unparse(node)
                        if ADVISES.search(source) or re.search(
                            r"\{[^}]*(ways|advice|IN_A_|UN)", source
                        ):
                            found[path.relative_to(FOLDER).as_posix(), node.lineno] = source
    return found
