"""`relopt analyze` under availability."""

import json

import pytest
from typer.testing import CliRunner

from relopt.cli.app import app


@pytest.mark.parametrize("flags", [[], ["--time", "5", "--measure", "availability"]])
def test_a_network_with_repair_times(tmp_path, flags):
    (file := tmp_path / "links.csv").write_text("from,to,name,mtbf,mttr\ns,t,a,9,1\ns,t,b,9,1\n")
    words = ["analyze", str(file), "--terminals", "s", "t", "--time-unit", "day", "--json", *flags]
    answer = json.loads(CliRunner().invoke(app, words).stdout)["analyze"]
    assert answer["measure"] == "availability"
    assert answer["downtime_hours_per_year"] == pytest.approx(87.6)
    assert answer["outages_per_year"] == pytest.approx(365 * 0.02)
