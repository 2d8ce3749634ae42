"""The grant rule alone: members that ask for spots of floor, whether or not they are near."""

import itertools

import numpy as np
import pytest

from ssqcqp_ros.knowledge.peers.commitment import Head
from ssqcqp_ros.knowledge.peers.inbox import Inbox
from ssqcqp_ros.knowledge.peers.intent import Intent
from ssqcqp_ros.knowledge.peers.messages import EVERYONE, by_address
from ssqcqp_ros.onboard.lease_policy import Pace
from ssqcqp_ros.onboard.receipts import Receipts

PACE = Pace(period=0.1, speed=1.0, interest=0.0)


class Member:
    """Spots are 10 m apart. It wants one at a time, and asks where no claim that it knows lies."""

    def __init__(self, name, roster):
        self.name, self.roster = name, roster
        self.restart()

    def restart(self):
        self.receipts, self.inbox = Receipts(self.name), Inbox()
        self.want(None)

    def want(self, spot):
        self.spot, self.asked, self.holds = spot, 0, False

    def tick(self, now):
        self.receipts.update(self.roster, [], self.inbox.copy(), now)
        x, y = (0.0, 10.0 * ord(self.name)) if self.spot is None else (10.0 * self.spot, 0.0)
        claim = np.array([[x, y, x, y, 0.3]])
        rivals = [message.head for message, _ in self.inbox.commitments.values()]
        free = not any(head.settled and (head.x, head.y) == (x, y) for head in rivals)
        if self.asked and free:
            self.holds |= self.receipts.are_known(claim, np.array([self.asked]))[0]
        elif free and self.spot is not None:
            self.asked = self.receipts.sequence
        head = Head(self.receipts.sequence, x, y, x, y, 0.2, 0.3, 0, 0, 0, settled=bool(self.asked))
        return by_address(self.receipts.message(head, claim, np.zeros((0, 4)), Intent(), PACE))


class Air:
    def __init__(self, names):
        self.members = {name: Member(name, names) for name in names}
        self.ticks, self.flying = 0, []

    def run(self, ticks, delay=lambda sender, receiver: 0):
        """`delay` gives the ticks that a message takes, or None to lose it."""
        for _ in range(ticks):
            self.ticks += 1
            for sender, member in self.members.items():
                for address, data in member.tick(self.ticks / 10).items():
                    for name in self.members if address == EVERYONE else [address]:
                        if (late := delay(sender, name)) is not None:
                            self.flying.append((self.ticks + late, name, data))
            for due, name, data in self.flying:
                if due == self.ticks:
                    self.members[name].inbox.take(data, name, 0.0)
            self.flying = [one for one in self.flying if one[0] > self.ticks]

    def holders(self):
        return "".join(name for name, member in self.members.items() if member.holds)

    def want(self, **spots):
        for name, spot in spots.items():
            self.members[name].want(spot)


def within(*groups):
    return lambda *pair: 0 if any(set(pair) <= set(group) for group in groups) else None


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [*range(10), 13, 40, 115])
def test_no_two_hold_one_spot_under_loss_delay_partitions_restarts_and_leaps(seed):
    random, names = np.random.default_rng(seed), "abcdef"[: 2 + seed % 5]
    air, grants = Air(names), 0
    air.run(4)
    for _ in range(16):
        sides = dict(zip(names, random.random(len(names)) < random.choice([0, 0.4]), strict=True))
        losses = {
            pair: random.choice([0, 0, 0, 0.5, 1]) if sides[pair[0]] == sides[pair[1]] else 1
            for pair in itertools.product(names, repeat=2)
        }

        def delay(*pair, losses=losses):
            return None if random.random() < losses[pair] else (0, 0, 1, 9)[random.integers(4)]

        for _ in range(8):
            member = air.members[random.choice(list(names))]
            if random.random() < 0.03:
                member.restart()
            elif random.random() < (0.1 if member.holds else 0.4):
                member.want(random.integers(len(names)))
            before = air.holders()
            air.run(1, delay)
            spots = [air.members[name].spot for name in air.holders()]
            assert len(spots) == len(set(spots))
            grants += len(set(air.holders()) - set(before))
    assert grants


def test_of_two_halves_the_one_with_the_first_name_goes_on():
    air = Air("abcd")
    air.want(a=0, b=1, c=2, d=3)
    air.run(6, within("ab", "cd"))
    assert air.holders() == "ab"


def test_a_witness_tells_of_a_lease_that_the_asker_never_heard():
    air = Air("abc")
    air.run(4)
    air.want(a=0)
    air.run(6, within("ab"))
    air.want(c=0)
    air.run(6, within("bc"))
    assert air.holders() == "a" and air.members["c"].receipts.lagging == ["a"]
    air.want(c=1)
    air.run(6, within("bc"))
    assert air.holders() == "ac"


def test_a_restarted_witness_does_not_vouch_for_one_that_it_has_not_met_again():
    air = Air("abc")
    air.run(4)
    air.want(a=0)
    air.run(6, within("ab"))
    air.members["b"].restart()
    air.want(c=0)
    air.run(20, within("bc"))
    assert air.holders() == "a" and air.members["c"].receipts.lagging == ["a"]


def test_a_receipt_from_before_a_restart_grants_nothing():
    air = Air("abcde")
    air.want(b=0.08)
    air.run(6)
    air.want(a=0)
    air.run(6, within("ab"))
    air.members["b"].restart()
    air.want(b=0)
    air.run(6, within("bcde"))
    air.run(20, within("acde"))
    assert air.holders() == "b" and air.members["a"].receipts.lagging == ["b"]


def test_a_late_joiner_learns_of_a_silent_one_from_the_others():
    air = Air("abc")
    air.want(c=0)
    air.run(6)
    air.members["d"] = Member("d", "abcd")
    air.want(d=0)
    air.run(20, within("abd"))
    assert air.holders() == "c" and air.members["d"].receipts.lagging == ["c"]
    air.want(d=1)
    air.run(6, within("abd"))
    assert air.holders() == "cd"


def test_a_planner_that_restarts_with_an_earlier_clock_is_heard_again():
    air = Air("ab")
    air.ticks = 1000
    air.run(4)
    air.ticks = 0
    air.members["b"].restart()
    air.want(b=0)
    air.run(8)
    assert air.holders() == "b" and air.members["a"].inbox.leases["b"].y == 0


def test_one_that_was_forgotten_is_not_brought_back_by_hearsay():
    air = Air("abc")
    air.want(c=0)
    air.run(6)
    air.members["a"].roster = "ab"
    air.members["a"].inbox.forget("c")
    air.want(a=0)
    air.run(6, within("ab"))
    assert air.members["a"].holds and "c" not in air.members["a"].inbox.leases
