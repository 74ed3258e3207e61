"""The sampler that chapter 6 writes makes the package's moves, given the same random numbers."""

import ast

import numpy as np
import pytest
from scipy.special import betaln, gammaln

from ensembles._support.files import notebooks_folder
from ensembles.model import count_table, planted
from ensembles.soft import plain


def functions_of(name):
    """Define a chapter's functions, and run none of its experiments."""
    tree = ast.parse((notebooks_folder() / f"{name}.py").read_text("utf-8"))
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    found = {"np": np, "betaln": betaln, "gammaln": gammaln, "count_table": count_table}
    exec(compile(tree, name, "exec"), found)
    return found


def largest_difference(chapter, accumulate):
    two_from_one = functions_of("19_speed")["two_from_one"]
    s, rng = planted(seed=0).activity, np.random.default_rng(0)
    t, omega, prior = chapter["start"](s, 6, np.random.default_rng(0))
    state = plain.start_chain(s, prior, rng)
    for _ in range(30):
        u, u_t = plain.draw_uniforms(state, rng)
        u_omega = two_from_one(u, chapter["chance_on"](omega))
        t, omega, prior = chapter["sweep"](s, t, omega, prior, u_omega, u_t, accumulate=accumulate)
        plain.sweep(s, state, plain.Rules(accumulate=accumulate), u, u_t)
    return max(np.abs(t - state.membership).max(), np.abs(omega - state.omega).max())


@pytest.mark.parametrize("accumulate", [False, True])
def test_the_chapters_sampler_agrees_move_for_move_unless_it_has_a_mistake(accumulate):
    chapter = functions_of("06_sampler")
    assert largest_difference(chapter, accumulate) < 1e-9
    chapter["acceptance"] = chapter["without_hastings"]
    assert largest_difference(chapter, accumulate) > 0.1
