import jax
import numpy as np
from numpy.testing import assert_allclose

from egomjx.learn.networks import MLP, Compositional, Mirror, SymmetricMLP
from egomjx.learn.normaliser import Normaliser

INPUTS = Mirror((1, 0, 2, 3, 5, 4), (1, 1, 1, -1, -1, -1))
OUTPUTS = Mirror((0, 2, 1, 3), (-1, 1, 1, 1))
X = np.random.default_rng(0).normal(size=(8, 6)).astype(np.float32)


def test_even_and_odd_parts_make_up_the_whole():
    even, odd = (INPUTS.part(X, parity) @ INPUTS.basis(parity).T for parity in (1, -1))
    assert_allclose(even + odd, X, atol=1e-6)
    assert_allclose(even - odd, INPUTS(X), atol=1e-6)


def test_symmetric_network_mirrors_its_output_with_its_input():
    network, rng = SymmetricMLP((16, 8), INPUTS, OUTPUTS), np.random.default_rng(1)
    shapes = jax.eval_shape(network.init, jax.random.key(0), X)
    weights = jax.tree.map(lambda leaf: rng.normal(size=leaf.shape), shapes)
    output = network.apply(weights, X)
    assert np.abs(output - OUTPUTS(output)).max() > 0.5
    assert_allclose(network.apply(weights, INPUTS(X)), OUTPUTS(output), atol=1e-4)


def test_compositional_mean_is_the_peak_of_the_product_of_its_primitives():
    network, rng = Compositional((4,), (4,), outputs=1), np.random.default_rng(2)
    shapes = jax.eval_shape(network.init, jax.random.key(0), X[0])
    weights = jax.tree.map(lambda leaf: rng.normal(0, 0.5, leaf.shape), shapes)["params"]
    means = np.asarray(jax.vmap(lambda own: MLP((4,), 1).apply({"params": own}, X[0]))(weights["primitives"]))
    powers = np.exp(MLP((4,), 8).apply({"params": weights["composer"]}, X[0]))
    actions = np.linspace(-5, 5, 10001)
    peak = actions[np.argmax(powers @ -((actions - means) ** 2))]
    assert_allclose(network.apply({"params": weights}, X[0]), peak, atol=2e-3)


def test_merged_statistics_are_those_of_all_the_inputs():
    merged = Normaliser.create(6)
    for part in (X[:3], X[3:]):
        merged = merged.merge(Normaliser(part.mean(axis=0), part.var(axis=0), len(part)))
    assert_allclose(merged.mean, X.mean(axis=0), atol=1e-6)
    assert_allclose(merged.variance, X.var(axis=0), atol=1e-5)
