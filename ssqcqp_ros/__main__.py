"""`python -m ssqcqp_ros` is `ssqcqp`."""

from ssqcqp_ros.cli.main import main

main()
