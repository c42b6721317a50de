"""Runs a page's examples in order, in one namespace and an empty folder.

A `python` block is executed, a `pycon` block is a doctest, and an `sh` block that calls `kermack`
goes to the shell. As a script, this also renews the pictures that the given pages link to:

    python tests/doc_examples.py docs/tutorial.md
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_CALLS_KERMACK = re.compile(r"^(pip install \. && )?kermack ", re.MULTILINE)
# The package under test is installed already, so pip does nothing.
_KERMACK = f'pip() {{ :; }}\nkermack() {{ {shlex.quote(sys.executable)} -m kermack "$@"; }}\n'
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_examples(page):
    """Returns how many blocks ran."""
    text, names, count = page.read_text(encoding="utf-8"), {"__name__": "example"}, 0
    for block in _BLOCK.finditer(text):
        language, code = block.groups()
        line = text.count("\n", 0, block.start(2))
        if language == "python":
            exec(compile("\n" * line + code, page, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
            runner = doctest.DocTestRunner(optionflags=DOCTEST_FLAGS)
            assert not runner.run(test, clear_globs=False).failed, f"{page.name}, line {line}"
            names.update(test.globs)
        elif language == "sh" and _CALLS_KERMACK.search(code):
            subprocess.run(["sh", "-ec", _KERMACK + code], check=True)
        else:
            continue
        count += 1
    return count


def renew_pictures(page):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run_examples(page)
        for link in re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
            for made in Path(folder).rglob(Path(link).name):
                (page.parent / link).parent.mkdir(exist_ok=True)
                print(shutil.copyfile(made, page.parent / link))
        os.chdir(page.parent)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for path in [Path(argument).resolve() for argument in sys.argv[1:]]:
        renew_pictures(path)
