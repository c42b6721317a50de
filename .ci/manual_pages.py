"""Adds two pages to the manual: the README as its front, and a reference from the docstrings.

The reference inspects the installed package, since calls get their run options at import.
"""

import html
import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File

import kermack as km

ROOT = Path(__file__).resolve().parents[1]


def on_files(files, config):
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    pages = {
        "index.md": readme.replace("](LICENSE)", "](LICENSE.txt)"),
        "LICENSE.txt": (ROOT / "LICENSE").read_text("utf-8"),
        "reference.md": "\n\n".join(reference()),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def reference():
    yield "# Reference"
    for prefix, module in (("km", km), ("km.plot", km.plot), ("km.reference", km.reference)):
        yield from section(prefix, module)
    yield "## Families and models"
    family = km.define("S -> I : k * S")
    yield from members("family", type(family))
    yield from members("model", type(family(k=1)))
    yield from section("km.results", km.results)


def section(prefix, module):
    yield f"## {prefix}"
    yield as_markdown(module.__doc__)
    for name in module.__all__:
        if not inspect.ismodule(thing := getattr(module, name)):
            yield from entry(f"{prefix}.{name}", thing, "###")
            if inspect.isclass(thing):
                yield from members(name, thing)


def members(owner, kind):
    """Those that kermack's own classes define and describe."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("kermack")]
    for name, member in {k: v for base in ours for k, v in vars(base).items()}.items():
        is_code = inspect.isfunction(member) or hasattr(member, "fget") or hasattr(member, "func")
        if is_code and not name.startswith("_") and member.__doc__:
            yield from entry(f"{owner}.{name}", member, "####")


def entry(title, thing, level):
    yield f"{level} {title}"
    if inspect.isfunction(thing) or thing in (km.Schedule, km.Pulse):
        given = inspect.signature(thing).parameters.values()
        bare = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
        yield f"```python\n{title}{inspect.Signature(bare)}\n```"
    yield as_markdown(thing.__doc__)


def as_markdown(docstring):
    """Examples become code, and lines such as `name: meaning` a list."""
    paragraphs = []
    for text in inspect.cleandoc(docstring or "").split("\n\n"):
        if text.lstrip().startswith(">>>"):
            text = f"```pycon\n{text}\n```"
        elif not text.startswith("    "):
            text = re.sub(
                r"`[^`]*`|([^`]+)", lambda m: html.escape(m[1] or "", False) or m[0], text
            )
            if re.match(argument := r"(\w+(?:, \w+)*): ", text):
                text = re.sub(f"(?m)^{argument}", r"- `\1`: ", text)
        paragraphs.append(text)
    return "\n\n".join(paragraphs)
