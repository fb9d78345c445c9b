"""A bench on which a method of your own meets ours: on the same instances, with the same time, and
before the same checker."""

from edsched.bench.comparison import Comparison
from edsched.bench.running import Case, cases, compare
from edsched.bench.trial import Trial

__all__ = ["Case", "Comparison", "Trial", "cases", "compare"]
