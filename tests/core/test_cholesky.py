import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from saecore.cholesky import Elimination, Pattern
from tests.area.simulation import grid


@pytest.mark.parametrize("block", [1, 4])
def test_a_factor_agrees_with_dense_algebra(block):
    rng = np.random.default_rng(1)
    links = sparse.block_diag([grid(15), sparse.csr_array((3, 3)), grid(3)], format="csr")
    laplacian, size = sparse.diags_array(links.sum(axis=1)) - links, links.shape[0]
    roots = rng.normal(size=(size, block, block))
    blocks = roots @ roots.mT + 0.1 * np.eye(block)
    dense = np.kron(laplacian.toarray(), np.eye(block)) + sparse.block_diag(list(blocks)).toarray()
    inverse, unit = np.linalg.inv(dense), np.eye(len(dense)).reshape(size, block, -1)

    pattern = Pattern(Elimination(links), block)
    factor = pattern.factorise(pattern.entries(laplacian), blocks)
    assert len(pattern.supernodes) > 2
    assert factor.log_det == pytest.approx(np.linalg.slogdet(dense)[1])
    assert_allclose(factor.solve(unit).reshape(dense.shape), inverse, atol=1e-12)
    for root in (factor.correlate(unit).reshape(dense.shape), factor.whiten(unit).T):
        assert_allclose(root @ root.T, inverse, atol=1e-12)
    own = np.einsum("iaib->iab", inverse.reshape(size, block, size, block))
    assert_allclose(factor.inverse_blocks(), own, atol=1e-12)
    if block == 1:
        assert_allclose(factor.inverse_columns([7, 230]), inverse[:, [7, 230]], atol=1e-12)
    with pytest.raises(np.linalg.LinAlgError):
        pattern.factorise(pattern.entries(laplacian), -blocks)
