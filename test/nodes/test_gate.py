from std_srvs.srv import Trigger

from ssqcqp_ros.nodes.gate import GatedNode


def test_the_executor_is_shown_a_gated_service_only_to_serve_it(graph):
    node, served = GatedNode("gated"), []
    graph.node.executor.add_node(node)

    def offer(name):
        def respond(_, response):
            served.append(name)
            return response

        return node.create_service(Trigger, name, respond, callback_group=node.gate)

    idle = offer("idle")
    assert not node.knocking()
    asked, client = offer("asked"), graph.node.create_client(Trigger, "asked")
    graph.wait(client.service_is_ready)
    answer = client.call_async(Trigger.Request())
    graph.wait(node.knocking)
    assert node.knocking() == {asked} and not served

    node.admit(node.knocking())
    graph.wait(answer.done)
    assert served == ["asked"] and not {idle, asked} & set(node.services)
    node.destroy_service(asked)
    assert not node.knocking()
    node.destroy_node()
