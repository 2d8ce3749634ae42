import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ssqcqp_ros.knowledge.commitment import Commitment, Head
from ssqcqp_ros.onboard.ledger import Ledger


class Member:
    def __init__(self, name, roster):
        self.name, self.ledger, self.latest, self.sent = name, Ledger(name), {}, []
        self.roster = roster
        self.confirmed = {}  # each own message that counted as known, and what it had heard by then

    def hear(self, message):
        last = self.latest.get(message.name)
        if last is None or last.head.sequence < message.head.sequence:
            self.latest[message.name] = message

    def tick(self):
        self.ledger.update(self.roster, dict(self.latest), 0.0)
        for sequence in (message.head.sequence for message in self.sent):
            if sequence not in self.confirmed and self.ledger.is_known(sequence):
                self.confirmed[sequence] = {n: m.head.sequence for n, m in self.latest.items()}
        head = Head(self.ledger.sequence, *[0.0] * 9, True)
        nothing = np.zeros((0, 5)), np.zeros((0, 4))
        self.sent.append(Commitment.of(self.name, head, self.ledger.receipts(), *nothing))


def exchange(members, rounds, delivered):
    for _ in range(rounds):
        for member in members:
            member.tick()
        for sender, receiver in itertools.permutations(members, 2):
            if message := delivered(sender, receiver):
                receiver.hear(message)


def fleet_of(count):
    names = "abcde"[:count]
    return [Member(name, names) for name in names]


@settings(max_examples=60)
@given(st.integers(2, 5), st.integers(0, 2**32))
def test_of_any_two_confirmed_requests_one_was_confirmed_in_sight_of_the_other(count, seed):
    random, members = np.random.default_rng(seed), fleet_of(count)
    losses = {pair: random.choice([0, 0.5, 1]) for pair in itertools.permutations(members, 2)}

    def delivered(sender, receiver):
        lost = random.random() < losses[sender, receiver]
        return None if lost else sender.sent[-min(random.integers(1, 4), len(sender.sent))]

    exchange(members, 12, delivered)
    for one, other in itertools.combinations(members, 2):
        for (mine, i_saw), (theirs, they_saw) in itertools.product(
            one.confirmed.items(), other.confirmed.items()
        ):
            assert i_saw.get(other.name, 0) >= theirs or they_saw.get(one.name, 0) >= mine


def test_of_two_halves_the_one_with_the_first_name_goes_on():
    members = fleet_of(4)
    exchange(members, 5, lambda s, r: (s.name < "c") == (r.name < "c") and s.sent[-1])
    assert [bool(member.confirmed) for member in members] == [True, True, False, False]
