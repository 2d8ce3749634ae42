import pytest

from ssqcqp_ros import InputError
from ssqcqp_ros.bags.commands_file import Row, first_difference, read_commands


def read(folder, text):
    (folder / "commands.csv").write_text(text)
    return list(read_commands(folder / "commands.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "Time;Vehicle;V;Omega;Status;\n0,1;r0;0,5;-1;driving;\n;;;;;\n",
        "vehicle,note,time,status,omega,v\nr0,checked,0.1,driving,-1,0.5\n",
    ],
)
def test_a_file_that_a_spreadsheet_has_saved_reads_alike(tmp_path, text):
    assert read(tmp_path, text) == [Row(0.1, "r0", 0.5, -1, "driving")]


@pytest.mark.parametrize(
    ("row", "words"), [("0,r0,n/a,0,idle", "line 2: .*'n/a'"), ("0,r0,0", "line 2 has no 'omega'")]
)
def test_a_bad_row_is_named(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, f"time,vehicle,v,omega,status\n{row}\n")


@pytest.mark.parametrize(
    ("end", "words"), [("\n0,r0,0,0,idle", "line 2 has no 'lateral'"), (",lateral", "once")]
)
def test_a_lateral_column_must_be_whole_and_single(tmp_path, end, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, f"time,vehicle,v,omega,status,lateral{end}\n")


@pytest.mark.parametrize(
    ("cell", "found"), [("0", None), ("0,2", "line 2, r0 at 0.000 s: lateral is 0.2, and was 0.0")]
)
def test_a_file_without_the_lateral_column_means_zero(tmp_path, cell, found):
    (tmp_path / "old.csv").write_text("time,vehicle,v,omega,status\n0,r0,1,0,driving\n")
    (tmp_path / "new.csv").write_text(
        f"time;vehicle;v;omega;status;Lateral\n0;r0;1;0;driving;{cell}"
    )
    assert first_difference(tmp_path / "old.csv", tmp_path / "new.csv", 1e-6) == found
