"""The catalogue's five sources, recomputed with the public interface alone.

Each module has `findings()`, the printed values beside the computed ones, and `figures()`.
"""

from . import agrawal_saxena, gou_li, greenbaum, pathak, report

PAPERS = {
    "Greenbaum": greenbaum,
    "Pathak et al.": pathak,
    "Agrawal & Saxena": agrawal_saxena,
    "Gou & Li": gou_li,
    "The report": report,
}
