"""The paper's heuristic: `steps` has its two algorithms, and `search` their loop. `delays` is our
addition to it. It books slots in a table, and knows none of a unit's own rules."""
