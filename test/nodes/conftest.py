import pytest

pytest.importorskip("rclpy", reason='the nodes need ROS 2, or pip install ".[ros]"')


@pytest.fixture
def graph(tmp_path):
    from support.graph import private_graph

    with private_graph(tmp_path) as graph:
        yield graph
