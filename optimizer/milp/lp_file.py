"""A problem as an LP file, which people read and other solvers take."""

import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from optimizer.milp import highs
from optimizer.milp.model import Label
from optimizer.milp.problem import Problem


def lp_text(problem: Problem, rows: Sequence[Label], columns: Sequence[Label]) -> str:
    """Rows and columns are named as in min_on(mill,5). A constraint on one variable stands among the bounds."""
    solver = highs.load(problem, {})
    for number, name in enumerate(_names(rows)):
        solver.passRowName(number, name)
    for number, name in enumerate(_names(columns)):
        solver.passColName(number, name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "window.lp"
        solver.writeModel(str(path))
        return path.read_text(encoding="ascii")


def _names(labels: Sequence[Label]) -> list[str]:
    """The format allows few characters in a name, so a count keeps apart those that become equal."""
    seen, names = Counter[str](), []
    for rule, *index in labels:
        name = f"{rule}({','.join(re.sub(r'[^A-Za-z0-9_]', '_', str(part))[:40] for part in index)})"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return names
