PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find ssqcqp_ros -name '*.py')
DEFINITIONS := $(wildcard interfaces/*/*/*/*)

# `make install DISTRO=jazzy` chooses the ROS wheels, and .venv remembers the choice.
INSTALLED_DISTRO := $(or $(shell cat .venv/distro 2>/dev/null),kilted)
DISTRO := $(INSTALLED_DISTRO)
ifeq ($(DISTRO),jazzy)
SUFFIX := -jazzy
else ifeq ($(DISTRO),kilted)
SUFFIX :=
else
$(error DISTRO is '$(DISTRO)'; it must be kilted or jazzy)
endif
# pip would leave the other distribution's libraries behind, so a change starts afresh.
ifneq ($(DISTRO),$(INSTALLED_DISTRO))
CLEAR := --clear
.PHONY: .venv/installed
else
CLEAR :=
endif

# PyPI's rclpy must not be installed over a sourced ROS, which already has one.
COMMA := ,
EXTRAS := $(if $(ROS_DISTRO),,ros$(SUFFIX)$(COMMA))test,lint

.PHONY: demo test lint install interfaces benchmarks

# The demo compiles what it needs, which is less than `install` does.
demo: .venv/installed
	$(BIN)/ssqcqp demo $(ARGS)

# The node tests often wait, so it takes three workers to keep two cores busy.
test: install
ifeq ($(ROS_DISTRO),)
	@if $(BIN)/python interfaces/build.py --check; then $(MAKE) --silent interfaces; \
	else echo 'Going on without `make interfaces`: tests that lack its types are skipped.'; fi
endif
	$(BIN)/python -m pytest -n 3 --dist worksteal $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each is a script in benchmarks/, with any part after a dash. All of them take hours.
BENCHMARKS := peers anytime directions deadlines scaling hock_schittkowski side_by_side \
	warehouse-endless warehouse-hall warehouse-hour large_map mazes scenarios \
	people-orca people-ticks people-hour random_runs endurance first_run \
	nodes-largest nodes-start nodes-tf nodes-cloud nodes-four_cars nodes-loaded nodes-hour \
	nodes-watched view restarts-kills restarts-shutdown onboard replay

benchmarks: install interfaces .venv/benchmarks
	@missed=; for name in $(BENCHMARKS); do echo "== $$name"; \
	$(BIN)/python benchmarks/$$(echo $$name | sed -E 's/-|$$/.py /') || missed="$$missed $$name"; \
	done; [ -z "$$missed" ] || { echo "These failed, or missed a target:$$missed"; exit 1; }

install: .venv/compiled

ifeq ($(ROS_DISTRO),)
interfaces: .venv/interfaces
else
interfaces:
	@echo "ROS $(ROS_DISTRO) is sourced, so nothing is built: the nodes use its own tf2_msgs and nav2_msgs."
endif

.venv/installed: setup.py
	$(PYTHON) -m venv $(CLEAR) $(if $(ROS_DISTRO),--system-site-packages) .venv
	echo $(DISTRO) > .venv/distro
	touch .venv/COLCON_IGNORE
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

.venv/benchmarks: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[benchmarks]"
	touch $@

.venv/compiled: .venv/installed $(SOURCES)
	@echo "Compiling what has changed; on two cores this takes up to two minutes."
	$(BIN)/python -m compileall -q ssqcqp_ros
	$(BIN)/ssqcqp compile
	touch $@

.venv/interfaces: .venv/installed interfaces/build.py interfaces/CMakeLists.txt $(DEFINITIONS)
	@$(BIN)/python interfaces/build.py --check
	$(BIN)/python -m pip install --quiet --editable ".[ros$(SUFFIX),interfaces$(SUFFIX)]"
	$(BIN)/python interfaces/build.py
	touch $@
