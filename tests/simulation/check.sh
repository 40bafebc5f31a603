#!/bin/sh
# A minute of seeds, always from the same start.
exec tests/simulation/simulate --seeds 1- --seconds 60
