"""The sampler of `fit_additive` draws from the posterior that it states."""

import inspect

import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal, norm

from ensembles import additive
from ensembles.additive import NOISE_SCALE, NOISE_SHAPE, PI_BETA, SLAB, Chain

N_ENSEMBLES, N_NEURONS, N_FRAMES = 2, 6, 5


def from_the_prior(rng, pi_beta=PI_BETA):
    pi = rng.beta(1 / N_ENSEMBLES, pi_beta, N_ENSEMBLES)
    on = rng.random((N_ENSEMBLES, N_NEURONS)) < pi[:, None]
    noise = NOISE_SCALE / rng.gamma(NOISE_SHAPE, size=N_NEURONS)
    return Chain(on * np.abs(rng.normal(0, SLAB, on.shape)), noise, pi)


def draw_data(chain, rng):
    noise = np.sqrt(chain.noise)[:, None] * rng.standard_normal((N_NEURONS, N_FRAMES))
    return chain.w.T @ rng.standard_normal((N_ENSEMBLES, N_FRAMES)) + noise


def statistics(chain, x):
    w, explained = chain.w, (chain.w**2).sum(axis=0)
    return [
        (w > 0).mean(),
        w.mean(),
        (w**2).mean(),
        (w[0] * w[1]).mean(),
        chain.pi.mean(),
        np.log(chain.noise).mean(),
        (np.log(chain.noise) * explained).mean(),
        np.tanh(w.T @ w * (x @ x.T)).mean(),
    ]


def geweke_score(sweep, pi_beta, n_chains=1200, n_steps=4):
    """Return the largest z-score of a change in `statistics`, over chains that start in the prior.

    Sweeps alternate with new data. If the sweep is right, state and data stay a draw of the story.
    """
    rng, changes = np.random.default_rng(0), []
    for _ in range(n_chains):
        chain = from_the_prior(rng, pi_beta)
        before = statistics(chain, draw_data(chain, rng))
        for _ in range(n_steps):
            x = draw_data(chain, rng)
            sweep(x, chain, rng)
        changes.append(np.subtract(statistics(chain, x), before))
    return np.abs(np.mean(changes, axis=0) / np.std(changes, axis=0) * np.sqrt(n_chains)).max()


def sweep_with(pi_beta, right="", wrong=""):
    """Return the package's sweep, with one piece of its source replaced."""
    functions = (additive.draw_signals, additive.draw_loadings, additive.sweep)
    source, names = "\n".join(map(inspect.getsource, functions)), vars(additive).copy()
    assert not right or source.count(right) == 1
    exec(source.replace(right, wrong), names)
    names["PI_BETA"] = pi_beta
    return names["sweep"]


# Under the real prior most loadings are 0, which would hide a mistake in drawing the others.
CROWDED = 0.3


def test_gewekes_test_passes():
    assert geweke_score(additive.sweep, PI_BETA) < 3.5
    assert geweke_score(sweep_with(CROWDED), CROWDED) < 3.5


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("np.log(2 * spread / SLAB)", "np.log(spread / SLAB)"),
        ("+ z**2 / 2 + log_positive", "+ z**2 / 2"),
        ("mean + root @ rng.standard_normal(mean.shape)", "mean"),
        ("        w[a] = 0\n", ""),
        ("NOISE_SHAPE + n_frames / 2", "NOISE_SHAPE + (n_frames + 1) / 2"),
        ("1 / len(w) + n_members", "1 + n_members"),
    ],
)
def test_gewekes_test_rejects_a_planted_mistake(right, wrong):
    assert geweke_score(sweep_with(CROWDED, right, wrong), CROWDED) > 5


@pytest.mark.parametrize("seed", range(3))
def test_the_log_likelihood_is_that_of_a_normal_with_the_signals_integrated_out(seed):
    rng = np.random.default_rng(seed)
    chain = from_the_prior(rng, CROWDED)
    x, covariance = draw_data(chain, rng), chain.w.T @ chain.w + np.diag(chain.noise)
    exact = multivariate_normal(cov=covariance).logpdf(x.T).sum()
    assert additive.sweep(x, chain, rng) == pytest.approx(exact)


@pytest.mark.parametrize("overlap", [-3.0, 0.0, 4.0, 9.0])
def test_a_loading_is_drawn_as_integration_on_a_grid_says(overlap):
    energy, noise, pi, n = 12.0, 0.8, 0.6, 40_000
    grid = np.linspace(0, 5, 50_001)
    likelihood_ratio = np.exp((grid * overlap - grid**2 * energy / 2) / noise)
    running = np.cumsum(pi * 2 * norm.pdf(grid, scale=SLAB) * likelihood_ratio) * grid[1]
    rng = np.random.default_rng(0)
    drawn = additive.draw_loadings(energy, np.full(n, overlap), np.full(n, noise), pi, rng)
    assert (drawn > 0).mean() == pytest.approx(running[-1] / (running[-1] + 1 - pi), abs=0.01)
    cumulative = lambda w: np.interp(w, grid, running / running[-1])  # noqa: E731
    assert kstest(drawn[drawn > 0], cumulative).pvalue > 0.001


def test_a_loading_is_finite_far_out_in_either_tail():
    overlap, rng = np.array([-1e6, 1e6]), np.random.default_rng(0)
    low, high = additive.draw_loadings(1e6, overlap, np.ones(2), 1.0, rng)
    assert 0 <= low < 1e-4 and high == pytest.approx(1, abs=0.01)
