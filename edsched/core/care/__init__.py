"""The rules that the two ED schedulers share: staff with hours and breaks, targets, longest waits.

`breaks` and `targets` read them, `checks` holds a schedule to them, and `summaries` reports on it.
"""
