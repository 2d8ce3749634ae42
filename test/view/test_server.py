"""The live view's journal, and the server of that."""

import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.history.changes import Activity, Change
from ssqcqp_ros.view import journal as journal_module
from ssqcqp_ros.view.journal import Journal
from ssqcqp_ros.view.layers import Layer
from ssqcqp_ros.view.parts import Part
from ssqcqp_ros.view.server import LOOPBACK, serving
from ssqcqp_ros.view.topic_format import Receiver

FLOOR, OTHER = Layer.of("floor"), Layer.of("other")


def read(journal, cursor=""):
    """Return the next cursor, and the kind and key of each line."""
    head, *lines = journal.since(cursor).splitlines()
    return json.loads(head[4:])["cursor"], [" ".join(line.split()[:2]) for line in lines]


def request(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection(LOOPBACK, port, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read()


def test_a_page_gets_each_line_once_and_all_again_from_another_journal():
    journal = Journal()
    journal.add(1, [Change(1, "r", Activity("idle"))], [Part("{}", [FLOOR])], [])
    cursor, lines = read(journal)
    assert lines == [f"L {FLOOR.key}", "C 1", "F 1"]
    journal.add(2, [], [Part("{}", [FLOOR, OTHER])], [])
    cursor, lines = read(journal, cursor)
    assert lines == [f"L {OTHER.key}", "F 2"] and not read(journal, cursor)[1]
    assert len(read(journal, "another-2")[1]) == len(read(journal, cursor + "²")[1]) == 5


def test_it_forgets_the_old_but_not_what_each_vehicle_still_says(monkeypatch):
    monkeypatch.setattr(journal_module, "_MOST_CHANGES", 5)
    monkeypatch.setattr(journal_module, "_MOST_LETTERS", 100)
    journal = Journal()
    journal.add(0, [Change(0, "parked", Activity("idle"))], [], [])
    for time in range(1, 100):
        part = Part("{}", [FLOOR, Layer.of(time)])
        journal.add(time, [Change(time, "busy", Activity("driving"))], [part], [])
    _, lines = read(journal)
    assert {"C 0", "C 99", "F 99", f"L {FLOOR.key}"} <= set(lines) and len(lines) < 25


def test_a_part_waits_for_its_layers_and_what_is_damaged_is_passed_over():
    receiver, part = Receiver(), f'planner 1.5 {{"layers":\n["{FLOOR.key}"]}}'
    receiver.on_part(part)
    for damaged in ("", "{", "[" * 10**5, "planner x {}", "planner 1 []", 'p 1 {"layers": [[]]}'):
        receiver.on_layer(damaged)
        receiver.on_part(damaged)
    assert not receiver.newest
    receiver.on_layer(FLOOR.text)
    receiver.on_part(part)
    assert receiver.newest["planner"] == (1.5, (f'{{"layers":["{FLOOR.key}"]}}', [FLOOR]))


def test_it_serves_the_view_and_nothing_else_and_only_by_a_local_name():
    with serving(Journal(), "fleet", LOOPBACK, 0) as address:
        port = urlsplit(address).port
        assert request(port, "/")[1].startswith(b"<!doctype html>")
        assert request(port, "/lines", Host=f"localhost:{port}")[1].startswith(b"N ")
        for path in ("/assets/main.js", "/../setup.py", "/lines/x"):
            assert request(port, path)[0] == 404
        assert {request(port, "/lines", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
        assert request(port, "/lines", Host=f"elsewhere.invalid:{port}")[0] == 403
        with pytest.raises(InputError, match="in use"), serving(Journal(), "", LOOPBACK, port):
            pass


def test_a_client_that_never_reads_holds_up_neither_the_journal_nor_another_client():
    journal = Journal()
    journal.add(1, [], [Part("0" * 15_000_000, [])], [])
    with serving(journal, "fleet", LOOPBACK, 0) as address, socket.socket() as slow:
        port = urlsplit(address).port
        slow.connect((LOOPBACK, port))
        slow.sendall(b"GET /lines HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert slow.recv(12) == b"HTTP/1.1 200"
        journal.add(2, [Change(2, "r", Activity("idle"))], [], [])
        assert b"\nC 2 " in request(port, "/lines")[1]
