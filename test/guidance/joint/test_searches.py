"""A*, LaCAM and LNS on plain grids, against a breadth-first search."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ssqcqp_ros.guidance.joint.astar import astar
from ssqcqp_ros.guidance.joint.lacam import lacam
from ssqcqp_ros.guidance.joint.lns import shortened
from ssqcqp_ros.guidance.joint.roadmap.graph import Roadmap
from ssqcqp_ros.guidance.joint.roadmap_sipp import Nodes, find_path
from ssqcqp_ros.guidance.joint.timetable import Agility, Holds, Paths, hold_path, time_moves
from ssqcqp_ros.guidance.search.sipp.search import Failure
from ssqcqp_ros.guidance.slices import at_once

from support.mazes import beside, is_solvable, random_puzzle

SEARCHES = {"astar": astar, "lacam": lambda roadmap: lacam(roadmap, 1)}


def grid_roadmap(cells, starts, goals, diagonals=False):
    """An edge is closed by its target, and a diagonal by the cells beside it too."""
    number, edges = {cell: index for index, cell in enumerate(cells)}, []
    for x, y in cells:
        edges += [((x, y), to, []) for to in beside((x, y)) if to in number]
        for i, j in itertools.product((-1, 1), repeat=2) if diagonals else ():
            if {(x + i, y + j), (x + i, y), (x, y + j)} <= number.keys():
                edges.append(((x, y), (x + i, y + j), [(x + i, y), (x, y + j)]))
    sources, targets = np.array([(number[a], number[b]) for a, b, _ in edges]).T.copy()
    steps = np.array([complex(*b) - complex(*a) for a, b, _ in edges])
    closers = [[number[cell] for cell in (b, *sides)] for _, b, sides in edges]
    graph = csr_array((np.abs(steps), (sources, targets)))
    return Roadmap(
        np.append(0, np.bincount(sources).cumsum()),
        targets,
        np.abs(steps),
        np.angle(steps)[:, None].repeat(2, axis=1),
        np.append(0, np.cumsum([len(own) for own in closers])),
        np.concatenate(closers).astype(np.int32),
        np.array([number[start] for start in starts]),
        shortest_path(graph, indices=[number[goal] for goal in goals]),
    )


def assert_valid(roadmap, moves):
    at = roadmap.starts.tolist()
    for vehicle, edge in moves.tolist():
        assert roadmap.edges[at[vehicle]] <= edge < roadmap.edges[at[vehicle] + 1]
        closers = roadmap.closers[roadmap.closer_offsets[edge] : roadmap.closer_offsets[edge + 1]]
        assert not set(at) & set(closers.tolist())
        at[vehicle] = int(roadmap.targets[edge])
    assert not roadmap.to_go[np.arange(len(at)), at].any()


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_it_finds_a_plan_just_where_there_is_one(search):
    verdicts = set()
    for seed in range(60):
        puzzle = random_puzzle(seed, 7 + seed % 3, 2 + seed % 3)
        roadmap = grid_roadmap(*puzzle)
        moves, solvable = at_once(search(roadmap)), is_solvable(*puzzle)
        verdicts.add(solvable)
        assert (moves is not Failure.CLOSED_IN) == solvable, seed
        if solvable:
            assert_valid(roadmap, moves)
    assert verdicts == {False, True}


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_gets_a_plan_which_stays_valid_as_it_is_shortened(seed):
    rooms = [
        (x, y)
        for x in range(11)
        for y in range(11)
        if (x % 4 < 3 or y % 4 == 1) and (y % 4 < 3 or x % 4 == 1)
    ]
    random = np.random.default_rng(seed)
    starts, goals = ([rooms[k] for k in random.permutation(len(rooms))[:30]] for _ in "ab")
    roadmap = grid_roadmap(rooms, starts, goals, diagonals=True)
    first = at_once(lacam(roadmap, seed))
    assert_valid(roadmap, first)
    agility = Agility(np.zeros(30), np.full(30, 2.0), np.full(30, 0.7))
    better = at_once(shortened(roadmap, agility, first, seed))
    assert_valid(roadmap, better)
    assert len(better) < 0.85 * len(first)
    assert np.array_equal(better, at_once(shortened(roadmap, agility, first, seed)))


def test_the_head_of_a_queue_that_has_no_time_to_spare_finds_its_path_again():
    roadmap = grid_roadmap([(x, 0) for x in range(12)], [(1, 0), (0, 0)], [(11, 0), (10, 0)])
    moves = at_once(lacam(roadmap, 0))
    agility = Agility(np.full(2, np.pi), np.full(2, 1.7), np.full(2, 0.7))
    for headway in np.linspace(0.1, 0.6, 20):
        paths, holds = Paths.empty(2, 20), Holds(np.empty((12, 9, 3)), np.zeros(12, int), headway)
        time_moves(roadmap, agility, moves, headway, paths, np.zeros(12))
        hold_path(roadmap, holds, paths, 1)
        assert find_path(roadmap, agility, holds, Nodes.among(holds), paths, 0, 100.0), headway
