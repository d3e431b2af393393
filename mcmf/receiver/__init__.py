"""Receivers that go beyond the paper's.

window.py spans several symbols with one filter, detectors.py uses the Poisson likelihood in place
of a filter, and estimation.py learns a CSI from known bits.

For a recorded trace start at decoding.py, whose `decode` names each step:

trace.py      cuts it into samples
start.py      finds the known bits
clock.py      settles the period, and whether the trace drifts
training.py   learns the filters, and tracking.py lets them follow drift
"""
