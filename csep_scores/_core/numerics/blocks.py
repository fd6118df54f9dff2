"""Blocks of consecutive windows."""


def default_block_length(size: int, horizon: int = 1) -> int:
    """The cube root of the length, or enough to span the overlap of the windows twice."""
    return max(int(size ** (1 / 3) + 1e-9), 1 if horizon == 1 else 2 * horizon)
