import io

from rich.console import Console

from ssqcqp_ros.cli.fleet_table import fleet_table
from ssqcqp_ros.history.changes import Activity
from ssqcqp_ros.history.roll_call import Bulletin, RollCall


def test_a_large_fleet_fits_a_screen_with_the_longest_troubles_first_and_text_stays_text():
    roll_call, fleet = RollCall(), {f"r{n}": Activity("driving") for n in range(500)}
    for now, (name, activity) in enumerate(
        [
            ("r400", Activity("waiting", "dwelling", "at goal 1")),
            ("r300", Activity("waiting", "yielding", "[red]for\x1b[2J r1 " + "very " * 50)),
            ("r200", Activity("waiting", "yielding", "for r2 to pass")),
            ("r100", Activity("blocked", "no_route", "there is none")),
        ]
    ):
        roll_call.hear(Bulletin("planner", 0, fleet := fleet | {name: activity}), 10 * now)
    screen = Console(file=io.StringIO(), width=80)
    screen.print(fleet_table(roll_call, ["a note"], now=200, height=24))
    lines = screen.file.getvalue().splitlines()
    assert [line.split()[0] for line in lines[2:7]] == ["r100", "r300", "r200", "r400", "r0"]
    assert "3 min" in lines[3] and "[red]for [2J r1" in lines[3] and len(lines) <= 24
    assert lines[-2].startswith("1 blocked, 3 waiting, 496 driving; the last 4")
