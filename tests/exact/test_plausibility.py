import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact import Model
from exact.models.model import behaviours_of
from exact.plausibility.doubts import alarm_level, doubts_of_run
from exact.plausibility.separation import is_further_than
from exact.search.likelihood import fit, to_weights
from tests.support.reference import ION_COUNTS, PHOTON_COUNTS, mp


def as_table(counts):
    return tuple(map(tuple, np.reshape(counts, (4, 4)).tolist()))


@pytest.mark.parametrize("freedoms", [1, 3, 12, 56])
def test_the_level_is_the_least_with_the_stated_rate(freedoms):
    def chance(level):
        return mp.gammainc(freedoms, (level - freedoms) * mp.log(2), regularized=True)

    assert chance(alarm_level(freedoms)) < 2**-24 <= 1.001 * chance(alarm_level(freedoms) - 1)


@given(st.lists(st.integers(0, 3000), min_size=16, max_size=16), st.sampled_from(["local", "tsirelson", "ns"]))
def test_the_distance_is_that_of_the_maximum_likelihood_fit(cells, name):
    counts, model = as_table(np.array(cells) + [1, 0, 0, 0] * 4), Model.named(name)
    fitted, seen = 4 * np.array(fit(to_weights(counts, model), model), float), np.array(counts, float)
    with np.errstate(all="ignore"):
        distance = np.nansum(seen * np.log2(seen / seen.sum(axis=1, keepdims=True) / fitted))
    vertices = behaviours_of(model).vertices
    assert is_further_than(int(distance) - 1, counts, vertices)
    assert not is_further_than(int(distance) + 1, counts, vertices)


def test_honest_runs_on_the_boundary_of_their_model_raise_no_doubt():
    generator, model = np.random.default_rng(1), Model.tsirelson(bias="0.01")
    vertices = np.array(model.vertices, float)
    for trials in [1, 30, 10**3, 10**6, 10**12] * 60:
        behaviour = vertices[generator.choice(80, 2)].mean(axis=0)
        joint = behaviour * np.array(model.settings[generator.integers(4)], float)[:, None]
        counts = generator.multinomial(trials, joint.ravel() / joint.sum())
        assert doubts_of_run([(model, as_table(counts))]) == ()
    assert doubts_of_run([(Model.tsirelson(), as_table(c)) for c in (PHOTON_COUNTS, ION_COUNTS)]) == ()


def test_a_misfit_is_seen_in_the_pool_and_in_one_segment():
    slight = as_table([[30, 20, 20, 30], [40, 30, 10, 20], [25] * 4, [24] * 4])
    one_way, other_way = (
        as_table([row, row[::-1], [250] * 4, [250] * 4]) for row in ([700, 100, 100, 100], [100] * 3 + [700])
    )
    assert not doubts_of_run([(Model.ns(), slight)]) and doubts_of_run([(Model.ns(), slight)] * 50)
    assert doubts_of_run([(Model.ns(), one_way), (Model.ns(), other_way)])
