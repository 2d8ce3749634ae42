from std_srvs.srv import Trigger

from ssqcqp_ros.nodes.runtime.polled_node import PolledNode


def test_the_executor_is_shown_a_polled_service_only_to_serve_it(graph):
    node, served = PolledNode("polled"), []
    graph.node.executor.add_node(node)

    def offer(name):
        def respond(_, response):
            served.append(name)
            return response

        return node.create_service(Trigger, name, respond, callback_group=node.polled)

    idle = offer("idle")
    assert not node.ready_entities()
    asked, client = offer("asked"), graph.node.create_client(Trigger, "asked")
    graph.wait(client.service_is_ready)
    answer = client.call_async(Trigger.Request())
    graph.wait(node.ready_entities)
    assert node.ready_entities() == {asked} and not served

    node.serve_ready(node.ready_entities())
    graph.wait(answer.done)
    assert served == ["asked"] and not {idle, asked} & set(node.services)
    node.destroy_service(asked)
    assert not node.ready_entities()
    node.destroy_node()
