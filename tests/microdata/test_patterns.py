import numpy as np
import pandas as pd
import pytest

import saecore


def run(covariates):
    random = np.random.default_rng(1)
    columns = ["mun_a", "other", "MUN_b", "mun_direct"]
    frame = pd.DataFrame(random.uniform(size=(30, 4)), columns=columns)
    frame = frame.assign(code=range(30), variance=0.01)
    areas = {"table": "t", "area": "code", "estimate": "mun_direct", "variance": "variance"}
    settings = {"methods": ["fay-herriot"], "areas": areas, "model": {"covariates": covariates}}
    return saecore.run(saecore.Analysis.from_dict(settings), tables={"t": frame})


def test_a_pattern_stands_for_the_columns_without_a_role_that_match():
    result = run(["other", "mun_*", "mun_a"])
    assert result.provenance["analysis"]["model"] == {"covariates": ["other", "mun_a", "MUN_b"]}
    pd.testing.assert_frame_equal(result.estimates, run(["other", "mun_a", "MUN_b"]).estimates)


def test_a_pattern_that_matches_nothing_is_an_error():
    with pytest.raises(saecore.InputError, match=r"depto_\*.*mun_a"):
        run(["depto_*"])
