"""What follows from draws: figures, tables, other libraries' objects and plots."""

import copy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from straight_line import COVARIANCE, DESIGN, MEAN, MEASURED, SIGMA, sample

from pysot_mopls import Names, Observations, plots

LABELS = [f"head: 2001-01-{day:02}" for day in range(1, 13)]


@pytest.fixture(scope="module")
def draws():
    data = Observations(MEASURED, sigma=SIGMA)
    return sample(observed=data, names=Names(variables=["level", "=slope"], outputs=LABELS))


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_intervals_narrowing_and_correlation(draws):
    std = np.sqrt(np.diag(COVARIANCE))
    for j, found in enumerate(draws.parameters(0.8)):
        assert found[1:4] == pytest.approx(norm.ppf([0.1, 0.5, 0.9], MEAN[j], std[j]), abs=0.2 * std[j])
        assert (found.prior_low, found.prior_high) == pytest.approx((0.1, 0.9))
        assert found.narrowed == pytest.approx(1 - (found.high - found.low) / 0.8, abs=0.005)
    assert draws.correlations() == [
        ("level", "=slope", pytest.approx(COVARIANCE[0, 1] / std.prod(), abs=0.04))
    ]
    assert draws.most_narrowed(1) == [0]


def test_a_forecast_stands_beside_the_priors(draws):
    (forecast,) = draws.forecasts(0.8)
    assert forecast.name == LABELS[-1] and forecast.median == pytest.approx(DESIGN[-1] @ MEAN, abs=0.02)
    assert (forecast.prior_low, forecast.prior_high) == pytest.approx((0.63, 2.37), abs=0.25)
    assert all(word in str(draws) for word in ("are reliable", "Markov chains", LABELS[-1], "p-factor"))


@pytest.mark.parametrize("level", [0, 1, 90])
def test_a_level_lies_between_zero_and_one(draws, level):
    with pytest.raises(ValueError, match="level"):
        draws.band(level)


def test_tables(draws, tmp_path):
    draws.to_csv(tmp_path / "draws.csv")
    table = pd.read_csv(tmp_path / "draws.csv", index_col="draw", float_precision="round_trip")
    assert list(table) == ["level", "'=slope", *LABELS]
    np.testing.assert_array_equal(table, np.hstack([draws.X, draws.outputs]))
    np.testing.assert_array_equal(draws.to_dataframe(kind="variables")[["level", "=slope"]], draws.X)

    band = draws.to_dataframe(kind="band", level=0.5)
    assert band.iloc[0, :4].tolist() == ["head", "2001-01-01", "calibration", MEASURED[0]]
    np.testing.assert_array_equal(band[["low", "high"]].T, draws.band(0.5))
    np.testing.assert_array_equal(band.iloc[:, -2:].T, draws.band(0.5, noise=False))
    assert draws.to_dataframe(kind="intervals")["median"].tolist() == [p.median for p in draws.parameters()]
    assert draws.to_dataframe(kind="forecasts").iloc[0].tolist() == list(draws.forecasts()[0])


def test_ensembles(draws, tmp_path):
    draws.to_ensembles(tmp_path / "case.0")
    for kind, values in (("par", draws.X), ("obs", draws.outputs)):
        np.testing.assert_allclose(
            pd.read_csv(tmp_path / f"case.0.{kind}.csv", index_col="real_name"), values
        )
    assert list(pd.read_csv(tmp_path / "case.0.obs.csv"))[1] == "2001-01-01"


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_one_chain_with_labelled_outputs(draws):
    posterior = draws.to_arviz().posterior
    np.testing.assert_array_equal(posterior["level"], draws.X[None, :, 0])
    np.testing.assert_array_equal(posterior["outputs"].sel(output=LABELS[3])[0], draws.outputs[:, 3])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_keeps_variables_that_are_named_like_its_dimensions(draws):
    renamed = copy.copy(draws)
    renamed.names = Names(variables=["chain", "output"])
    posterior = renamed.to_arviz().posterior
    np.testing.assert_array_equal([posterior["chain_"][0], posterior["output_"][0]], draws.X.T)


def test_the_p_factor_and_the_r_factor_are_of_the_95_percent_band(draws):
    low, high = draws.band(0.95)[:, :11]
    inside = np.mean((low <= MEASURED[:11]) & (MEASURED[:11] <= high))
    assert str(draws).split()[-2:] == [f"{inside:.0%}", f"{np.mean(high - low) / MEASURED[:11].std():.2f}"]


def test_a_flat_prior_between_loose_bounds_is_not_drawn_and_an_infinite_one_has_no_interval():
    draws = sample(bounds=[(-np.inf, np.inf), (-1e10, 1e10)], x0=[0.4, 0.6], max_evals=16)
    level, slope = draws.parameters(0.8)
    assert np.isnan(level.prior_low) and (slope.prior_low, slope.prior_high) == pytest.approx((-8e9, 8e9))
    assert np.isnan(draws.prior_draws()[:, 0]).all() and "nan" not in str(draws)
    assert [len(ax.patches) for ax in plots.posterior(draws).figure.axes] == [1, 1]


def test_the_plots_show_the_band_and_the_draws(draws):
    ax = plots.band(draws, level=0.8)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == set(draws.band(0.8).ravel()) and not ax.texts
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), MEASURED)

    for j, ax in enumerate(plots.posterior(draws).figure.axes):
        prior, posterior = (patch.get_data().edges for patch in ax.patches)
        assert np.ptp(prior) > 0.98 and (posterior[0], posterior[-1]) == (
            min(draws.X[:, j]),
            max(draws.X[:, j]),
        )


def test_a_picture_of_poor_draws_says_so(tmp_path):
    sample(max_evals=8, journal=tmp_path / "run.jsonl")
    for plot in (plots.band, plots.posterior):
        assert plot(tmp_path / "run.jsonl").texts[0].get_text() == "NOT RELIABLE"
