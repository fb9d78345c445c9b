import subprocess
import sys
from pathlib import Path

# In a process of its own, since other tests have loaded kernels into this one.
UNCALLED = """
import importlib, pathlib, re
from edsched.compile_ahead import SOLVES, solve_briefly

for solve in SOLVES:
    solve_briefly(*solve)
for path in pathlib.Path("edsched").rglob("*.py"):
    for name in re.findall(r"@kernel\\ndef (\\w+)", path.read_text("utf-8")):
        kernel = getattr(importlib.import_module(".".join(path.with_suffix("").parts)), name)
        is_called_by_a_kernel = name == "best_distinct"
        print(name, len(kernel.signatures) == 1 or is_called_by_a_kernel)
"""


def test_compiling_ahead_reaches_every_kernel_once():
    root = Path(__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", UNCALLED], cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "True" in done.stdout and "False" not in done.stdout, done.stdout
