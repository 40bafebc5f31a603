#!/bin/sh
# The plans that once failed, and then a minute of seeds, always from the same start.
exec tests/simulation/simulate --seeds 1- --seconds 60 "$(dirname "$0")"/plans/*.plan
