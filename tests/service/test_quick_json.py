"""The quick parser of samples agrees with the general one, or leaves the body to it."""

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadone_service.gateway.intake.quick_json import split_samples


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**63), 2**64 - 1)))
def test_numbers_are_read_exactly(numbers):
    body = orjson.dumps({"reference": "a]", "samples": numbers, "unit": "mV"}, option=orjson.OPT_INDENT_2)
    document, samples = split_samples(body)
    assert document == {"reference": "a]", "samples": [], "unit": "mV"}
    np.testing.assert_array_equal(samples, [float(number) for number in numbers])


@pytest.mark.parametrize(
    "body",
    [
        *(
            b'{"samples": [1, %s]}' % item
            for item in (
                b"true",
                b"null",
                b'"2"',
                b'"]"',
                b"[2]",
                b"{}",
                b"NaN",
                b"1e999",
                b"02",
                b"9" * 30,
                b"",
            )
        ),
        b'{"samples": [1, 2}',
        b'{"samples": [1, 2]} 3',
        b'{"samples": "[1, 2]"}',
        b'{"samples": [1, 2], "samples": 3}',
        b'{"reference": "[1]", "samples": []}',
        b'{"other": {"samples": [1, 2]}}',
        b'{"samples": 1}',
        b"[1, 2]",
    ],
)
def test_any_other_body_is_left_and_does_not_harm_the_next(body):
    assert split_samples(body) is None
    assert split_samples(b'{"samples": [1, 2.5]}')[1].tolist() == [1, 2.5]
