"""The papers' pages store some tables and recompute a few entries. Here the rest are recomputed."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import robustmvr as rm

PAPERS = Path(__file__).parents[1] / "nbs" / "papers"


@pytest.mark.slow
def test_the_stored_table_of_gs_efficiencies_is_current():
    table = pd.read_csv(PAPERS / "generalized_s_1.csv")
    assert len(table) == 60
    for row in table.itertuples():
        kind = {"GS": rm.GSRegression, "S": rm.SRegression}[row.estimator]
        df = {"normal": None, "t8": 8, "t3": 3}[row.errors]
        found = rm.asymptotic_efficiency(kind(breakdown=row.breakdown), q=row.q, df=df)
        assert_allclose(found.loc["slope", "efficiency"], row.ours, rtol=1e-4, err_msg=str(row))
