"""Every rule and cost of a ward, each written once as the bounded sums of ``forms.py``.

``paper`` has the paper's rules, ``contracts`` has those that other settings and columns add, and
``own`` has the rows of the table ``rules``. ``weekly_rest`` is a file to itself. ``size`` refuses a
ward whose rules would be too large. docs/developing.md shows how to add a rule.
"""
