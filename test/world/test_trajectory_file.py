import pytest

from ssqcqp_ros import InputError
from ssqcqp_ros.world import trajectory_file

CLEAN = "time,person,x,y\n10,a,0,0.5\n11,a,1.5,0.5\n10.5,b,2,2\n"


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "people.csv").write_bytes(text.encode(encoding))
    return [rows.tolist() for rows in trajectory_file.read_trajectories(path)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",a,", ",Zoë,"), "cp1252"),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        ("# a ward\n\n" + CLEAN.replace(",", " , ") + ",,,\n", "utf-8"),
        ("Y,X,Note,Person,Time\n0.5,1.5,,a,11\n0.5,0,first,a,10\n2,2,,b,10.5", "utf-8"),
        (CLEAN + "11,a,1.5,0.5\n", "utf-8"),
        ("Ward 3; east wing; Monday\n\n" + CLEAN.replace("a,0,", "a,\u22120,"), "utf-8"),
        (CLEAN.replace("\n1", "\n170000001"), "utf-8"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [[[0, 0, 0.5], [1, 1.5, 0.5]], [[0.5, 2, 2]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs just one column 'time'"),
        ("time,person,x,x,y\n", "needs just one column 'x'"),
        ("time,person,x,y\n", "has nobody in it"),
        (CLEAN + "12,a,1\n", "line 5: has 3 values, not 4"),
        (CLEAN + "12,a,1,5,0,5\n", "line 5: has 6 values, not 4"),
        (CLEAN + "12,a,nan,0\n", "line 5: 'nan' is not a number"),
        (CLEAN + "12,a,1e9,0\n", "line 5: '1e9' is not a number within 1e\\+07"),
        (CLEAN + "12,,1,0\n", "line 5: names nobody"),
        (CLEAN + "11,a,9,9\n", "line 5: has 'a' in a second place at 11 s"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="is over 32 MB"):
        read(tmp_path, CLEAN.ljust(trajectory_file.MAX_BYTES + 1))
