import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """On small matrices, BLAS threads only fight the other test processes."""
    with threadpool_limits(1):
        yield
