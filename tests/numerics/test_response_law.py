"""The law of a scattering response, against the quantiles of the laws that made its runs."""

import numpy as np
import pytest

from backstay.numerics import ResponseLaw
from support.peaks import gumbel

LAWS = {
    "gumbel": lambda x, z: 5 * x + gumbel(z),
    "growing scatter": lambda x, z: 3 * x + np.exp(0.5 * x) * z,
    "lognormal": lambda x, z: np.exp(x + 0.6 * z),
    "negative": lambda x, z: -np.exp(x - 0.6 * z),
    "floor": lambda x, z: np.maximum(x + 0.5 * z, 0),
}


def learnt(law):
    rng = np.random.default_rng(1)
    u, z = rng.standard_normal((200, 1)), rng.standard_normal(200)
    return ResponseLaw(u, law(u[:, 0], z), [lambda u: u], rng, count=100, moves=20), z


@pytest.mark.parametrize("name", LAWS)
def test_the_draws_enclose_the_true_quantiles_and_part_beyond_the_runs(name):
    found, _ = learnt(LAWS[name])
    z = np.array([-1.0, 0, 1, 2, 4])
    draws, exact = found.at(np.ones((5, 1)))(z, np.arange(101)), LAWS[name](1.0, z)
    assert (draws.min(axis=0) <= exact).all()
    assert (exact <= draws.max(axis=0)).all()
    assert draws[:, :3].std(axis=0).max() < 0.2 * (exact[2] - exact[0])
    assert draws[:, 4].std() > draws[:, 1].std() or name == "negative"
    assert not found.jumps


def test_each_run_gets_back_the_severity_of_its_record():
    found, z = learnt(LAWS["growing scatter"])
    assert np.corrcoef(found.scores, z)[0, 1] > 0.98
    assert found.scores.std() == pytest.approx(1, abs=0.1)


def test_two_values_are_the_sign_of_a_latent_response():
    found, _ = learnt(lambda x, z: np.where(x + 0.5 * z > 1, 7.0, 3.0))
    z = np.random.default_rng(0).standard_normal(2000)
    values = found.at(np.full((2000, 1), 0.5))(z, np.arange(101))
    assert set(values.ravel()) == {3, 7}
    assert np.mean(values == 7) == pytest.approx(0.159, abs=0.07)  # Phi(-1)


def test_a_step_of_many_sd_is_a_jump_and_so_is_a_number_that_stands_for_collapse():
    assert learnt(lambda x, z: z + 16 * (x > 0.5))[0].jumps
    assert learnt(lambda x, z: np.where(x + z > 1, 1e6, x + z))[0].jumps


def test_the_residue_of_a_response_without_scatter_is_no_jump():
    found, _ = learnt(lambda x, z: 15 + 0.7 * x)
    assert (found.steady, found.jumps) == (True, False)
