"""The paper, equation by equation. Start here, and read in this order:

model.py      (1)-(3)    the Poisson model, and `CSI`, which holds its means
filters.py    (4)-(11)   the SINR, Theorem 1, the benchmark filters and the detector
gaussian.py   (12)-(14)  the Gaussian approximation of the bit error rate
channel.py    (15)       the example channel of Table I
sampling.py              when Section IV samples that channel
"""
