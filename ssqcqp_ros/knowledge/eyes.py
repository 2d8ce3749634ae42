"""All of one vehicle's sensors: whether it may drive by them, and what they see between them."""

import math

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.eye import Eye
from ssqcqp_ros.knowledge.mates import silhouette_of
from ssqcqp_ros.knowledge.outlook import Outlook
from ssqcqp_ros.knowledge.seen_floor import SeenFloor, room_straight
from ssqcqp_ros.knowledge.stamps import is_stale
from ssqcqp_ros.world.vehicle import Vehicle

# The way is examined as far as the vehicle needs to stop after this many seconds at top speed.
_FORESIGHT = 1.0


class Eyes(dict[str, Eye]):
    """By topic, each sensor that has been heard."""

    @property
    def blind_radius(self) -> float:
        return max((eye.blind_radius for eye in self.values()), default=0.0)

    def hold(self, body: Vehicle, now: float, ahead: float) -> str | None:
        """Say why the vehicle cannot drive by its sensors `ahead` seconds from now."""
        for sensor in body.declared:
            eye, kind, topic = self.get(sensor.topic), sensor.type, body.topic(sensor.topic)
            heard = eye.heard if eye else None
            if heard is not None and not is_stale(now - heard, sensor.timeout, ahead):
                continue
            which = f" on {topic}" if len(body.declared) > 1 else ""
            if eye and eye.fault:
                return f"its {kind}s{which} are of no use: {eye.fault}"
            if heard is None:
                return f"waiting for a {kind} on {topic}"
            return f"its {kind}{which} is stale: none for over {sensor.timeout:g} s"
        return None

    def outlook(self, body: Vehicle, pose: Floats, now: float) -> Outlook | None:
        """Floor counts as seen if any declared sensor has seen it. None if there is no such."""
        eyes = [eye for each in body.declared if (eye := self.get(each.topic)) and eye.fan]
        if not eyes:
            return None
        speed, radius = body.top_speed, body.radius
        most = speed * _FORESIGHT + speed**2 / (2 * body.accelerations[0]) + 4 * radius
        silhouette = silhouette_of(body)
        seen = SeenFloor.union([eye.seen(silhouette, now) for eye in eyes])
        x, y, yaw = pose.tolist()
        ahead, unseen_x, unseen_y = room_straight(seen, x, y, yaw, 0.0, most)
        facings = (eye.facing(pose, unseen_x, unseen_y) for eye in eyes if ahead < radius)

        def room(turn: float, speed: float) -> float:
            return room_straight(seen, x, y, yaw, turn, most)[0] if speed else 0.0

        return Outlook(
            ahead=ahead,
            behind=room(math.pi, speed),
            sides=(room(math.pi / 2, body.lateral_speed), room(-math.pi / 2, body.lateral_speed)),
            unseen=(unseen_x, unseen_y),
            facing=next((facing for facing in facings if not math.isnan(facing)), math.nan),
            all_round=any(eye.fan and eye.fan.closed for eye in eyes),
            blind_radius=self.blind_radius,
            seen=None if any(eye.sees_all for eye in eyes) else seen.copy(),
        )
