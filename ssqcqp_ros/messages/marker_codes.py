"""The constants of visualization_msgs/Marker, for code that runs without ROS."""


class Kind:
    ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST = range(6)
    CUBE_LIST, SPHERE_LIST, POINTS, TEXT, MESH_RESOURCE, TRIANGLE_LIST, ARROW_STRIP = range(6, 13)


class Action:
    ADD, DELETE, DELETE_ALL = 0, 2, 3
