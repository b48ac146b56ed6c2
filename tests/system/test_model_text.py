import numpy as np
import stim

from failfast.circuits._dem import errors_of, numbered_errors

NESTED = """
error[7](0.125) D0 D0 D1 ^ D1 D2 L1
repeat[a (tag) {] 3 {
    error[x^ D5](1e-300) D0 L0
    repeat 0 {
        error(0.5) D1
        shift_detectors 9
    }
    repeat 2 {
        detector(1, 2) D3
        error[12](0.30000000000000004) D1 ^ D2
        shift_detectors[t](0.5, 1) 2
    }
    error(0)
    shift_detectors 1
}
logical_observable L2
error(1) D0
"""


def test_nested_loops_and_tags_are_read_as_stim_unrolls_them():
    model = stim.DetectorErrorModel(NESTED)
    errors = [each for each in model.flattened() if each.type == "error"]
    groups = [(each, group) for each in errors for group in each.target_groups() or [[]]]

    def column(targets):
        rows = [t.val + model.num_detectors * t.is_logical_observable_id() for t in targets]
        return np.bincount(rows, minlength=model.num_detectors + 3).astype(int) % 2

    tags, effects, probabilities = numbered_errors(model)
    assert tags.tolist() == [7, *[-1, 12, 12, -1] * 3, -1]
    assert probabilities.tolist() == [each.args_copy()[0] for each in errors]
    whole = [column([t for group in each.target_groups() for t in group]) for each in errors]
    assert np.array_equal(effects.toarray().T, whole)
    effects, probabilities = errors_of(model, split=True)
    assert probabilities.tolist() == [each.args_copy()[0] for each, _ in groups]
    assert np.array_equal(effects.toarray().T, [column(group) for _, group in groups])
