"""When an iteration has done enough."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """An iteration ends below `absolute`, or below `relative` times its first residual."""

    absolute: float = 1e-9
    relative: float = 0.05
    min_iterations: int = 0
    max_iterations: int = 100
    is_shared: bool = False
    """Whether two passes may reach `relative` between them. What a case asks for, each must."""
