"""Every pair of options either runs and shows itself, or is refused as the manual says."""

import json

import pytest

import hetu_cli
from tests import combinations
from tests.combinations import PAIRS, run


@pytest.mark.long
def test_every_pair_of_options(monkeypatch):
    monkeypatch.setattr("hetu_cli.learning.boosting._SIZES", [2])  # for speed
    assert len(PAIRS) > 200
    for pair in PAIRS:
        found = run(*pair)
        if isinstance(found, hetu_cli.HetuError):
            assert found.exit_code == 2, (pair, found)
            continue
        document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
        assert not document["not_analysed"], pair
        for result in document["results"]:
            assert 0 < result["global"]["p_value"] <= 1, pair
            assert all(each["se"] > 0 for each in result["pairwise"]), pair
            assert 2 * result["rows"]["read"] == sum(result["rows"].values()), pair
        assert "p = " in " ".join(repr(found).split()), pair
    assert combinations.TABLE.search(combinations.PAGE.read_text())[0] == combinations.table()
