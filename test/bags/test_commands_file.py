import pytest

from ssqcqp_ros import InputError
from ssqcqp_ros.bags.commands_file import Row, read_commands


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
