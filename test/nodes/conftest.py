import pytest

pytest.importorskip("rclpy", reason='the nodes need ROS 2, or pip install ".[ros]"')


@pytest.fixture
def graph(tmp_path):
    from support.graph import private_graph

    with private_graph(tmp_path) as graph:
        yield graph


@pytest.fixture
def warm_demo(monkeypatch):
    """The nodes of a demo that runs in the test's own process start at once."""
    from support.forks import forked

    def started(arguments, log):
        assert arguments[:2] == ["-m", "ssqcqp_ros"]
        return forked("import ssqcqp_ros.__main__", arguments[2:], log)

    monkeypatch.setattr("ssqcqp_ros.cli.demo.node_process", started)
