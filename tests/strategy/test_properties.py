"""The strategy under arbitrary orders of completion, rejection and failure."""

import numpy as np
from helpers import assert_sound, bowls
from hypothesis import given, settings
from hypothesis import strategies as st
from poap.strategy import EvalRecord

from pysot_mopls import EvaluationError, MOPLSStrategy
from pysot_mopls.optimization_problems.adapters import FunctionProblem

OPTIONS = st.fixed_dictionaries(
    {
        "max_evals": st.integers(1, 24),
        "batch_size": st.integers(1, 9),
        "preset": st.sampled_from(["paper", "tuned"]),
        "seed": st.integers(0, 9),
        "int_var": st.sampled_from([[], [1], [0, 1]]),
    }
)


def drive(options, random, fate):
    """Be a controller whose workers come, go and finish as `random` says."""
    strategy, running = (
        MOPLSStrategy(opt_prob=FunctionProblem(None, [(-2, 3), (0, 4)]), num_cand=30, **options),
        [],
    )
    for _ in range(10_000):
        try:
            proposal = strategy.propose_action()
        except EvaluationError:
            assert len(strategy.X) == 0
            return None
        if proposal and proposal.action == "terminate":
            assert not running
            return strategy.result()
        if proposal and running and random.random() < 0.2:
            proposal.reject()
        elif proposal:
            proposal.record = EvalRecord(proposal.args)
            running.append(proposal.record)
            proposal.accept()
        assert proposal or running, "the run hangs"
        while running and (not proposal or random.random() < 0.3):
            record, proposal = running.pop(random.randrange(len(running))), True
            kind = fate(record.params[0])
            if kind < 2:
                (record.kill, record.cancel)[kind]()
            else:
                record.complete([np.nan, 1] if kind == 2 else bowls(record.params[0]))
    raise AssertionError("the run does not end")


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(OPTIONS, st.booleans(), st.randoms(use_true_random=True), st.integers(4, 30))
def test_any_order_and_any_failures_give_a_sound_result(options, asynchronous, random, odds):
    result = drive(options | {"asynchronous": asynchronous}, random, lambda x: random.randrange(odds))
    if result is not None:
        assert_sound(result, options["max_evals"])


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(OPTIONS, st.randoms(use_true_random=True))
def test_the_order_of_finishing_does_not_change_a_synchronous_run(options, random):
    first, second = (drive(options, random, lambda x: int(x.sum() * 1000) % 11) for _ in range(2))
    assert first is second is None or np.array_equal(first.X, second.X)
