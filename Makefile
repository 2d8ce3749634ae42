PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find ssqcqp_ros -name '*.py')
# PyPI's rclpy must not be installed over a sourced ROS, which already has one.
COMMA := ,
EXTRAS := $(if $(ROS_DISTRO),,ros$(COMMA))test,lint

.PHONY: demo test lint install

demo: install
	$(BIN)/ssqcqp demo $(ARGS)

test: install
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/compiled

.venv/installed: setup.py
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) .venv
	touch .venv/COLCON_IGNORE
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

.venv/compiled: .venv/installed $(SOURCES)
	@echo "Compiling what has changed; this takes up to a minute."
	$(BIN)/ssqcqp compile
	touch $@
