import pytest
from table_files import read_components

import relopt as ro

TABLE = """\
name,reliability,group,cost_model,cost_scale,cost_points,life_dist,life_mean,notes
pump,0.9,12,log,3,,,,"new, not tried"
ポンプ,0.8,,table,,"[[0.8, 1], [0.9, 2]]",,,
valve,,,,,,exponential,500
"""
MEANING = {
    "pump": {"reliability": 0.9, "group": "12", "cost": {"model": "log", "scale": 3}},
    "ポンプ": {"reliability": 0.8, "cost": {"model": "table", "points": [[0.8, 1], [0.9, 2]]}},
    "valve": {"life": {"dist": "exponential", "mean": 500}},
}


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "\ufeff" + TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", ",,\n,,\n\n"),
        TABLE.replace("name,", " Name ,").replace("cost_model", "Cost model").replace("log", "Log"),
    ],
    ids=["clean", "windows", "blanks", "capitals"],
)
def test_a_table_means_what_a_study_would_say(tmp_path, text):
    (tmp_path / "parts.csv").write_bytes(text.encode())
    assert read_components(tmp_path / "parts.csv") == MEANING


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("reliability", "reliabilty", "parts.csv: unknown column 'reliabilty'. If it is"),
        ("group", "reliability", "the column 'reliability' is there twice"),
        ("name,", "description,", "needs a column 'name'"),
        ("valve", "pump", "row 4: 'pump' is already at"),
        ("valve", "", "row 4: fill in the name"),
        ("valve", "valv", "row 4: 'valv' is not in the system. Did you mean 'valve'?"),
        ("0.9,12", "high,12", "row 2: reliability must be a number such as 0.95, not 'high'"),
        ("0.9,12", "NaN,12", "row 2: reliability must be a finite number"),
        ("0.9,12", "1.2,12", "row 2: reliability must be between 0 and 1"),
        ("log,3", "log,", "row 2: cost: add the missing scale"),
        ('"new, not tried"', "new, not tried", "row 2: 'not tried' is under no heading"),
        ('tried"', "tried", "Check the quotation marks"),
    ],
)
def test_a_fault_in_a_table_is_placed(tmp_path, old, new, message):
    (tmp_path / "parts.csv").write_bytes(TABLE.replace(old, new).encode())
    study = 'components = "parts.csv"\n[system]\npaths = [["pump", "ポンプ", "valve"]]\n[analyze]'
    (tmp_path / "study.toml").write_bytes(study.encode())
    with pytest.raises(ro.InputError) as refusal:
        ro.run(tmp_path / "study.toml")
    assert message in str(refusal.value)
