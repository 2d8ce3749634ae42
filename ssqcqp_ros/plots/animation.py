"""A run as an animated GIF."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from PIL import Image

from ssqcqp_ros.messages.markers import AMBER, GREY, vehicle_color
from ssqcqp_ros.messages.portrait import portrait_of
from ssqcqp_ros.plots.floor_plan import CROWD, draw_floor, shape_patch
from ssqcqp_ros.simulation.crowd import places_along
from ssqcqp_ros.simulation.trace import Trace
from ssqcqp_ros.vehicles.bodies import body_of
from ssqcqp_ros.world.geometry.shapes import Circle, to_world
from ssqcqp_ros.world.scenario import Scenario

_MOST_FRAMES = 120
_FRAME_MS, _LAST_FRAME_MS = 80, 1500
_CROWD_TRAIL = 3.0  # seconds; whole trails would hide a large fleet


def animate_run(scenario: Scenario, trace: Trace, path: Path) -> None:
    states = np.array(trace.states)
    figure = Figure(figsize=(5.4, 5.4), dpi=90, layout="constrained")
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    draw_floor(axes, scenario, states[..., :2].reshape(-1, 2))
    figure.set_figheight(float(np.clip(4.8 * axes.get_data_ratio() + 0.7, 2.5, 7)))
    # The layout must leave room for the clock, which is not part of the background.
    clock = axes.set_title("0.00 s", loc="left")
    clock.set_alpha(0.0)
    for _ in range(2):  # with a fixed aspect, the layout settles only at the second pass
        canvas.draw()
    clock.set_alpha(1.0)
    background = canvas.copy_from_bbox(figure.bbox)

    colors = [vehicle_color(index) for index in range(states.shape[1])]
    trails = LineCollection([], colors=colors, linewidths=1.3, alpha=0.6)
    portraits = [portrait_of(vehicle) for vehicle in scenario.vehicles]
    bodies = PatchCollection([], facecolors=colors, linewidths=0)
    noses = LineCollection([], colors="white", linewidths=1.3)
    for collection in (trails, bodies, noses):
        axes.add_collection(collection, autolim=False)

    frames, (people, radii) = [], places_along(scenario, trace.times, states)
    rows = np.linspace(0, len(states) - 1, min(len(states), _MOST_FRAMES)).round().astype(int)
    for row in rows:
        poses, now = states[row, :, :3], trace.times[row]
        since = np.searchsorted(trace.times, now - _CROWD_TRAIL) if len(colors) > CROWD else 0
        trails.set_segments(list(states[since : row + 1, :, :2].swapaxes(0, 1)))
        placed = list(zip(scenario.vehicles, poses.tolist(), portraits, strict=True))
        bodies.set_paths([shape_patch(body_of(v).outline(v, pose), GREY) for v, pose, _ in placed])
        noses.set_segments([to_world(pose, portrait.nose) for _, pose, portrait in placed])
        clock.set_text(f"{now:.2f} s")
        movers = [
            axes.add_patch(shape_patch(o.shape_at(now), AMBER))
            for o in scenario.world.obstacles
            if not o.is_fixed and o.is_there(now)
        ]
        movers += [
            axes.add_patch(shape_patch(Circle((place.real, place.imag), radius), AMBER))
            for place, radius in zip(people[row], radii, strict=True)
            if not np.isnan(place)
        ]
        canvas.restore_region(background)
        for artist in (trails, *movers, bodies, noses, clock):
            axes.draw_artist(artist)
        for mover in movers:
            mover.remove()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))

    # One palette for all frames, so that only what moves is stored.
    palette = Image.fromarray(
        np.vstack([np.array(frames[n]) for n in (0, len(frames) // 2, -1)])
    ).quantize(128)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)
