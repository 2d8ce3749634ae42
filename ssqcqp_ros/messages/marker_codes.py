"""The constants of visualization_msgs/Marker, for code that runs without ROS."""


class Kind:
    ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST = range(6)
    POINTS, TEXT = 8, 9


class Action:
    ADD, DELETE, DELETE_ALL = 0, 2, 3
