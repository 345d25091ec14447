"""The shapes of the arrays that kernels take."""

Shape = tuple[int, ...]


def broadcast(first: Shape, second: Shape) -> Shape:
    """Broadcast two shapes of equally many axes. Kernels would overrun arrays that do not match."""
    if first == second:
        return first
    for one, other in zip(first, second, strict=True):
        if one != other and one != 1 and other != 1:
            raise ValueError(f"shapes {first} and {second} do not broadcast")
    return tuple(map(max, first, second))
