"""One planner for each vehicle, with no coordinator. docs/onboard.md gives the safety argument."""
