"""The package's metadata. It lives here, not in pyproject.toml, because colcon reads this file."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "ssqcqp_ros"

setup(
    name=PACKAGE,
    version="0.2.0",
    description="A fleet planner for ROS 2 whose every solver iterate is a safe plan",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed", "scenarios/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
        # `ros2 run` looks here. Pointing setup.cfg at it would take `ssqcqp` off pip's PATH.
        (f"lib/{PACKAGE}", glob("scripts/*")),
    ],
    install_requires=[
        "casadi>=3.6.7",
        "clarabel>=0.11",
        "matplotlib>=3.7",
        "mcap>=1.2",
        "numba>=0.60",
        "numpy>=1.26",
        "osqp>=1.0",
        "pillow>=10",
        "pydantic>=2.6",
        "pyyaml>=6",
        "rich>=13",
        "rosbags>=0.11",
        "scipy>=1.12",
        "shapely>=2.1",
        "threadpoolctl>=3.1",
        "typer>=0.16",
        "zstandard>=0.22",
    ],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]", "ros-common-interfaces"],
        "test": ["hypothesis", "psutil", "pytest", "pytest-timeout", "pytest-xdist"],
        "lint": ["import-linter", "mypy", "ruff", "types-PyYAML"],
        "benchmarks": ["optiprofiler", "psutil", "pyrvo"],
    },
    entry_points={"console_scripts": [f"ssqcqp = {PACKAGE}.cli.main:main"]},
    zip_safe=False,
)
