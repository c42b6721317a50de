"""The hardware and versions that a set of figures belongs to."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import kermack as km

from .plan import Plan
from .report import Section, table
from .timing import CORES


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", text, re.MULTILINE))
    if len(fields) < 3:
        return platform.processor() or platform.machine()
    return "{model name} (family {cpu family}, model {model})".format_map(fields)


def describe_machine(plan: Plan) -> Section:
    build = km.build_info()
    effort = f"errors judged on {plan.members} members; best of {plan.rounds} rounds"
    rows = [
        ("Processor", f"{_processor()}, {len(CORES)} cores"),
        ("System", f"{platform.system()} {platform.machine()}"),
        ("Python", f"{platform.python_version()}, NumPy {version('numpy')}"),
        ("kermack", f"{km.__version__}, ISA {build['isa']}, built with {build['compiler']}"),
        ("Peers", ", ".join(peer.VERSION for peer in plan.peers.values()) or "none"),
        ("Run", effort + ("; **quick mode, so the figures are rough**" if plan.quick else "")),
    ]
    return Section("Machine and versions", [table(("Item", "Value"), rows)])
