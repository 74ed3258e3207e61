import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from ensembles.soft import series


@given(st.floats(-3, 9))
def test_coefficients_are_scipys_polygammas(exponent):
    c, found, orders = 10.0**exponent, np.empty(series.ORDER), np.arange(series.ORDER)
    series.fill_coefficients(c, found)
    expected = special.polygamma(orders, c) / special.factorial(orders + 1)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("c", [0.01, 1.0, 19.5, 300.0, 1e4, 1e6])
@pytest.mark.parametrize("side", [-1, 1])
def test_series_keeps_its_bound_at_the_edge_of_its_reach_but_not_far_beyond(c, side):
    coefficients = np.empty(series.ORDER)
    series.fill_coefficients(c, coefficients)

    def error(h):
        # The integral of digamma, because a difference of log-gammas loses too many digits.
        beyond_linear = integrate.quad(lambda x: special.psi(c + x) - special.psi(c), 0, h)[0]
        return abs(series.polynomial(coefficients, h) - special.psi(c) * h - beyond_linear)

    h = side * series.reach(c)
    assert error(h) <= series.TOLERANCE + 1e-15 * abs(h) * np.log(c + 2)
    assert error(3 * h) > series.TOLERANCE


@given(st.floats(-60, 60))
def test_bounded_exp_keeps_its_bound(x):
    assert series.bounded_exp(x) == pytest.approx(np.exp(x), rel=1e-11, abs=0)


def test_bounded_exp_saturates():
    assert series.bounded_exp(1e9) == series.bounded_exp(60.0)
    assert 0 < series.bounded_exp(-1e9) < 1e-26
