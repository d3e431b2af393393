"""The exact bit error rate (BER) of a linear filter under the Poisson model (1).

The filter output is y = fᵀr, where f holds the weights and r holds the counts of one symbol.
A sent 0 is detected wrongly with probability P(y ≥ threshold). A sent 1 is detected wrongly with
probability P(y < threshold). These two probabilities are called tail probabilities.

- ber.py combines the two tail probabilities into the BER. Start reading there.
- transform.py computes a tail probability from the Fourier transform of the distribution of y.
- summation.py computes a tail probability by listing all likely values of r. This method is used
  when the counts are very small.
- threshold.py finds the threshold with the lowest BER.
- chernoff.py designs the filter that minimises a proven bound on the BER.
- best_filter.py searches for the weights with the lowest BER.
- worst_case.py designs a filter for the worst pattern of bits, with a proven bound on its BER.

docs/exact-ber.md gives an overview of these methods.
"""
