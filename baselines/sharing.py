"""Which lines form a trunk."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from railgym.arrays import Ints
from railgym.scenario.network import Network


def trunk_of_line(network: Network) -> Ints:
    """Lines that are linked by shared platforms have one number, from 0 in order of first line."""
    calls = sparse.csr_array((np.ones(network.stop_count), (network.line, network.platform)))
    return np.asarray(connected_components(calls @ calls.T)[1], np.int64)
