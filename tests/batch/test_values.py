import pytest
import yaml

from edsched import InputError
from edsched.batch import values


@pytest.mark.parametrize(
    ("default", "text", "meant"),
    [
        ([], "[(7,15),(15,23)]", [(7, 15), (15, 23)]),
        ([(1, 2)], '[("early", 7), ("late", 15)]', [("early", 7), ("late", 15)]),
        ((1, 2), "[7, 15]", (7, 15)),
        ({1: 1}, "{1: 5, 2: 2.5}", {1: 5, 2: 2.5}),
        ({}, "{(1,2): 3}", {(1, 2): 3}),
        (None, "{day: 2, night: [1, 2]}", {"day": 2, "night": [1, 2]}),
        (None, "{1, 2}", {1, 2}),
        ([], "[10:30, 2027-01-04, auto]", ["10:30", "2027-01-04", "auto"]),
        (["a"], "[007, no]", ["007", "no"]),
    ],
)
def test_a_value_arrives_as_typed_after_p_and_in_a_grid(default, text, meant):
    in_a_grid = values.of_node(default, "here", yaml.compose(text, yaml.BaseLoader))
    assert repr(values.like(default, "here", text)) == repr(in_a_grid) == repr(meant)


@pytest.mark.parametrize("text", ["[(early,7),(late,15)]", "[1, 2", "(a, b)"])
def test_what_would_arrive_in_pieces_is_refused(text):
    with pytest.raises(InputError, match="as in Python"):
        values.like([], "here", text)
